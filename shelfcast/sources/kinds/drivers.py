"""Drivers' files: a date or a span, keys, and a column for each driver. They are stored a row for each cell."""

from datetime import timedelta
from typing import TYPE_CHECKING

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import GROUP
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.drivers.row_values import DRIVER_SCHEMA, LOAD
from shelfcast.pipeline.drivers.values import IGNORE, IN_STOCK, PRICE, REGULAR_PRICE
from shelfcast.reading.driver_cells import CELLS, STATES, read_cells, take_reserved, take_the_rest
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.driver_dates import with_periods
from shelfcast.sources.kinds.driver_effects import driver_effects
from shelfcast.sources.kinds.group_keys import keys_with_group
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, PlannerFile, note_unmatched
from shelfcast.sources.kinds.old_codes import OLD_CODE, under_new_codes

if TYPE_CHECKING:
    from shelfcast.reading import SalesFile

SCHEMA = pl.Schema(
    KEYED
    | {"start": pl.Date(), "end": pl.Date(), "lapses": pl.Boolean()}
    | CELLS
    | {"file": pl.String(), "holds": pl.Boolean(), GROUP: pl.String()}
)
_EVER = (pl.date(1900, 1, 1), pl.date(2999, 12, 31))
_LAST_LOAD = 2**31 - 1


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`end` is null for a lone date, whose span depends on the sales' grain."""
    columns = take_reserved(table)
    spans, keys = table.spans(), keys_with_group(table, known)
    columns |= take_the_rest(table)
    if not columns:
        raise table.lacks("a driver, such as price or promotion")
    has_ends = "end" in table.taken.values()
    is_lone = (pl.col("start") == pl.col("end")).fill_null(False) & (not has_ends)
    table.reject(spans["start"].is_null() & spans["end"].is_null(), "it has no date")
    if "start" in table.taken.values() and "period" not in table.taken.values() and not has_ends:
        table.note("It has a start and no end, so each row holds until a later one says otherwise.")
    place = str(known.path.resolve()).encode(errors="replace").decode() if known.path else None
    rows = keys.hstack(spans).with_columns(
        start=pl.col("start").fill_null(_EVER[0]),
        end=pl.when(~is_lone).then(pl.col("end").fill_null(_EVER[1])),
        lapses=pl.lit(has_ends),
        holds=False,
        file=pl.lit(known.alias or place, pl.String),
    )
    note_unmatched(table, rows, known)
    # Of rows that overlap, the one that starts later wins.
    rows = read_cells(table, rows, columns).sort("driver", "start", maintain_order=True)
    _note_effects(table, rows, known)
    return rows


def in_sales(file: "SalesFile") -> PlannerFile | None:
    """None if no column of the file is a driver."""
    if file.drivers is None:
        return None
    is_event = ~pl.col("driver").is_in([*STATES, PRICE, REGULAR_PRICE])
    end = pl.col("date") if file.grain == "day" else None
    rows = file.drivers.with_columns(row=None, start="date", end=end, lapses=False, file=None, holds=is_event)
    rows = rows.with_columns(pl.lit(None).alias(GROUP))
    return PlannerFile("drivers", file.name, rows.select(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items()))


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Every origin sees them all: an earlier one takes the drivers as they turned out."""
    spelled = pl.col("driver").str.to_lowercase()
    names = rows.select(pl.col("driver").unique(maintain_order=True)).with_columns(to=pl.first("driver").over(spelled))
    rows = with_periods(rows.with_columns(pl.col("driver").replace(names["driver"], names["to"])), calendar)
    if OLD_CODE in rows and rows[OLD_CODE].count():  # where one load has both codes, the new one wins
        rows = rows.sort(LOAD, pl.col(OLD_CODE).is_null(), maintain_order=True)
    rows = _through_silences(_without_restated(_without_replaced(rows)), calendar)
    return rows.select(*DRIVER_SCHEMA, GROUP, LOAD)


def split(rows: pl.DataFrame, calendar: Calendar) -> dict[str, pl.DataFrame]:
    """A changed plan leaves the past as it is, and so refits nothing. What will be out of stock is not planned."""
    ahead = calendar.date_of(calendar.length)
    past = rows.filter(pl.col("start") < ahead).with_columns(pl.col("end").clip(upper_bound=ahead - timedelta(days=1)))
    plan = rows.filter(pl.col("end") >= ahead, ~pl.col("driver").is_in([IN_STOCK, IGNORE]))
    return {"raw_drivers": past, "planned_drivers": plan.with_columns(pl.col("start").clip(ahead))}


def _note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    if known.series is None or known.calendar is None or table.account.faults:
        return
    rows = under_new_codes(rows, known.config.same_items, known.panel).with_columns(pl.lit(_LAST_LOAD).alias(LOAD))
    for note in driver_effects(with_periods(rows, known.calendar), known.source("drivers"), known.series):
        table.note(note)


def _without_restated(rows: pl.DataFrame) -> pl.DataFrame:
    """Sales are exported over and over. A cell that they only repeat does not undo a drivers' file loaded meanwhile."""
    in_sales = pl.col("row").is_null()
    if rows.filter(in_sales)[LOAD].n_unique() < 2 or not rows["row"].count():
        return rows
    is_same = pl.all_horizontal(pl.col(each).eq_missing(pl.col(each).shift()) for each in ("value", "label"))
    cell = (in_sales.alias("in_sales"), "driver", *SERIES_KEYS, "start", "end")
    is_repeated = (is_same & (pl.col(LOAD) > pl.col(LOAD).shift())).over(cell)
    return rows.filter(~(in_sales & is_repeated.fill_null(False)))


def _without_replaced(rows: pl.DataFrame) -> pl.DataFrame:
    """A file that is loaded again replaces the plan that it gave for its drivers, so a deleted promotion goes."""
    loads = rows.drop_nulls(["file", "known_from"]).select("file", "driver", "load", "known_from").unique()
    later = loads.join(loads, on=["file", "driver"], suffix="_later").filter(pl.col("load_later") > pl.col("load"))
    if not later.height:
        return rows
    ends = later.group_by("driver", "load").agg(until=pl.min("known_from_later") - timedelta(days=1))
    rows = rows.join(ends, on=["driver", "load"], how="left", maintain_order="left")
    return rows.with_columns(end=pl.min_horizontal("end", "until")).filter(pl.col("start") <= pl.col("end"))


def _through_silences(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """A sales file has no row where nothing sold. Read as no event, that gap would give the sales away."""
    if not rows["holds"].any():
        return rows
    series, start = ("driver", *SERIES_KEYS), pl.col("start")
    until = pl.min_horizontal(start.shift(-1).over(series, order_by="start"), calendar.date_of(calendar.length))
    held = rows.with_row_index("order").filter("holds").unique([*series, "start"], keep="last")
    held = held.with_columns(end=pl.max_horizontal("end", until - timedelta(days=1)))
    return pl.concat([held, rows.with_row_index("order").filter(~pl.col("holds"))]).sort("order")


KIND = FileKind(SCHEMA, read, seen, split=split)
