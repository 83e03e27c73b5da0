"""The sales without customers' extra orders, which come on top of demand and so must not be learnt from.

A list of open orders does not say whether an order that has left it was sold or cancelled. The sales do: an order
counts as sold only in a period that exceeds the usual sales by at least half of it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import at_known_locations, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.stage import Intermediate

PAST_EXTRA_SCHEMA = pl.Schema(
    dict.fromkeys(SERIES_KEYS, pl.String())
    | {"quantity": pl.Float64()}
    | dict.fromkeys(("due", "first", "last"), pl.Date())
    | dict.fromkeys(("is_likely", "is_listed"), pl.Boolean())
)
"""Of the source `past_extras`: units that may have been sold from `first` to `last`, in the order in which to try them.

`is_likely` says that the lists suggest a sale on the due date. `is_listed` says that they show the units as open.
"""
LEAST_SHARE = 0.5  # of the order, by which a period must exceed the usual sales
LEAST_NOISES = 3.0  # the same in usual errors, but for a likely order in the period of its due date
_LEVEL_PERIODS, _ERROR_PERIODS = 6, 12
_SOLD = dict.fromkeys(("row", "series", "period"), pl.Int64()) | {"units": pl.Float64()}


def sold_extras(item_sales: Panel, past_extras: pl.DataFrame | None) -> pl.DataFrame:
    """The rows of `past_extras` that the sales show, for each `series` that sold them, with `period` and `units`."""
    orders, calendar = PAST_EXTRA_SCHEMA.to_frame() if past_extras is None else past_extras, item_sales.calendar
    pairs = matches(at_known_locations(orders, item_sales.keys), item_sales.keys)
    named, at = np.unique(pairs.series, return_inverse=True)
    sales, found = item_sales.sales[named], []
    for row, rows in pl.DataFrame({"row": pairs.row, "at": at}).group_by("row").agg("at").sort("row").iter_rows():
        if sale := _sale_of(orders.row(row, named=True), sales[rows].sum(axis=0), calendar):
            period, parts = sale[0], _parts(sales[rows], *sale, calendar)
            sales[rows, period] -= parts
            found += [(row, named[each], period, part) for each, part in zip(rows, parts, strict=True) if part > 0]
    sold = pl.DataFrame(found, schema=_SOLD, orient="row")
    return orders[sold["row"]].hstack(sold)


def ordinary_sales(item_sales: Panel, sold_extras: pl.DataFrame) -> Panel:
    if sold_extras.is_empty():
        return item_sales
    sales, (series, period, units) = item_sales.sales.copy(), sold_extras.select("series", "period", "units")
    np.subtract.at(sales, (series.to_numpy(), period.to_numpy()), units.to_numpy())
    return replace(item_sales, sales=sales)


def _sale_of(order: dict[str, Any], sales: Floats, calendar: Calendar) -> tuple[int, float] | None:
    """Its period and its units. Where the whole order would leave far less than usual, only a part was sold."""
    first, due, last = (calendar.index_of(order[each]) for each in ("first", "due", "last"))
    for period in sorted(range(max(first, 0), last + 1), key=lambda period: period != due):
        usual, noise = _usual(sales, period, calendar)
        excess, quantity, chance = sales[period] - usual, order["quantity"], LEAST_NOISES * noise
        if excess >= LEAST_SHARE * quantity and (excess >= chance or (order["is_likely"] and period == due)):
            if excess >= quantity - chance:
                return period, quantity
            return None if order["is_listed"] else (period, excess)
    return None


def _usual(sales: Floats, period: int, calendar: Calendar) -> tuple[float, float]:
    """What a period would sell, and the error of that: by the recent level or last year's, whichever did better."""
    periods = np.arange(max(period - _ERROR_PERIODS, 0), period + 1)
    level, year_ago = _level(sales, periods, calendar), periods - calendar.facts.year_ago
    growth = np.where(year_ago >= _stride(calendar), level - _level(sales, year_ago, calendar), 0.0)
    seasonal = np.where(year_ago >= 0, np.maximum(sales[year_ago.clip(0)] + growth, 0.0), level)
    errors = [(sales[periods] - each)[:-1][periods[:-1] >= _stride(calendar)] for each in (seasonal, level)]
    noises = [float(np.sqrt(np.mean(each**2))) if len(each) else 0.0 for each in errors]
    return float((seasonal, level)[np.argmin(noises)][-1]), min(noises)


def _level(sales: Floats, periods: Ints, calendar: Calendar) -> Floats:
    """For each period, the median of those just before it; for days, of the same weekday."""
    before = periods[:, None] - _stride(calendar) * np.arange(1, _LEVEL_PERIODS + 1)
    earliest = periods[:, None] % _stride(calendar)
    return np.median(sales[np.maximum(before, earliest)], axis=1) * (periods >= _stride(calendar))


def _stride(calendar: Calendar) -> int:
    return 7 if calendar.grain == "day" else 1


def _parts(sales: Floats, period: int, units: float, calendar: Calendar) -> Floats:
    """An order's locations share it as they exceed their own level. Whole sales stay whole."""
    sold = np.maximum(sales[:, period], 0.0)
    excess = np.maximum(sold - [_level(each, np.array([period]), calendar)[0] for each in sales], 0.0)
    weights = excess if excess.any() else sold
    parts = units * weights / (weights.sum() or 1.0)
    return np.minimum(np.round(parts) if (sold == np.round(sold)).all() else parts, sold)


ASSETS = (
    Intermediate("sold_extras", "Customers' extra orders, where the sales show them.", sold_extras),
    Intermediate("ordinary_sales", "The sales without those.", ordinary_sales, kept=False),
)
