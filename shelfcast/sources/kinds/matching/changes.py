"""How a new count of stock differs from the one before."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.sources.kinds.kind import Known

_RATE_DAYS = 91
Stock = tuple[str, str | None]
"""Its item and location."""


class Change(NamedTuple):
    item: str
    location: str | None
    day: date
    day_before: date | None
    """Of the earlier count."""
    gain: float | None
    """The rise of the stock on hand, plus the sales between the counts. None without an earlier count."""
    on_order: float | None
    """None where the counts do not tell of orders."""
    was_on_order: float
    listed: list[tuple[float, date | None]]
    """The units and due dates of its open orders."""


def changes(stocks: list[Stock], rows: pl.DataFrame, known: Known) -> list[Change]:
    """For each of those items and locations that the count has."""
    if not stocks or known.panel is None:
        return []
    keys = pl.DataFrame(stocks, {"item": pl.String, "location": pl.String}, orient="row")
    earlier, orders = known.source("stock"), known.source("open_orders")
    sums = (pl.col("on_hand").clip(0).sum(), pl.sum("on_order"), pl.max("date").fill_null(known.first_day_ahead))
    now, was = _of_stocks(keys, rows, *sums), _of_stocks(keys, rows.clear() if earlier is None else earlier, *sums)
    both = now.join(was, keys.columns, "left", nulls_equal=True, suffix="_was").sort(keys.columns)
    by_stock = () if orders is None else _of_stocks(keys, orders, pl.col("quantity"), pl.col("due")).rows()
    listed = {(item, location): list(zip(*each, strict=True)) for item, location, *each in by_stock}
    was_on_order = pl.col("on_order_was").fill_null(0.0)
    found = both.select(
        *keys.columns,
        "date",
        "date_was",
        gain=pl.col("on_hand") - pl.col("on_hand_was") + sold_between(both, known.panel),
        on_order=pl.when((was_on_order > 0) | bool(rows["on_order"].sum())).then("on_order"),
        was_on_order=was_on_order,
    )
    return [Change._make((*row, listed.get(row[:2], []))) for row in found.rows()]


def _of_stocks(keys: pl.DataFrame, rows: pl.DataFrame, *sums: pl.Expr) -> pl.DataFrame:
    """A stock with no location is all of its item's."""
    pairs = keys.join(rows.rename({"location": "at"}), on="item", maintain_order="left_right")
    is_own = pl.col("location").is_null() | (pl.col("location") == pl.col("at"))
    return pairs.filter(is_own).group_by(keys.columns).agg(*sums)


def sold_between(counts: pl.DataFrame, panel: Panel) -> pl.Series:
    """Past the end of the sales, at their recent rate; but a shelf that is empty now sold no more than it had."""
    series = panel.keys.select("item", "location", series=pl.int_range(pl.len()))
    members = _of_stocks(counts.select("item", "location"), series, pl.col("series"))
    rows = counts.join(members, on=["item", "location"], how="left", nulls_equal=True, maintain_order="left")
    edges, sold = panel.calendar.dates(1).astype(np.float64), np.zeros(counts.height)
    columns = rows.select("series", "date_was", "date", "on_hand_was", "on_hand")
    for at, (own, first, last, had, has) in enumerate(columns.iter_rows()):
        if own and first:
            running = np.append(0.0, panel.sales[own].sum(axis=0).cumsum())
            rate = (running[-1] - np.interp(edges[-1] - _RATE_DAYS, edges, running)) / _RATE_DAYS
            days = np.array([first, last], "datetime64[D]").astype(np.float64)
            known, since = np.diff([np.interp(days, edges, running), rate * np.maximum(days - edges[-1], 0.0)])[:, 0]
            sold[at] = known + (since if has else min(since, max(had - known, 0.0)))
    return pl.Series(sold)
