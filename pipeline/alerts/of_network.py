"""The alert that a warehouse has less than its locations ask for."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.alerts.finding import finding, of_item
from shelfcast.pipeline.core.spelling import about, counted, number, where
from shelfcast.pipeline.supply.orders.replenishment import Replenishment

_NAMED = 3


def short_sources(made: Replenishment, series: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A source that pools risks often lacks some safety stock, so only the shortage that this adds is at stake."""
    if made.transfers is None:
        return
    stocks = made.figures.with_columns(point=pl.int_range(pl.len()), weight=series["weight"].gather(made.points.chief))
    lacks = pl.col("asked") - pl.col("quantity")
    shares = pl.format("{} gets {} of {}", "location", number("quantity"), number("asked"))
    asking = stocks.filter(pl.col("asked") > 0).sort("short_for_want", descending=True, maintain_order=True)
    sums = asking.group_by(point="giver").agg(
        all_asked=pl.sum("asked"),
        all_sent=pl.sum("sent"),
        added=pl.sum("short_for_want"),
        askers=pl.len(),
        left_short=(lacks > 0).sum(),
        shares=shares.filter(lacks > 0).head(_NAMED).str.join(", "),
    )
    coming = made.points.open_orders.drop_nulls("due").group_by("point").agg(next_due=pl.min("due"))
    rows = stocks.join(sums, "point", maintain_order="left").join(coming, "point", "left", maintain_order="left")
    others = pl.col("left_short").cast(pl.Int64) - _NAMED
    yield finding(
        rows,
        "short_source",
        pl.col("is_counted") & (pl.col("added") >= 1) & pl.col("discontinued").ne_missing(True),
        pl.col("added"),
        pl.format(
            "It can ship {} of the {} still needed at {}{}, so about {} more will be short there.",
            pl.when(pl.col("all_sent") > 0).then(pl.format("only {}", number("all_sent"))).otherwise(pl.lit("none")),
            number("all_asked"),
            counted("askers", "location"),
            where(pl.col("to_ship") > 0, pl.format(", after {} that are approved", number("to_ship"))),
            about("added"),
        ),
        pl.when((pl.col("all_sent") > 0) & (pl.col("askers") > 1)).then(
            pl.format(
                "It is shared so that the least is short: {}{}.",
                "shares",
                where(others > 0, pl.format(", and {} more will get too little", number(others))),
            )
        ),
        pl.when(pl.col("on_order") > 0)
        .then(
            pl.format(
                "Hurry the {} that it has on order{}.",
                about("on_order"),
                pl.format(", first due on {}", "next_due").fill_null(""),
            )
        )
        .when(pl.col("quantity") > 0)
        .then(pl.format("Ask for an earlier delivery of its {}, due on {}.", number("quantity"), "arrives"))
        .otherwise(pl.lit("Find stock elsewhere, or accept the loss.")),
        cause=of_item(pl.col("location"), "short_source"),
    )
