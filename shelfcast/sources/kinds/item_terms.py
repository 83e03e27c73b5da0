"""The item file's columns that have a notation, such as a lead time of `10d` or a service level of `95%`."""

import math
import re
from collections.abc import Callable

import polars as pl

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.settings import LONGEST_HORIZON, notation
from shelfcast.reading.asking import column_answer
from shelfcast.reading.files.grid import CALCULATE, UNCALCULATED
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.time_units import WORKING_DAYS, unit_in
from shelfcast.reading.language.titles import Field, fit
from shelfcast.reading.planner.cells import some_rows
from shelfcast.reading.planner.table import PlannerTable

TERMS: dict[str, Callable[[str], object]] = {
    "lead_time": notation.tidy_lead_time,
    "service_level": notation.tidy_service_level,
    "review_period": notation.tidy_review_period,
    "unmet": notation.tidy_unmet,
}
"""In the order of `ItemTerms`."""
_NOTATIONS = TERMS | {"shelf_life": notation.tidy_shelf_life}
_DURATIONS = (fields.LEAD_TIME, fields.REVIEW_PERIOD, fields.SHELF_LIFE)
_NUMBER = r"\d+(?:[.,]\d+)?"
_DURATION = re.compile(
    rf"<?\+?(?:(?P<least>{_NUMBER})\s*(?:-|\u2013|to|bis|à|a)\s*)?(?P<number>{_NUMBER})\s*(?P<unit>[^\d:>]*)>?"
)
_YEAR, _AGES = 366, 36_500  # days


def term_cells(
    table: PlannerTable, wanted: tuple[Field, ...] = (*_DURATIONS, fields.SERVICE_LEVEL, fields.UNMET)
) -> dict[str, pl.Series]:
    """Of those that the file has, each in its one spelling."""
    found = {}
    for field in wanted:
        is_duration = field.holds == "times"
        column, unit = _duration_column(table, field) if is_duration else (table.take(field), None)
        if column:
            written = table.words(column)
            spelled = _durations(table, column, written, unit) if is_duration else written
            found[field.name] = tidied_cells(table, spelled, _NOTATIONS[field.name])
            if field.name in ("lead_time", "review_period"):
                _check_length(table, column, found[field.name], field.name)
    return found


def _duration_column(table: PlannerTable, field: Field) -> tuple[str | None, str | None]:
    """A unit in a title, as in `Lead time (days)`, holds for the bare numbers below it."""
    for unit in ("days", "weeks"):
        if column := table.mapped.get(f"{field.name}_{unit}"):
            return table.use(column, field.name), unit[0]
    if (column := table.take(field)) is None:
        return None, None
    return column, unit_in(column) or ("d" if fit(fields.IN_DAYS, column) else None)


def _durations(table: PlannerTable, column: str, written: pl.Series, unit: str | None) -> pl.Series:
    """As the settings would have them: with a decimal point, and a unit of one letter."""
    own_units = table.words(table.take(fields.TIME_UNIT) if table.taken[column] == "lead_time" else None)
    written = written.zip_with(
        own_units.is_null() | ~written.str.contains(r"\d$").fill_null(False), written + " " + own_units
    )
    spelled, ranges, is_working = {}, [], False
    for cell in written.drop_nulls().unique(maintain_order=True):
        if (match := _DURATION.fullmatch(cell)) and (
            own := unit_in(match["unit"], is_cell=True) if match["unit"] else unit or ""
        ) is not None:
            number = float(
                match["number"].replace(",", "" if re.fullmatch(r"[1-9]\d?,\d{3}", match["number"]) else ".")
            )
            is_working |= own == WORKING_DAYS
            spelled[cell] = f"{math.ceil(number * 7 / 5)}d" if own == WORKING_DAYS else f"{number:.12g}{own}"
            ranges += [cell] * bool(match["least"])
    if ranges:
        table.note(f"In {quoted(column)}, the longer time is taken of {some_names(ranges)}.")
    if is_working:
        table.note(f"In {quoted(column)}, five working days are taken as a week.")
    return written.replace(spelled)


def tidied_cells(table: PlannerTable, spelled: pl.Series, read: Callable[[str], object]) -> pl.Series:
    """In the notation's one spelling. A cell that it refuses is a fault."""
    tidy = {}
    for cell in spelled.drop_nulls().unique(maintain_order=True):
        try:
            tidy[cell] = str(read(cell))
        except ValueError as error:
            reason = f"Its formula was never calculated. {CALCULATE}" if cell == UNCALCULATED else str(error)
            raise table.fault(spelled == cell, reason) from None
    return spelled.replace_strict(tidy, default=None, return_dtype=pl.String)


def _check_length(table: PlannerTable, column: str, times: pl.Series, field: str) -> None:
    """What no run could plan for is refused, and what is likely a slip gets a warning."""
    grain, longest, seem_days = table.calendar.grain if table.calendar else None, {}, []
    for cell in times.drop_nulls().unique(maintain_order=True):
        duration = max(
            (each for each, _ in notation.parse_lead_time(cell)), key=lambda each: each.periods(grain or "day")
        )
        longest[cell] = duration.periods(grain or "day") * GRAINS[grain or "day"].days
        seem_days += [cell] * bool(grain and not duration.unit and notation.seems_days(duration.amount, grain))
    limit = (LONGEST_HORIZON - 1) * GRAINS[grain].days if grain else _AGES - 1
    days, what = times.replace_strict(longest, default=0, return_dtype=pl.Float64), field.replace("_", " ")
    for cell in times.filter(days > limit).head(1):
        ahead = f"the {LONGEST_HORIZON:,} {grain}s" if grain else "anything"
        raise table.fault(
            times == cell,
            f"A {what} of {cell} is beyond {ahead} that can be planned. Mend it. For an item that cannot be bought, "
            "empty it and write yes under discontinued.",
        )
    is_bare = times.str.contains(r"^[\d.]+$").any()
    if seem_days or (
        grain and is_bare and re.search(r"[(\[](?!periods?)", column)
    ):  # a remark may be a unit that is not known
        flag = f", or give {column_answer(f'{table.kind}.lead_time_days', column).flag}" if field == "lead_time" else ""
        table.warn(
            f"{quoted(column)} has no unit, so it counts {grain}s, as the sales do: up to "
            f"{max(seem_days or longest, key=longest.__getitem__)} "
            f"{grain}s. If it is in days, title it {quoted(f'{column} (days)')}{flag}, and load the file again."
        )
    elif grain and grain != "day" and is_bare:
        table.account.how_read.append(f"Under {quoted(column)}, a number with no unit counts {grain}s.")
    if len(rows := table.table.rows.filter((days > _YEAR) & ~times.is_in(seem_days).fill_null(False))):
        table.warn(
            f"A {what} of over a year orders that much stock: "
            f"{some_names(times.filter(days > _YEAR).unique(maintain_order=True))} "
            f"in {some_rows(rows)}. If that is a slip, mend the file and load it again."
        )
