"""The alert for a line or a total whose forecast is far outside all that it has sold, whatever the cause."""

import numpy as np
import polars as pl

from shelfcast.pipeline.alerts.finding import FAR_FROM_HISTORY, finding
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.spelling import about
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.drivers.values import DriverForm, DriverGrid, Drivers

FAR_ABOVE, FAR_BELOW = 1.5, 2.0  # factors beyond the most, and the least, that any period sold
LEAST_NOISES = 3.0
LEAST_SHARE = 0.02  # of the catalogue's usual period, at stake in one period
_MOST_GROWTH = 2.0  # in a span as long as the horizon
_BEYOND = 0.1  # of a driver's past range, by which a plan must leave it to be new
_PARTLY_CLOSED = 0.75


def far_from_history(tree: Tree, forecast: Floats, drivers: Drivers) -> pl.DataFrame:
    """`forecast` is node by step. These lead the alerts, since every order under them is in doubt."""
    lines, total = tree.rows_at(Level.LINE), tree.rows_at(Level.TOTAL)
    nodes, calendar = np.concatenate([lines, total]) if len(lines) > 1 else total, tree.calendar
    sales, ahead = np.maximum(tree.sales[nodes], 0.0), np.nan_to_num(forecast[nodes])
    is_selling = np.arange(calendar.length) >= tree.start[nodes, None]
    most, least = sales.max(axis=1), np.where(is_selling, sales, np.inf).min(axis=1)
    trend = _growth(sales, ahead.shape[1], calendar.facts.year_length)[:, None] ** np.linspace(1, 2, ahead.shape[1])
    above = ahead - (FAR_ABOVE * most + LEAST_NOISES * np.sqrt(most))[:, None] * np.maximum(trend, 1)
    below = (least / FAR_BELOW - LEAST_NOISES * np.sqrt(least.clip(max=most)))[:, None] * np.minimum(trend, 1) - ahead
    outside = np.maximum(ahead - most[:, None], least[:, None] - ahead)
    is_far = (np.maximum(above, below) > 0) & (outside > LEAST_SHARE * sales[-1, -calendar.facts.year_length :].mean())
    is_far &= (most > 0)[:, None]
    for at in np.flatnonzero(is_far.any(axis=1)) if drivers else ():
        under = np.flatnonzero((tree.line[: tree.series_count] == nodes[at]) | (nodes[at] == total[0]))
        is_far[at] &= ~_is_planned(tree, drivers, under, ahead.shape[1])
    stake = np.where(is_far, outside, 0.0)
    worst = stake.argmax(axis=1)
    rows = (
        tree.keys[nodes]
        .select(SERIES_KEYS)
        .with_columns(
            stake=stake.sum(axis=1),
            worst=ahead[np.arange(len(nodes)), worst],
            period=pl.Series(calendar.dates_of(calendar.length + worst)),
            most=most,
            least=least,
            unit_cost=pl.lit(None, pl.Float64),
            weight=np.inf,
        )
    )
    grain, is_high = calendar.grain, pl.col("worst") > pl.col("most")
    during = "on" if grain == "day" else f"in the {grain} of"
    return finding(
        rows,
        FAR_FROM_HISTORY,
        pl.col("stake") > 0,
        pl.col("stake"),
        pl.format(
            f"The forecast for {{}} is about {{}} {during} {{}}, but no {grain} has sold {{}} than {{}}.",
            pl.when(pl.col("line").is_null()).then(pl.lit("all lines")).otherwise(pl.lit("this line")),
            about("worst"),
            "period",
            pl.when(is_high).then(pl.lit("more")).otherwise(pl.lit("less")),
            about(pl.when(is_high).then("most").otherwise("least")),
        ),
        "Nothing that is planned explains it. Check the latest sales and the drivers before you order, "
        "and set the plan with `shelfcast adjust` if it is wrong.",
    )


def _growth(sales: Floats, span: int, year: int) -> Floats:
    """The latest sales over those of a year before, or in a shorter history over those just before."""
    periods = sales.shape[1]
    span = max(min(span, year, periods // 4), 1)
    lag = year if periods >= year + span else min(span, periods - span)
    now, then = sales[:, -span:].sum(axis=1), sales[:, periods - span - lag : periods - lag].sum(axis=1)
    return np.minimum(now / np.maximum(then, 1e-9), _MOST_GROWTH)


def _is_planned(tree: Tree, drivers: Drivers, series: Ints, steps: int) -> Bools:
    """Steps with a closure, or with a driver beyond its past. A usual promotion has been seen, and explains nothing."""
    length, weight = tree.calendar.length, np.maximum(tree.sales[series], 0.0).sum(axis=1) + 1e-9
    is_planned = np.zeros(steps, dtype=bool)

    def mean_of(grid: DriverGrid, is_price: bool = False) -> Floats:
        shares = np.bincount(grid.row[series], weight, len(grid.values))
        values = np.pad(
            grid.values[shares > 0, : length + steps],
            ((0, 0), (0, max(length + steps - grid.values.shape[1], 0))),
            "edge",
        )
        if is_price:  # before an item's first price, its mean has no gap
            values = np.where(np.isnan(values), np.nan_to_num(np.fmax.reduce(values, axis=1))[:, None], values)
        return shares[shares > 0] @ np.nan_to_num(values) / shares.sum()

    if drivers.open is not None:
        is_planned |= mean_of(drivers.open)[length:] < _PARTLY_CLOSED
    for track in drivers.tracks:
        means = mean_of(track.grid, track.form in (DriverForm.PRICE, DriverForm.REGULAR_PRICE))
        low, high = means[:length].min(), means[:length].max()
        slack = _BEYOND * (high - low) + 1e-6
        is_planned |= (means[length:] > high + slack) | (means[length:] < low - slack)
    return is_planned
