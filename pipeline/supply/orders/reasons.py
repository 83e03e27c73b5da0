"""Why an order is what it is. The figures add up as they are printed, so that a buyer can redo the sum."""

import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.settings.stock import Measure
from shelfcast.pipeline.core.spelling import counted, number, rounded, where

_PROMISES = {
    "no_stock_out": "a {}% chance of no stock-out",
    "fill_rate": "a {}% fill rate",
    "overall_fill_rate": "a {}% fill rate over all items",
}
_HAIR = 1e-6


def with_reasons(figures: pl.DataFrame, measure: Measure, grain: Grain) -> pl.DataFrame:
    """Adds `reason`, and `safety_stock`: what the target holds beyond the planned need, as that is printed."""
    safety = (
        pl.col("full_target")
        - _printed("planned")
        - pl.col("firm")
        - pl.col("promised")
        - pl.col("shipped")
        + _printed("lost")
        - _printed("unused")
    )
    target = pl.when(~pl.col("is_kit")).then(_target(measure, grain))
    reason = pl.concat_str(target, _position(), _quantity(), separator=" ", ignore_nulls=True)
    return figures.lazy().with_columns(safety_stock=safety.round(9)).with_columns(reason=reason).collect()


def _printed(column: str) -> pl.Expr:
    return pl.when(pl.col(column) > 1e-5 * pl.col("demand")).then(rounded(column).round(6)).otherwise(0.0)


def _target(measure: Measure, grain: Grain) -> pl.Expr:
    safety = pl.col("safety_stock")
    costs = (number(pl.col(each).round_sig_figs(3)) for each in ("shortage_cost", "holding_cost"))
    more = pl.format(" more than at {}", "source").fill_null("")
    promise = (
        pl.when("by_cost")
        .then(pl.format(f"the least cost (a unit short costs {{}}, and one held {{}} a {grain}{{}})", *costs, more))
        .otherwise(pl.format(_PROMISES[measure], number((100 * pl.col("service_level")).round(2))))
    )
    days = (pl.col("arrives") - pl.col("order_date")).dt.total_days(), (pl.col("until") - pl.col("arrives"))
    wait = (pl.col("order_date") - pl.col("stock_date")).dt.total_days()
    cap = (
        pl.when("is_perishing")
        .then(pl.format("that would not sell within the shelf life ({})", _life(grain)))
        .otherwise(pl.format("that would not fit under the maximum ({})", number("maximum")))
    )
    unsaleable = (
        pl.when("is_barred")
        .then(pl.lit("that will not be bought"))
        .otherwise(pl.lit("that would arrive too late to sell"))
    )
    only_ships = (pl.col("supplied") > 0) & (pl.col("planned") == 0)
    planned = pl.format("{} demand", number(_printed("planned")))
    to_ship = pl.format("to ship to {}", counted("supplied", "location"))
    pooled = where(pl.col("supplied") > 0, pl.lit(", pooled over them,"))
    settled = pl.format("left for now, as {} is approved", "settled_by")
    taken_off = pl.format("that {} took off", "chosen_by")
    return pl.concat_str(
        pl.format("Target {} = ", number("target")),
        pl.when(only_ships).then(pl.format("{} {}", number("shipped"), to_ship)).otherwise(planned),
        pl.format(" before {}", "until"),
        pl.when(wait > 0)
        .then(pl.format(" ({} until the order day, {}", counted(wait, "day"), number(days[0])))
        .otherwise(pl.format(" ({}", counted(days[0], "day"))),
        pl.format(" of lead time, {} of review)", number(days[1].dt.total_days())),
        _term("+", pl.col("firm"), pl.lit("that customers have ordered")),
        _term("+", pl.col("promised"), pl.lit("for approved transfers that have yet to leave")),
        _term("+", pl.col("shipped") * ~only_ships, to_ship),
        _term("-", _printed("lost"), pl.lit("lost before an order can arrive")),
        _term("+", _printed("unused"), pl.lit("on order that comes after it is needed")),
        pl.when(safety >= 0).then(pl.lit(" + ")).otherwise(pl.lit(" - ")),
        number(safety.abs()),
        pl.when(safety >= 0).then(pl.format(" safety stock{} for ", pooled)).otherwise(pl.lit(" not needed for ")),
        promise,
        _term("-", pl.col("full_target") - pl.col("saleable_target"), unsaleable),
        _term("-", pl.col("saleable_target") - pl.col("paying_target"), pl.lit("not worth a further pack or minimum")),
        _term("-", pl.col("paying_target") - pl.col("capped_target"), cap),
        _term("-", pl.col("capped_target") - pl.col("own_target"), pl.lit("that other locations can spare")),
        _term("+", pl.col("own_target") - pl.col("capped_target"), pl.lit("as its locations share their surplus")),
        _term("+", pl.col("supplier_target") - pl.col("own_target"), pl.col("supplier_term")),
        _term("-", pl.col("own_target") - pl.col("supplier_target"), pl.col("supplier_term")),
        _term("-", pl.col("supplier_target") - pl.col("budget_target"), pl.lit("cut to keep to the budget")),
        _term("+", pl.col("target") - pl.col("budget_target"), pl.format("that {} added", "chosen_by")),
        _term("-", pl.col("budget_target") - pl.col("target"), pl.coalesce(settled, taken_off)),
        pl.lit("."),
    )


def _term(sign: str, units: pl.Expr, words: pl.Expr) -> pl.Expr:
    return where(units > _HAIR, pl.format(f" {sign} {{}} {{}}", number(units), words))


def _life(grain: Grain) -> pl.Expr:
    return pl.col("shelf_life").str.replace(r"\d$", f"${{0}} {grain}s").str.replace(r"^(1 .*)s$", "${1}")


def _position() -> pl.Expr:
    remarks = pl.concat_str(
        pl.when(pl.col("on_hand") < 0).then(pl.format("the file says {}", number("on_hand"))),
        pl.when(pl.col("date") < pl.col("stock_date")).then(pl.format("counted on {}", "date")),
        pl.when(pl.col("received") > 0).then(pl.format("with {} received since the count", number("received"))),
        separator=", ",
        ignore_nulls=True,
    )
    return pl.format(
        "Position {} = {} on hand{}{}{}.",
        number("position"),
        number(pl.col("on_hand").clip(0)),
        where(remarks != "", pl.format(" ({})", remarks)),
        where(pl.col("on_order") > 0, pl.format(" + {} on order", number("on_order"))),
        where(pl.col("backorders") > 0, pl.format(" - {} backorders", number("backorders"))),
    )


def _quantity() -> pl.Expr:
    gap, quantity = pl.col("target") - pl.col("position") + pl.col("late"), pl.col("quantity")
    packs = quantity / pl.col("pack")
    is_under = (quantity < pl.col("minimum") - _HAIR).fill_null(False)
    is_broken = ((packs - packs.round()).abs() > _HAIR).fill_null(False)
    is_raised = (pl.col("minimum") > gap + _HAIR).fill_null(False) & ~is_under
    is_rounded = quantity > pl.max_horizontal(gap, pl.when(~is_under).then("minimum")) + _HAIR
    is_too_much = quantity - gap > pl.col("year_of_demand").clip(1)
    in_packs = pl.format(", rounded up to {} of {}", counted(packs.round(), "pack"), number("pack"))
    ordered = pl.concat_str(
        where(is_raised, pl.format(", raised to the minimum of {}", number("minimum"))),
        where((is_under | is_broken) & is_rounded, pl.lit(", raised to all that fits")),
        where(~is_under & ~is_broken & is_rounded, in_packs.fill_null(", rounded up")),
        pl.format(
            ": {} {}.",
            pl.when(pl.col("source").is_null()).then(pl.lit("order")).otherwise(pl.lit("it needs")),
            number(quantity),
        ),
        where(is_under, pl.format(" Check it: no more fits, but the minimum is {}.", number("minimum"))),
        where(is_broken & ~is_under, pl.format(" Check it: no more fits, but a pack holds {}.", number("pack"))),
        where(is_too_much, pl.format(" Check it: a year's demand is only {}.", number(rounded("year_of_demand")))),
    )
    by_gap = pl.concat_str(
        pl.when(pl.col("late") > 0)
        .then(pl.format("Without {} due too late to help, the ", number("late")))
        .otherwise(pl.lit("The ")),
        pl.when(quantity > 0)
        .then(pl.format("gap is {}{}", number(gap), ordered))
        .when(gap < -_HAIR)
        .then(pl.format("position is {} above the target: no order.", number(-gap)))
        .otherwise(pl.lit("position is at the target: no order.")),
    )
    by_buyer = pl.format(
        "{} set the {} to {}, where {} was proposed.{}{}",
        pl.col("chosen_by").replace("a buyer", "A buyer"),
        pl.when(pl.col("source").is_null()).then(pl.lit("order")).otherwise(pl.lit("transfer")),
        number(quantity),
        number("proposed"),
        where(is_under & (quantity > 0), pl.format(" Check it: the minimum is {}.", number("minimum"))),
        where(is_broken, pl.format(" Check it: a pack holds {}.", number("pack"))),
    )
    return (
        pl.when(quantity != pl.col("proposed"))
        .then(by_buyer)
        .when("is_kit")
        .then(pl.lit("It is a kit, so its parts are ordered instead."))
        .when(~pl.col("is_counted"))
        .then(pl.lit("The stock file has no row for it here, and unknown is not zero: no order."))
        .when("is_barred")
        .then(pl.lit("The item is discontinued: no order."))
        .otherwise(by_gap)
    )
