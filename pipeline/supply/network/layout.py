"""The terms on which each stock of a network is supplied, and the times at which it can take goods in."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.values import Drivers
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.classes import Classes
from shelfcast.pipeline.supply.lead_times.learning import learnt_terms
from shelfcast.pipeline.supply.network.routes import tiers_of
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.terms import Terms, TermSettings, series_terms


@dataclass(frozen=True)
class Network:
    """By stock point. The points are in the order of their tiers."""

    source: Ints
    tier: Ints
    pool: Ints
    """Those of one item at the locations of the file share a number. The others have `NO_ROW`."""
    own_terms: tuple[Ints, Terms] | None
    """Of the points that are no series of the plan."""
    review_period: str | None
    """The catalogue's, for a route that has no timing of its own."""
    opens: Floats
    closes: Floats
    next_open: Ints | None
    """By step: the first from then on in which the driver `open` is not 0."""
    is_kit: Bools
    plan_ends: float

    def terms_of(self, points: StockPoints, of_chiefs: Terms) -> Terms:
        """A stock that has a source takes its timing from the locations' file."""
        terms = of_chiefs.with_rows(*self.own_terms) if self.own_terms else of_chiefs
        if not len(rows := np.flatnonzero(self.source != NO_ROW)):
            return terms
        routes, grain = points.routes[rows], points.timeline.calendar.grain
        usual = pl.when(pl.col("order_days").is_null()).then(pl.lit(self.review_period, pl.String))
        reviews = routes.select(pl.col("review_period").fill_null(usual)).to_series()
        return terms.with_rows(rows, terms.take(rows).with_timing(routes["lead_time"], reviews, grain))

    def open_from(self, rows: Ints, times: Floats) -> Floats:
        """Each time, or the first after it at which that stock's location is open."""
        times = np.maximum(times, self.opens[rows])
        if self.next_open is not None:
            step = np.minimum(times + HAIR, self.next_open.shape[1] - 1).astype(np.int64)
            times = np.where((reopens := self.next_open[rows, step]) > step, reopens, times)
        return np.where(times < self.closes[rows] - HAIR, times, np.inf)

    def while_open(self, cycles: OrderCycles) -> OrderCycles:
        """An order waits for its location to open. If the next would be there by then, its cycle has no length."""
        opens = self.open_from(np.arange(len(self.source))[:, None], cycles.arrivals)
        return cycles._replace(arrivals=np.minimum(opens, cycles.ends))

    def latest(self, times: Floats) -> Floats:
        """Of each one's pool."""
        latest = np.zeros(self.pool.max() + 2)
        np.maximum.at(latest, self.pool, times)
        return np.where(self.pool == NO_ROW, times, latest[self.pool])


def network(
    tree: Tree,
    plan: Plan,
    classes: Classes,
    stock_points: StockPoints | None,
    drivers: Drivers,
    learnt_lead_times: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
    settings: TermSettings,
) -> Network | None:
    """None where no stock is at a location of the locations' file."""
    if stock_points is None or not (is_listed := stock_points.routes["location"].is_not_null().to_numpy()).any():
        return None
    points, calendar, routes = stock_points, tree.calendar, stock_points.routes
    tier, own_terms = tiers_of(points.source), None
    if len(rows := np.flatnonzero(points.keys["location"].ne_missing(plan.keys["location"][points.chief]))):
        chief = points.chief[rows]
        stated = series_terms(settings, calendar.grain, points.keys[rows], classes.abc_class[chief], raw_items)
        own_terms = rows, learnt_terms(tree, stated, None if learnt_lead_times is None else learnt_lead_times[chief])
    item = points.keys.select(pl.struct("line", "item").rank("dense").cast(pl.Int64) - 1).to_series().to_numpy()
    opens, closes = (routes[each].cast(pl.Int32).to_numpy().astype(np.float64) for each in ("opens", "closes"))
    return Network(
        source=points.source,
        tier=tier,
        pool=np.where(is_listed, item, NO_ROW),
        own_terms=own_terms,
        review_period=None if settings.stock.review_period is None else str(settings.stock.review_period),
        opens=points.timeline.time_of_days(np.nan_to_num(opens, nan=0.0)),
        closes=points.timeline.time_of_days(np.nan_to_num(closes, nan=np.inf)),
        next_open=_next_open(drivers, plan.known[points.chief], is_listed & (tier == 0), calendar.length),
        is_kit=points.facts["is_kit"].to_numpy(),
        plan_ends=plan.plan.shape[1],
    )


def _next_open(drivers: Drivers, series: Ints, counts: Bools, past: int) -> Ints | None:
    if drivers.open is None:
        return None
    is_shut = np.pad(drivers.open.values[:, past:] == 0, ((0, 1), (0, 1)))  # the added row is never shut
    steps = np.where(is_shut, is_shut.shape[1], np.arange(is_shut.shape[1]))
    next_open = np.minimum.accumulate(steps[:, ::-1], axis=1)[:, ::-1]
    return next_open[np.where(counts & (series >= 0), drivers.open.row[series], -1)] if is_shut.any() else None
