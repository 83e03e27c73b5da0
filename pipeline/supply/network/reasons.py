"""Today's transfers as rows, each with its reason."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.spelling import counted, number, where
from shelfcast.pipeline.supply.network.surplus import Surplus
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.stocks import Need

_HAIR = 1e-6


def with_transfers(
    figures: pl.DataFrame, points: StockPoints, sent: Floats, surplus: Surplus, need: Need
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The figures, in which a stock that has a source has its need as `asked` and all it gets as `quantity`."""
    gifts, count, is_supplied = surplus.gifts, len(points), pl.col("source").is_not_null()
    received, given = (
        np.bincount(each, gifts.quantity, count).astype(np.float64) for each in (gifts.stock, gifts.giver)
    )
    rows = figures.with_columns(
        point=pl.int_range(pl.len()),
        giver=points.source,
        is_source_counted=figures["is_counted"].gather(points.source),
        asked=pl.col("quantity") * is_supplied,
        sent=sent,
        kept_at_source=_kept(figures, points, sent, need),
        gifts_in=received,
        gifts_out=given,
        short_for_want=_added_shortage(need, sent + received, figures["quantity"].to_numpy()) * is_supplied,
    )
    rows = rows.with_columns(reason=pl.concat_str("reason", _from_source(), _of_gifts()))
    usual = rows.filter(pl.col("sent") > 0).with_columns(need="asked", quantity="sent")
    digits = np.where(need.lots.pack % 1 == 0, 1, 100)
    further = rows[gifts.stock].with_columns(
        giver=gifts.giver,
        source=rows["location"].gather(gifts.giver),
        need=surplus.wanted[gifts.stock],
        quantity=gifts.quantity,
        proposed=gifts.quantity,
        spare=(np.floor(surplus.spare * digits + _HAIR) / digits)[gifts.giver],
        kept_until=pl.Series(points.timeline.date_at(surplus.kept_until[gifts.giver])),
    )
    further = further.with_columns(reason=_of_gift())
    is_set = pl.col("asked") != pl.col("proposed")
    usual = usual.with_columns(pl.when(is_set).then("proposed").otherwise("sent"))
    got = pl.col("sent") + pl.col("gifts_in")
    rows = rows.with_columns(
        quantity=pl.when(is_supplied).then(got).otherwise("quantity"),
        proposed=pl.when(is_supplied & ~is_set).then(got).otherwise("proposed"),
    )
    moves = pl.concat([usual, further.select(usual.columns)]).with_columns(ship_date="order_date")
    return rows, moves.sort("source", "ship_date", "location", "item", "line")


def _kept(figures: pl.DataFrame, points: StockPoints, sent: Floats, need: Need) -> pl.Series:
    """In words, by stock: why its source does not ship all that it holds. Empty where it does."""
    is_supplied, count = points.source != NO_ROW, len(points)
    shipped = np.bincount(points.source[is_supplied], sent[is_supplied], count)
    serves_others = np.isin(np.arange(count), points.of_series[~points.has_row])
    rest = (pl.col("on_hand") - pl.col("to_ship") - pl.Series(shipped)).round(6)
    has_demand = pl.sum_horizontal("planned", "firm", "backorders") > 0
    others = where(pl.lit(pl.Series(serves_others)), pl.lit(", which includes that of locations with no stock row"))
    words = pl.format(" {} keeps {} for its own demand{}.", "location", number(rest), others)
    kept = where(has_demand & (rest >= pl.Series(need.lots.pack)), words)
    return figures.select(kept).to_series().gather(points.source)


def _added_shortage(need: Need, got: Floats, asked: Floats) -> pl.Series:
    """What each stock is expected to be short of, beyond what it would be with all that it asked for."""
    less, more = need.usable + got, need.usable + np.maximum(asked, got)
    short = [need.needed.shortfall(each.clip(0)) - each.clip(max=0) for each in (less, more)]
    return pl.Series((short[0] - short[1]).clip(0))


def _from_source() -> pl.Expr:
    asked, sent = pl.col("asked"), pl.col("sent")
    shared = pl.format(
        " {} can ship only {} of the {} that {}: it sends {}.",
        "source",
        number(sent.sum().over("giver")),
        number(asked.sum().over("giver")),
        pl.when((asked > 0).sum().over("giver") > 1)
        .then(
            pl.format(
                "{} need, and shares them so that the least is short",
                counted((asked > 0).sum().over("giver"), "location"),
            )
        )
        .otherwise(pl.lit("are needed")),
        number(sent),
    )
    return (
        pl.when(asked == 0)
        .then(pl.lit(""))
        .when(sent >= asked * (1 - _HAIR))
        .then(pl.format(" {} sends them.", "source"))
        .when(pl.col("is_source_counted") & (sent.sum().over("giver") == 0))
        .then(pl.format(" {} has none left to send.{}", "source", "kept_at_source"))
        .when("is_source_counted")
        .then(shared + pl.col("kept_at_source"))
        .otherwise(pl.format(" The stock file has no row for it at {}, so nothing is sent.", "source"))
    )


def _of_gifts() -> pl.Expr:
    return pl.concat_str(
        where(pl.col("gifts_in") > 0, pl.format(" It gets {} from other locations' surplus.", number("gifts_in"))),
        where(pl.col("gifts_out") > 0, pl.format(" It gives {} of its surplus to others.", number("gifts_out"))),
    )


def _of_gift() -> pl.Expr:
    of_kit = pl.format(
        "{} has {} made up that it does not need itself. {} needs {} that would otherwise be made from parts, "
        "and gets {} from it.",
        "source",
        number("spare"),
        "location",
        number("need"),
        number("quantity"),
    )
    of_other = pl.format(
        "{} has {} more than it needs before {}, when the next purchase could be there. "
        "{} needs {} that would otherwise be short or be bought, and gets {} from it.",
        "source",
        number("spare"),
        "kept_until",
        "location",
        number("need"),
        number("quantity"),
    )
    return pl.when("is_kit").then(of_kit).otherwise(of_other)
