"""What the order rule is given, stock by stock: a digest of each one's inputs, and the inputs of some stocks alone.

Fields are named one by one where a class is built, so that a field which is added there cannot be forgotten here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.model import NO_SALES, Uncertainty
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.purchasing import LIMITS, Purchasing
from shelfcast.pipeline.supply.safety_stock.usual import at_usual_level
from shelfcast.pipeline.supply.terms import Terms

_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class OrderInputs:
    """The arguments of the asset `replenishment`, where there is stock."""

    tree: Tree
    plan: Plan
    stock_points: StockPoints
    terms: Terms
    uncertainty: Uncertainty
    horizon: int
    learnt_lead_times: pl.DataFrame | None
    purchasing: Purchasing
    network: Network | None

    @cached_property
    def stocks(self) -> pl.DataFrame:
        """For each, its `item`, the `supplier` whose terms tie it to others, and a `digest` of all its own inputs."""
        is_tied = pl.any_horizontal(pl.col("order_days", "closed", *LIMITS).is_not_null())
        digest = np.zeros(len(self.stock_points), np.uint64)
        for part in self._by_stock():
            digest = _mixed(digest + (part.hash_rows().to_numpy() if isinstance(part, pl.DataFrame) else _hashed(part)))
        supplier = self.purchasing.terms.select(pl.when(is_tied).then("supplier"))
        return supplier.with_columns(self.stock_points.facts["item"], digest=digest)

    @cached_property
    def borrows_cost(self) -> Bools:
        """By stock: its supplier's limits weigh it at the median cost of all stocks, as it has none of its own."""
        has_limits = self.purchasing.terms.select(pl.any_horizontal(pl.col(LIMITS).is_not_null())).to_series()
        return (has_limits & self.stock_points.facts["unit_cost"].is_null()).to_numpy()

    @property
    def median_cost(self) -> object:
        return self.stock_points.facts["unit_cost"].median()

    @property
    def tiers(self) -> int | None:
        return None if self.network is None else int(self.network.tier.max())

    def take(self, rows: Ints) -> "OrderInputs":
        """The rows rise, and hold the source of each."""
        place = np.full(len(self.stock_points) + 1, NO_ROW)
        place[rows] = np.arange(len(rows))
        bought = self.purchasing
        return replace(
            self,
            stock_points=_points(self.stock_points, rows, place),
            purchasing=Purchasing(
                bought.terms[rows], bought.choices[rows], bought.budget, bought.spent, bought.holding_rate
            ),
            network=self.network and _network(self.network, rows, place),
        )

    def _by_stock(self) -> Iterator[pl.DataFrame | NDArray[Any]]:
        """Without positions of stocks or series, which a launch shifts."""
        points, network, present = self.stock_points, self.network, self.uncertainty.reaching(self.plan.plan.shape[1])
        yield from (points.facts, points.keys.select(SERIES_KEYS), points.routes, *points.plan, points.beyond_plan)
        yield from (self.purchasing.terms, self.purchasing.choices, points.inherited)
        yield points.total(at_usual_level(self.plan, present, self.tree.calendar))
        for nodes, olds in ((points.node, points.old_node), points.item_nodes):
            yield from (nodes, olds)
            for lifts in (_hashed(each[-1]) for each in present.lifted or ()):
                yield from (lifts[nodes], lifts[olds] * (olds != NO_SALES))
        for listed in (points.firm, points.to_ship, points.open_orders):
            digest = np.zeros(len(points), np.uint64)
            np.add.at(digest, listed["point"].to_numpy(), listed.drop("point").hash_rows().to_numpy())
            yield digest
        terms = self.terms.take(points.chief)
        terms = terms.with_rows(*network.own_terms) if network and network.own_terms else terms
        yield from (each for each in vars(terms).values() if isinstance(each, np.ndarray))
        yield from () if self.learnt_lead_times is None else [self.learnt_lead_times[points.chief]]
        yield from () if network is None or network.next_open is None else [network.next_open]
        yield self.borrows_cost * np.array(self.median_cost or 0.0)


def _points(points: StockPoints, rows: Ints, place: Ints) -> StockPoints:
    def listed(orders: pl.DataFrame) -> pl.DataFrame:
        point = pl.Series(place[orders["point"].to_numpy()])
        return orders.with_columns(point=point).filter(point != NO_ROW)

    return StockPoints(
        timeline=points.timeline,
        facts=points.facts[rows],
        order_date=points.order_date[rows],
        of_series=place[points.of_series],
        has_row=points.has_row,
        chief=points.chief[rows],
        keys=points.keys[rows],
        source=place[points.source[rows]],
        routes=points.routes[rows],
        node=points.node[rows],
        old_node=points.old_node[rows],
        inherited=points.inherited[rows],
        item_nodes=(points.item_nodes[0][rows], points.item_nodes[1][rows]),
        plan=points.plan.take(rows),
        beyond_plan=points.beyond_plan[rows],
        firm=listed(points.firm),
        to_ship=listed(points.to_ship),
        open_orders=listed(points.open_orders),
    )


def _network(network: Network, rows: Ints, place: Ints) -> Network:
    own_terms, pool = None, network.pool[rows]
    if network.own_terms and (is_kept := place[network.own_terms[0]] != NO_ROW).any():
        own_terms = place[network.own_terms[0]][is_kept], network.own_terms[1].take(is_kept)
    return Network(
        source=place[network.source[rows]],
        tier=network.tier[rows],
        pool=np.where(pool == NO_ROW, NO_ROW, np.unique(pool, return_inverse=True)[1]),
        own_terms=own_terms,
        review_period=network.review_period,
        opens=network.opens[rows],
        closes=network.closes[rows],
        next_open=None if network.next_open is None else network.next_open[rows],
        is_kit=network.is_kit[rows],
        plan_ends=network.plan_ends,
    )


def _hashed(values: NDArray[Any]) -> NDArray[np.uint64]:
    """By row."""
    rows = values.reshape(len(values), -1)
    bits = rows if rows.dtype == np.uint64 else rows.astype(np.float64).view(np.uint64)
    return _mixed(bits + _ODD * np.arange(rows.shape[1], dtype=np.uint64)).sum(axis=1)


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    bits = (bits ^ (bits >> np.uint64(32))) * _ODD
    return bits ^ (bits >> np.uint64(29))
