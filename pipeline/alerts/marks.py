"""The periods that explain a series' peaks and troughs, for marking on a chart."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.cleaning.terms import Cause
from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.grains import Grain, plain_grain
from shelfcast.pipeline.core.table import ORIGIN, SERIES, Column, Table, node_rows
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.values import BEFORE_HOLIDAYS, DriverForm, Drivers, Track
from shelfcast.pipeline.models.situations import Situations

CHARTED_PERIODS: dict[Grain, int] = {"day": 182, "week": 156, "month": 60, "quarter": 40, "year": 30}
LEAST_PRICE_CUT = 0.1
MOST_OFTEN = 0.75  # of all periods: a driver that has a value more often, such as a temperature, is no event
_CAUSES = {Cause.ONE_OFF: "one_off", Cause.EPISODE: "one_off", Cause.STOCK_OUT: "left_out"}


def marked_periods(tree: Tree, drivers: Drivers, situations: Situations, horizon: int) -> Iterator[pl.DataFrame]:
    calendar, aside = tree.calendar, situations.aside[-1]
    first = max(calendar.length - CHARTED_PERIODS[plain_grain(calendar.grain)], 0)

    def rows(series: Ints, periods: Ints, mark: str, driver: str | None = None) -> pl.DataFrame:
        marked = node_rows(tree, series, period=pl.Series(calendar.dates_of(periods)))
        return marked.with_columns(mark=pl.lit(mark), driver=pl.lit(driver, pl.String))

    for cause, mark in _CAUSES.items():
        found = (aside.cause == cause) & (aside.node < tree.series_count) & (aside.period >= first)
        yield rows(aside.node[found], aside.period[found], mark)
    for mark, driver, is_on in _events(drivers, slice(first, calendar.length + horizon)):
        series, periods = np.nonzero(is_on)
        yield rows(series, first + periods, mark, driver)


def _events(drivers: Drivers, periods: slice) -> Iterator[tuple[str, str | None, Bools]]:
    grids = {track.form: track.grid for track in drivers.tracks}
    if DriverForm.PRICE in grids:
        price, regular = (
            grids[form].values[grids[form].row, periods] for form in (DriverForm.PRICE, DriverForm.REGULAR_PRICE)
        )
        yield "driver", "price cut", price <= (1 - LEAST_PRICE_CUT) * regular
    events = [
        each
        for each in drivers.tracks
        if each.form in (DriverForm.NUMBER, DriverForm.LABEL) and each.driver != BEFORE_HOLIDAYS
    ]
    for track in events:
        if (is_on := _is_on(track, periods)).mean() <= MOST_OFTEN:
            for other in events if track.label is None else ():
                if other.driver == track.driver and other.label is not None:  # its label says more
                    is_on &= ~_is_on(other, periods)
            yield "driver", track.name, is_on
    if drivers.shown:
        yield "left_out", None, (drivers.shown.values[:, periods] < 1)[drivers.shown.row]


def _is_on(track: Track, periods: slice) -> Bools:
    return (np.nan_to_num(track.grid.values[:, periods]) != 0)[track.grid.row]


TABLE = Table(
    name="marked_periods",
    description="Promotions and other events, one-offs and stock-outs, in the periods that the report charts.",
    columns=ORIGIN
    | SERIES
    | {
        "period": Column(pl.Date, "A past period, or one of the horizon"),
        "mark": Column(pl.String, "`driver`; `one_off`; or `left_out`, for a stock-out or an ignored period"),
        "driver": Column(pl.String, "The driver and its label, or `price cut` for one of a tenth or more"),
    },
    compute=marked_periods,
)
