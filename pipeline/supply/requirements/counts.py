"""What the stock file says of each series, as far as its demand hangs on that."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.matching import NO_ROW, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.network.placing import served_from
from shelfcast.pipeline.supply.network.routes import routes_of
from shelfcast.pipeline.supply.orders.timeline import Timeline


@dataclass(frozen=True)
class Counts:
    """Series that share a stock, as the locations of a central one do, have the same number in `stock`."""

    timeline: Timeline
    stock: Ints
    """By series. One without a row is served by its source, or else by an empty stock of its own."""
    is_counted: Bools
    day: Dates
    """By series: that of its count, or else of the newest. None is before the day after the origin."""
    left: Floats
    """Series by step: the share of the period's demand that comes from that day on."""
    on_hand: Floats
    """By stock."""
    owed: Floats
    source: Ints
    """The nearest stock above it on its route, or `NO_ROW`."""
    pool: Ints
    """Stocks of one item at the locations of the file share a number. The others have `NO_ROW`."""

    def step_of(self, days: pl.Series) -> Ints:
        """The number of steps, for a day beyond them."""
        calendar = self.timeline.calendar
        starts = calendar.dates_of(calendar.length + np.arange(self.left.shape[1] + 1))
        return np.searchsorted(starts, days.to_numpy(), side="right") - 1

    def by_step(self, firm: pl.DataFrame) -> Floats:
        """Series by step, from `series, due, quantity`."""
        sums = np.zeros((len(self.left), self.left.shape[1] + 1))
        np.add.at(sums, (firm["series"].to_numpy(), self.step_of(firm["due"])), firm["quantity"].to_numpy())
        return sums[:, :-1]


def counts_of(
    plan: Plan,
    raw_stock: pl.DataFrame | None,
    timeline: Timeline,
    locations: pl.DataFrame | None,
    items: pl.DataFrame | None,
) -> Counts:
    routes = routes_of(plan.keys, locations if plan.keys["location"].count() else None, items)
    rows, count = _rows(raw_stock, routes.keys["location"]), plan.keys.height
    row = narrowest(rows, routes.keys)
    named = routes.keys.select("item", row=row, alone=np.where(row == NO_ROW, np.arange(len(row)), NO_ROW))
    own = named.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy().astype(np.int64) - 1
    first = np.unique(own, return_index=True)[1]
    counted = served_from(routes.source, np.where(row == NO_ROW, NO_ROW, own))
    source = np.append(counted, NO_ROW)[routes.source[first]]
    is_placed = np.append(rows["location"].is_not_null().to_numpy(), False)[row[first]]
    stock, first_day = np.where(counted == NO_ROW, own, counted)[:count], timeline.first_day
    days = np.maximum(rows["date"].fill_null(first_day.item()).to_numpy(), first_day)
    day = np.append(days, days.max(initial=first_day))[row[first]][stock]
    on_hand, owed = (np.append(rows[each].to_numpy().clip(0), 0.0)[row[first]] for each in ("on_hand", "backorders"))
    is_listed = routes.keys["location"].is_in([] if locations is None else locations["location"].to_list())
    is_central = (row[first] != NO_ROW) & ~is_placed
    item = routes.keys.select(pl.struct("line", "item").rank("dense").cast(pl.Int64) - 1).to_series().to_numpy()
    return Counts(
        timeline=timeline,
        stock=stock,
        is_counted=counted[:count] != NO_ROW,
        day=day,
        left=_left(plan, timeline.time_of(day), timeline),
        on_hand=on_hand,
        owed=owed,
        source=np.where(is_placed, source, NO_ROW),
        pool=np.where(is_listed.fill_null(False).to_numpy()[first] & ~is_central, item[first], NO_ROW),
    )


def _rows(raw_stock: pl.DataFrame | None, sold_at: pl.Series) -> pl.DataFrame:
    """Where no stock is at a location of the plan, all of it serves all of them."""
    if raw_stock is None:
        held = {"on_hand": pl.Float64, "backorders": pl.Float64, "date": pl.Date}
        return pl.DataFrame(schema=dict.fromkeys(SERIES_KEYS, pl.String) | held)
    if not raw_stock["location"].is_in(sold_at.drop_nulls().unique().implode()).any():
        raw_stock = raw_stock.with_columns(location=pl.lit(None, pl.String))
    return raw_stock.group_by(SERIES_KEYS, maintain_order=True).agg(pl.sum("on_hand", "backorders"), pl.min("date"))


def _left(plan: Plan, now: Floats, timeline: Timeline) -> Floats:
    """A period's demand falls on its days from a launch, and up to a stop."""
    steps = np.arange(plan.plan.shape[1])
    begin = np.maximum(steps, timeline.time_of_days(plan.launch)[:, None])
    end = np.minimum(steps + 1, timeline.time_of_days(plan.stop)[:, None])
    is_on_sale = end > begin
    begin, end = np.where(is_on_sale, begin, steps), np.where(is_on_sale, end, steps + 1)
    return ratio(end - now[:, None], end - begin).clip(0, 1)
