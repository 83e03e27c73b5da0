"""What learnt lead times do to the open orders, and what an order's reason says of them."""

from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Ints
from shelfcast.pipeline.core.spelling import about, counted, where
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.terms import Terms


def learnt_by_point(points: StockPoints, learnt: pl.DataFrame | None) -> pl.DataFrame | None:
    """A supplier's receipts say nothing of transfers."""
    if learnt is None:
        return None
    is_bought = pl.lit(points.facts["source"].is_null())
    return learnt[points.chief].with_columns(pl.when(is_bought).then("mean_days"), pl.col("late_days") * is_bought)


def expected_late(points: StockPoints, learnt: pl.DataFrame | None, delay: Ints) -> StockPoints:
    """An open order's `due` becomes the day on which it is expected. `promised` keeps the date that it had."""
    listed = points.open_orders
    late = 0 if learnt is None else learnt["late_days"].gather(listed["point"])
    # No supplier has promised the date of an order that is only approved: it is the stated lead time.
    days = pl.when("is_approved").then(pl.Series(delay).gather(listed["point"])).otherwise(late)
    days *= pl.col("source").is_null()
    return replace(points, open_orders=listed.with_columns(promised="due", due=pl.col("due") + pl.duration(days=days)))


def learnt_delay(terms: Terms, day: float) -> Ints:
    """The whole days by which each learnt lead time is longer than the stated one. `day` is its share of a period."""
    learnt, stated = terms.mean_lead_time, terms.stated_lead_time
    return ((np.floor(learnt / day + 1e-6) - np.floor(stated / day + 1e-6)) * terms.has_lead_time).astype(np.int64)


def with_receipts_told(figures: pl.DataFrame, points: StockPoints, learnt: pl.DataFrame | None) -> pl.DataFrame:
    """Ends each `reason` with what the receipts have changed."""
    if learnt is None:
        return figures
    steps = points.plan.rates.shape[1] - 1
    rows = learnt.with_columns(
        figures["reason"],
        is_moved=points.on_order(pl.col("due") > pl.col("promised")) > 0,
        is_past_plan=points.timeline.time_of(figures["until"].to_numpy()) > steps,
    )
    taught = pl.format(
        " The lead time is learnt from {}: {} days, give or take {}{}.{}{}",
        counted("pooled_receipts", "receipt"),
        about("mean_days"),
        about(pl.col("spread_days").round(1)),
        pl.format(", where {} are stated", about("stated_days")).fill_null(""),
        where(pl.col("is_moved"), pl.format(" Open orders are expected {} late.", counted("late_days", "day"))),
        where(pl.col("is_past_plan"), pl.lit(" That reaches past the plan, whose end is repeated: raise --horizon.")),
    )
    return figures.with_columns(rows.select(pl.concat_str("reason", taught, ignore_nulls=True)))
