"""Sales between the warehouse and the pipeline: loads out and back, and the panel as one list for each series."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
import pyarrow as pa
from pydantic import TypeAdapter

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.deciding.loads import Decider
from shelfcast.pipeline.history.decisions import Decision, Load, replaced_from
from shelfcast.pipeline.history.replay import Merged, grain_of_loads, replay
from shelfcast.pipeline.history.roll_up import first_days
from shelfcast.pipeline.history.rows import KEYS, UNASSIGNED, as_rows
from shelfcast.pipeline.history.spacing import distinct_days, period_names, usual_weekday
from shelfcast.warehouse import calendars
from shelfcast.warehouse.loads import active_loads
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version

BATCH_VALUES = 2_000_000
_DECISION = TypeAdapter(Decision)


@dataclass(frozen=True)
class Sales:
    """What some loads come to."""

    panel: Panel
    notes: list[str]
    loaded_totals: pl.DataFrame
    """`line, quantity, volume` over the complete periods, summed from the rows without the panel's help."""


def lay_out(merged: Merged, grain: Grain | None, fiscal: FiscalCalendar | None) -> Sales:
    panel, notes = build_panel(merged.rows, merged.grain, grain, fiscal)
    return Sales(panel, [*merged.notes, *map(str, notes)], _loaded_totals(merged, panel.calendar))


def replay_loads(store: Store, numbers: Collection[int], same_items: Mapping[str, str]) -> Merged:
    return replay(read_loads(store, numbers, thinned=True), read_decisions(store), same_items)


def read_decisions(store: Store) -> dict[int, Decision]:
    return {number: _DECISION.validate_json(text) for number, text in store.rows("FROM stored.load_decisions")}


def store_decision(store: Store, number: int, decision: Decision) -> None:
    store.insert(
        "load_decisions", {"load": number, "decision": _DECISION.dump_json(decision, exclude_defaults=True).decode()}
    )


def decide_old_loads(store: Store) -> None:
    """Those from before format 4, under the settings with which their sales were last laid out."""
    numbers, decisions = [load.number for load in active_loads(store)], read_decisions(store)
    if decisions.keys() >= set(numbers):
        return
    same_items, fiscal = {}, None
    for settings, *fields in store.rows(f"""
        SELECT settings, {calendars.FIELDS} FROM stored.versions
        WHERE kind = 'sales' ORDER BY is_current DESC, version DESC LIMIT 1
    """):
        same_items, fiscal = json.loads(settings).get("same_items", {}), calendars.stored_calendar(*fields).fiscal
    loads = read_loads(store, numbers)
    try:
        grain = grain_of_loads(loads)
    except ShelfcastError:  # a withdrawal has left dates on no calendar, and the home must open to be mended
        grain = "day"
    for number, decision in Decider(loads, {}, same_items, grain, fiscal).decisions.items():
        store_decision(store, number, decision)


def read_loads(store: Store, numbers: Collection[int], thinned: bool = False) -> list[Load]:
    """`thinned` keeps only one row of each day of a pull that the next pulls replace, so that its days still show.

    That is enough to replay them, and to decide another pull. Whole, a year of nights holds each sale 36 times.
    """
    pieces: dict[int, list[pl.DataFrame]] = {number: [] for number in numbers}
    if not pieces:
        return []
    wanted = ", ".join(map(str, pieces))
    facts = store.rows(
        f"SELECT load, file, grain, overlap, batch, stated, replaces FROM stored.loads "
        f"WHERE load IN ({wanted}) ORDER BY 1"
    )
    stored = f"FROM stored.raw_sales WHERE load IN ({wanted})"
    queries = [stored]
    if thinned and (days := replaced_from({number: replaces for number, *_, replaces in facts})):
        by_load = ", ".join(f"'{days.get(number, date.max)}'" for number in range(1, max(pieces) + 1))
        is_replaced = f"date >= ([{by_load}]::DATE[])[load]"
        firsts = f"SELECT min(rowid) {stored} AND {is_replaced} GROUP BY load, date"
        queries = [f"{stored} AND NOT {is_replaced}", f"{stored} AND rowid IN ({firsts}) ORDER BY rowid"]
    for batch in (batch for query in queries for batch in _frames(store, query, BATCH_VALUES // 4)):
        for (number,), rows in as_rows(batch).partition_by("load", as_dict=True, include_key=False).items():
            pieces[number].append(rows if rows["time"].count() else rows.drop("time"))
    whole = {number: pl.concat(rows, how="diagonal", rechunk=False) for number, rows in pieces.items()}
    return [Load(number, file, whole[number], *rest) for number, file, *rest in facts]


def item_rows(panel: Panel) -> Iterator[pl.DataFrame]:
    start = panel.start
    keys = panel.keys.with_columns(listed=panel.listed, start=start)
    return _packed(keys, panel.sales, start, panel.calendar)


def line_rows(panel: Panel) -> Iterator[pl.DataFrame]:
    firsts = np.flatnonzero(panel.keys["line"].is_first_distinct())
    sales, start = np.add.reduceat(panel.sales, firsts), np.minimum.reduceat(panel.start, firsts)
    return _packed(panel.keys[firsts].select("line"), sales, start, panel.calendar)


def read_panel(store: Store, version: Version) -> Panel:
    source = f"FROM stored.item_sales WHERE version = {version.number}"
    sales = np.zeros((store.value(f"SELECT count(*) {source}"), version.calendar.length))
    keys, done = [], 0
    for batch in _frames(store, source, 1 + BATCH_VALUES // version.calendar.length):
        held = np.arange(version.calendar.length) >= batch["start"].to_numpy()[:, None]
        sales[done : done + batch.height][held] = batch["quantity"].to_arrow().flatten()
        keys.append(batch.select(*KEYS, "listed"))
        done += batch.height
    series = pl.concat(keys, rechunk=True)
    return Panel(version.calendar, series.select(KEYS), sales, series["listed"].to_numpy().astype(np.int64))


def _frames(store: Store, sql: str, rows: int) -> Iterator[pl.DataFrame]:
    """In the order in which the rows were written."""
    with store.connection.sql(sql).to_arrow_reader(rows) as batches:
        yield from map(pl.DataFrame, batches)


def _packed(keys: pl.DataFrame, sales: Floats, start: Ints, calendar: Calendar) -> Iterator[pl.DataFrame]:
    size = 1 + BATCH_VALUES // calendar.length
    for first in range(0, keys.height, size):
        rows = slice(first, first + size)
        held = np.arange(calendar.length) >= start[rows, None]
        lists = pa.LargeListArray.from_arrays(np.append(0, held.sum(axis=1).cumsum()), sales[rows][held])
        yield keys[rows].with_columns(first_period=pl.Series(calendar.dates_of(start[rows])), quantity=pl.Series(lists))


def _loaded_totals(merged: Merged, calendar: Calendar) -> pl.DataFrame:
    days = distinct_days(merged.rows)
    names = period_names(days, merged.grain, usual_weekday(days), calendar.fiscal)
    starts = first_days(names, merged.grain, calendar.grain, calendar.fiscal)
    length = 7 if merged.grain == "week" else 1  # only a week can lie partly outside the calendar
    first, after = calendar.dates_of(np.array([0, calendar.length]))
    inside = (np.minimum(starts + length, after) - np.maximum(starts, first)).astype(np.int64).clip(0) / length
    daily = merged.rows.lazy().group_by("line", "date").agg(pl.sum("quantity"), volume=pl.col("quantity").abs().sum())
    return (
        daily.join(pl.LazyFrame({"date": days, "inside": inside}), on="date")
        .group_by(pl.col("line").cast(pl.String).fill_null(UNASSIGNED))
        .agg((pl.col("quantity", "volume") * pl.col("inside")).sum())
        .collect(engine="streaming")
    )
