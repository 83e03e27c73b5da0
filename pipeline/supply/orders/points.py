"""Stock points: where an item's stock is held, and the series that it serves."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.on_order import by_point
from shelfcast.pipeline.supply.orders.outlook import Deliveries
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.timeline import Timeline

_KEYS = dict.fromkeys(SERIES_KEYS, pl.String())
HELD = ("on_hand", "on_order", "backorders")
STOCK_SCHEMA = pl.Schema(_KEYS | dict.fromkeys(HELD, pl.Float64()) | {"date": pl.Date()})
"""Of the source `raw_stock`, which has one row for each set of keys."""


@dataclass(frozen=True)
class StockPoints:
    timeline: Timeline
    facts: pl.DataFrame
    """The keys, `HELD` and `date` as counted, what was `received` since, and the terms of `PURCHASE` and `CAPS`."""
    order_date: Dates
    """The stock's date, but not before the day after the origin."""
    of_series: Ints
    """For each series of the plan, its stock point or `NO_ROW`."""
    has_row: Bools
    """By series. One that has none may still be served by its source."""
    chief: Ints
    """The largest series that each serves, or for a warehouse its item's largest."""
    keys: pl.DataFrame
    """Those by which it takes its terms: its chief's, at its own location."""
    source: Ints
    """The point that supplies it, or `NO_ROW`. A source comes after all that it supplies."""
    routes: pl.DataFrame
    """Its location's row of `raw_locations`, or nulls."""
    node: Ints
    """The node of the tree whose errors stand for its own; -1 if there is none."""
    old_node: Ints
    """That of the item that it replaces, or of its kit; -1 if there is none."""
    inherited: Floats
    """Its units for each of that one's."""
    item_nodes: tuple[Ints, Ints]
    """The two nodes, for what it sells together with all that it supplies."""
    plan: Schedule
    """What has safety stock: the plan without what customers' orders have used up, and with what kits need."""
    beyond_plan: Floats
    """By step: how much that differs from the plan."""
    firm: pl.DataFrame
    """`point, quantity, due` of what customers have ordered."""
    to_ship: pl.DataFrame
    """The same of approved transfers that have not left it yet."""
    open_orders: pl.DataFrame
    """`point, quantity, due, reference, source, is_approved`. What only the stock has on order is undated."""

    def __len__(self) -> int:
        return self.facts.height

    def total(self, by_series: Floats) -> Floats:
        served = self.of_series != NO_ROW
        return sum_by(by_series[served], self.of_series[served], len(self))

    def on_order(self, which: pl.Expr | None = None) -> Floats:
        rows = self.open_orders if which is None else self.open_orders.filter(which)
        return by_point(rows, len(self))

    def deliveries(self) -> tuple[Deliveries, Floats]:
        """The open orders with a date ahead, and by point the sum of the others."""
        listed = self.open_orders
        is_timed = (listed["due"] >= pl.Series(self.order_date).gather(listed["point"])).fill_null(False)
        point, due, quantity = (listed[each].filter(is_timed).to_numpy() for each in ("point", "due", "quantity"))
        return Deliveries.of(len(self), point, self.timeline.time_of(due), quantity), self.on_order(~pl.lit(is_timed))

    def withdrawals(self, *parts: pl.DataFrame) -> tuple[Ints, Floats, Floats]:
        """`firm` and `to_ship`, or only those given, as deliveries. What is overdue is due at once."""
        rows = pl.concat(parts or (self.firm, self.to_ship), how="vertical_relaxed")
        point, quantity, due = (rows[each].to_numpy() for each in ("point", "quantity", "due"))
        return point, self.timeline.time_of(np.maximum(due, self.order_date[point])), -quantity


def is_central(held_at: pl.Series, sold_at: pl.Series) -> bool:
    """Where no stock is at a location of the sales, as where those have none, all of it serves all of them."""
    return not held_at.is_in(sold_at.drop_nulls().unique().implode()).any()


def newest_day(stock: pl.DataFrame, calendar: Calendar) -> date:
    """Of the counts, but not before the day after the origin."""
    return max([calendar.date_of(calendar.length), *stock["date"].drop_nulls().unique()])
