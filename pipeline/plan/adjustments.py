"""From adjustments as entered to changes of sums of cells. A cell is one series in one step."""

from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import ROW_KEYS, group_kind, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS

AMOUNTS = ("set", "add", "percent")
ENTERED = {
    **dict.fromkeys(ROW_KEYS, pl.String()),
    "start": pl.Date(),
    "end": pl.Date(),
    "is_total": pl.Boolean(),  # the amount is for the whole span, and not for each period of it
    **dict.fromkeys(AMOUNTS, pl.Float64()),
    "reason": pl.String(),
    "source": pl.String(),
}
ADJUSTMENT_SCHEMA = pl.Schema(
    {"adjustment": pl.Int32(), "load": pl.Int32(), **ENTERED}
    | {"author": pl.String(), "made_at": pl.Datetime("us"), "ended": pl.String()}
)
"""Of the source `raw_adjustments`, in the order of entry. `ended` is `withdrawn`, `replaced` or null."""
SUM = ("scope", "first", "length")
_FAR = 10**6  # steps, for a span with no end


def scopes_of(adjustments: pl.DataFrame, series: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`adjustment, scope, rank` for those that name any series, and `scope, series`.

    Adjustments with the same keys share a scope. Scopes of one rank do not overlap, and narrower ones rank first.
    """
    lines = series.select("item", "line").unique().unique("item", keep="none")
    own_line = pl.col("item").replace_strict(lines["item"], lines["line"], default=None)
    named = adjustments.select("adjustment", *ROW_KEYS).with_columns(pl.col("line").fill_null(own_line))
    scopes = named.group_by(ROW_KEYS, maintain_order=True).agg("adjustment")
    pairs = matches(scopes, series)
    members = pl.DataFrame({"scope": pairs.row, "series": pairs.series})
    kind = pl.struct(pl.col(SERIES_KEYS).is_null(), group_kind()).rle_id().cast(pl.Int64)
    matched = scopes.with_columns(scope=pl.int_range(pl.len()))[members["scope"].unique(maintain_order=True)]
    return matched.select("adjustment", "scope", rank=-kind).explode("adjustment"), members


def steps_of(adjustments: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """With `first` and `last`, in steps from 0. A total is for the periods that lie mostly in its span."""
    start, end = (_days(adjustments[name]) for name in ("start", "end"))
    first, last = _periods(adjustments["start"], calendar, 0), _periods(adjustments["end"], calendar, _FAR)
    inner_first, inner_last = first + (_middle(first, calendar) < start), last - (_middle(last, calendar) > end)
    is_inner = adjustments["is_total"].to_numpy() & (inner_first <= inner_last)
    return adjustments.with_columns(
        first=np.where(is_inner, inner_first, first), last=np.where(is_inner, inner_last, last)
    )


def operations_of(scoped: pl.DataFrame, steps: int) -> pl.DataFrame:
    """A row for each adjustment and sum that it changes, to `times` that sum plus `plus`, in the order of entry.

    A total whose span is partly past, or beyond the steps, counts for its share of the periods.
    """
    first, last = pl.col("first").clip(0), pl.col("last").clip(upper_bound=steps - 1)
    share = pl.when("is_total").then((last - first + 1) / (pl.col("last") - pl.col("first") + 1)).otherwise(1.0)
    rows = scoped.filter(first <= last).select(
        *("adjustment", "scope", "rank"),
        is_set=pl.col("set").is_not_null(),
        times=pl.when(pl.col("set").is_null()).then((100 + pl.col("percent").fill_null(0)) / 100).otherwise(0.0),
        plus=pl.coalesce("set", "add", 0.0) * share,
        first=pl.int_ranges(first, pl.when("is_total").then(first).otherwise(last) + 1),
        length=pl.when("is_total").then(last - first + 1).otherwise(1),
    )
    return rows.explode("first").sort("adjustment", "first")


def in_turns(operations: pl.DataFrame) -> pl.DataFrame:
    """Numbered within each sum, without what came before its last `set`."""
    last_set = pl.when("is_set").then("adjustment").otherwise(0).max().over(SUM)
    return operations.filter(pl.col("adjustment") >= last_set).with_columns(turn=pl.int_range(pl.len()).over(SUM))


def _periods(days: pl.Series, calendar: Calendar, otherwise: int) -> Ints:
    steps: dict[date | None, int] = {
        day: calendar.index_of(day) - calendar.length for day in days.drop_nulls().unique()
    }
    return np.array([steps.get(day, otherwise) for day in days], dtype=np.int64)


def _days(days: pl.Series) -> Ints:
    return days.to_physical().fill_null(0).to_numpy().astype(np.int64)


def _middle(steps: Ints, calendar: Calendar) -> Ints:
    first, after = (calendar.dates_of(calendar.length + steps + more).astype(np.int64) for more in (0, 1))
    return (first + after - 1) // 2
