"""What a user should know about a panel, though nothing is wrong enough to stop."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Dates
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names
from shelfcast.pipeline.history.rows import UNASSIGNED


@dataclass(frozen=True)
class Note:
    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def absent_period_notes(calendar: Calendar, present: Dates) -> list[Note]:
    absent = np.setdiff1d(calendar.dates(), present)
    if not len(absent):
        return []
    text = f"No item has a row on {counted(len(absent), calendar.grain)}, taken as zero sales: {some(absent, 3)}."
    if calendar.grain == "day" and len(absent) > calendar.length / 2:
        text += " With so few days of sales, --grain week or --grain month may suit better."
    return [Note("closed_days" if calendar.grain == "day" else "absent_periods", text)]


def empty_end_notes(panel: Panel) -> list[Note]:
    """Planning sheets hold zeros for the periods still to come, and those would read as the end of all sales."""
    sold, calendar = np.flatnonzero(panel.sales.any(axis=0)), panel.calendar
    if not len(sold):
        return []
    empty = calendar.length - 1 - int(sold[-1])
    if empty < np.diff(sold).max(initial=1):  # no longer than an earlier pause
        return []
    last = calendar.dates()[sold[-1]]
    text = (
        f"Every item sells zero for {counted(empty, calendar.grain)} after {last}. "
        f"If those figures are not in yet, give --as-of {last}."
    )
    return [Note("empty_end", text)]


def unassigned_note(keys: pl.DataFrame, key: str) -> Note:
    items = keys.filter(pl.col(key).is_null())["item"].unique().sort()
    text = f"Rows with no {key} are under the {key} {quoted(UNASSIGNED)}: {some_names(items)}."
    return Note(f"unassigned_{key}", text)


def name_notes(keys: pl.DataFrame) -> list[Note]:
    notes = []
    shared = keys.select("line", "item").unique().filter(pl.col("item").is_duplicated())["item"].unique().sort()
    if len(shared):
        text = f"An item under several lines is a separate series in each: {some_names(shared)}."
        notes.append(Note("item_in_two_lines", text))
    rounded = keys.filter(pl.col("item").str.contains(r"^\d[.,]\d+E\+\d\d$"))["item"].unique().sort()
    if len(rounded):
        text = f"A spreadsheet has rounded long codes, so several items may share one: {some_names(rounded)}."
        notes.append(Note("rounded_codes", f"{text} Export them as text."))
    for key in SERIES_KEYS:
        names = keys.select(name=pl.col(key).drop_nulls().unique().sort())
        alike = names.group_by(
            folded=pl.col("name").str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " "),
            maintain_order=True,
        ).agg("name")["name"]
        if twins := alike.filter(alike.list.len() > 1).to_list():
            listed = some(" and ".join(map(quoted, twin)) for twin in twins)
            notes.append(
                Note("case_twins", f"Names of {key}s that differ only in case or spacing are kept apart: {listed}.")
            )
    return notes
