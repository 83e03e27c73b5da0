"""Alerts from the stock: too little, too much, and files that cannot be right."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.alerts.finding import STALE_DAYS, as_one, cause_of, finding, of_item
from shelfcast.pipeline.core import phrases
from shelfcast.pipeline.core.matching import NO_ROW, described
from shelfcast.pipeline.core.spelling import about, counted, number, where
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.supply.network.routes import summed_up
from shelfcast.pipeline.supply.orders.replenishment import Replenishment

EXCESS_YEARS = 0.5  # of demand, beyond the target
BEHIND = (2, 14)  # the periods, and the days, by which the sales may end before the stock's date
_THIN = 0.25  # of the lead time or the review period: a shelf that lasts no longer needs its delivery now
_NAMED = 3


def stock_alerts(made: Replenishment, series: pl.DataFrame, tree: Tree) -> Iterator[pl.DataFrame]:
    """`series` is the frame of `standing_of_series`."""
    rows = _with_verdicts(_figures(made, series))
    yield from _running_out(_with_late_suppliers(rows))
    yield _held_down(rows)
    yield from _too_much(rows)
    yield _overdue(_with_late_suppliers(rows))
    yield finding(
        rows,
        "negative_stock",
        pl.col("on_hand") < 0,
        -pl.col("on_hand"),
        pl.format("The stock file says {} on hand, which is taken as none.", number("on_hand")),
        "Count it, or book the missing receipt.",
        pl.when(pl.col("supplied") > 0)
        .then(pl.lit("Until then, it ships none of it."))
        .otherwise(pl.lit("If customers are waiting for it, give it as backorders.")),
    )
    yield from _out_of_step(made, rows, tree)
    is_served, add = made.points.of_series != NO_ROW, "Add rows, with 0 where there is no stock."
    yield _missing(series.filter(~made.points.has_row & ~is_served), add)
    yield _missing(
        series.filter(~made.points.has_row & is_served), f"Their source is stocked for them. {add}", "transfer"
    ).with_columns(cause=cause_of("missing_stock", "transfer"))
    yield _missing(rows.filter(~pl.col("is_counted")), add, "order or transfer", "warehouse stock").with_columns(
        cause=cause_of("missing_stock", "source")
    )


def nothing_matches(series: pl.DataFrame, stock: pl.DataFrame) -> pl.DataFrame:
    """For a stock file that names none of the series. Its items are more likely misnamed than dead."""
    key = "location" if stock["item"].is_in(series["item"].implode()).any() and stock["location"].count() else "item"
    given = phrases.some_names(stock[key].drop_nulls().unique().sort(), _NAMED) or "none"
    return _missing(
        series,
        f"No row of the stock matches the sales: its {key}s are {given}. Load it again, named as in the sales.",
    )


def _figures(made: Replenishment, series: pl.DataFrame) -> pl.DataFrame:
    points, short, timeline = made.points, made.projection.shortage, made.points.timeline
    year, steps = timeline.calendar.facts.per_year, points.plan.rates.shape[1] - 1
    plan, start, arrival, end = made.sales, made.cycles.start, made.cycles.arrival, made.cycles.end
    zero = np.zeros(len(points))

    def total(column: pl.Expr) -> pl.Series:
        return pl.Series(
            summed_up(points.source, points.total(series.select(column.cast(pl.Float64)).to_series().to_numpy()))
        )

    # A plan of a few weeks may lie in the off-season, so the last year's sales stand in for the rest of the year.
    planned_rate, has_end = plan.between(zero, zero + steps) / steps, total(pl.col("goes_on")).to_numpy() == 0
    past_rate = total(pl.col("lasting_year")).to_numpy() / year
    rate = np.maximum(planned_rate, past_rate) if steps < round(year) else planned_rate
    further = plan.between(end, end + EXCESS_YEARS * year)
    point, time, withdrawn = points.withdrawals(points.firm)
    own_later = np.bincount(point, -withdrawn * (time >= end[point]), len(points))
    figures = made.figures
    if made.transfers is None:
        figures = figures.with_columns(asked=0.0, sent=0.0, gifts_in=0.0, gifts_out=0.0, is_source_counted=True)
    rows = figures.with_columns(
        next=total(pl.col("next")),
        is_sold_here=np.isin(np.arange(len(points)), points.of_series),
        only_ships=(pl.col("supplied") > 0) & (pl.col("planned") == 0),
        giving=pl.col("gifts_out") + pl.col("to_ship"),
        ordered_later=summed_up(points.source, own_later.astype(np.float64)),
        point=pl.int_range(pl.len()),
        weight=series["weight"].gather(points.chief),
        shelf=pl.col("on_hand").clip(0) - pl.col("backorders"),
        short=short.units,
        lost_in_all=made.projection.flows.lost.sum(axis=1),
        runs_out=pl.Series(timeline.date_at(np.nan_to_num(short.begins, posinf=0.0))),
        short_until=pl.Series(timeline.date_at(np.nan_to_num(short.ends, posinf=0.0))),
        lead_demand=plan.between(start, arrival),
        soon=plan.between(start, start + _THIN * np.minimum(arrival - start, end - arrival)),
        remaining=plan.between(start, start + year),
        yearly=rate * year,
        further=np.where(has_end, plan.between(end, end + year), np.maximum(further, rate * EXCESS_YEARS * year)),
        has_end=has_end,
        is_idle=total(~pl.col("is_idle")) == 0,
        last_sale=series["last_sale"].gather(points.chief),
    )
    listed = points.open_orders.join(rows.select("point", "stock_date", "runs_out"), on="point", maintain_order="left")
    is_overdue, is_next = pl.col("due") < pl.col("stock_date"), pl.col("due") > pl.col("runs_out")
    by_point = (
        listed.sort("due", maintain_order=True)
        .group_by("point")
        .agg(
            untimed=pl.col("quantity").filter(is_overdue.fill_null(True)).sum(),
            overdue=pl.col("quantity").filter(is_overdue).sum(),
            overdue_since=pl.col("promised").filter(is_overdue).first(),
            last_overdue=pl.col("promised").filter(is_overdue).max(),
            is_held_up=(is_next & (pl.col("due") > pl.col("promised"))).any(),
            overdue_reference=pl.col("reference").filter(is_overdue).first(),
            is_overdue_approved=pl.col("is_approved").filter(is_overdue).first(),
            overdue_source=pl.col("source").filter(is_overdue).first(),
            next_quantity=pl.col("quantity").filter(is_next).first(),
            next_due=pl.col("due").filter(is_next).first(),
        )
    )
    rows = rows.join(by_point, on="point", how="left", maintain_order="left")
    return rows.with_columns(pl.col("untimed", "overdue").fill_null(0.0))


def _with_verdicts(rows: pl.DataFrame) -> pl.DataFrame:
    """Whether each stock is short, dead or in excess. The advice on one depends on the others."""
    # A slow seller that is meant to have no stock is not short. One that an order can no longer help is.
    is_stocked = (pl.col("full_target") > 0) | (pl.col("lost") >= 1) & (pl.col("year_of_demand") < pl.col("lost"))
    unit = pl.when(pl.col("full_target") > 0).then(pl.min_horizontal(1.0, pl.col("full_target") / 2)).otherwise(1.0)
    is_short = (pl.col("short") >= unit) & (pl.col("short") > 0) & is_stocked
    is_short &= pl.col("discontinued").ne_missing(True)  # it is meant to run out
    is_short &= pl.col("is_counted")
    is_dead = (
        pl.col("is_idle")
        & (pl.col("remaining") + pl.col("ordered_later") < 1)
        & (pl.col("full_target") <= pl.col("promised"))
    )
    # A supplier's minimum or pack forces some excess, which nobody can mend.
    allowed = pl.max_horizontal("further", pl.when(~pl.col("has_end")).then(pl.max_horizontal("minimum", "pack")))
    excess = pl.col("position") - pl.max_horizontal(pl.col("full_target") - pl.col("unused"), "demand") - allowed
    excess -= pl.col("ordered_later") + pl.col("giving") - pl.col("promised")
    is_excess = (excess >= pl.max_horizontal(1.0, 0.1 * pl.col("position"))) & (
        pl.col("has_end") | (pl.col("yearly") > 0)
    )
    return rows.with_columns(
        least=unit, is_short=is_short, is_dead=is_dead, excess=excess, is_excess=is_excess & ~is_dead
    )


def _with_late_suppliers(rows: pl.DataFrame) -> pl.DataFrame:
    """A stock that waits for a late order has its sender for a `cause`. A further order that falls due is news."""
    is_bought = pl.col("is_overdue_approved") & pl.col("overdue_source").is_null()
    sender = pl.coalesce("overdue_source", pl.when(~is_bought.fill_null(False)).then("source"), "supplier")
    rows = rows.with_columns(supplier=sender)
    is_late = (pl.col("overdue") > 0) | pl.col("is_held_up").fill_null(False)
    rows = rows.with_columns(who=pl.when(pl.col("supplier").is_null()).then(of_item()).otherwise("supplier"))
    late = cause_of("late", pl.col("who"), pl.max("last_overdue").over("who"))
    return rows.with_columns(
        late_supplier=pl.when(is_late).then("supplier"),
        cause=pl.when(is_late).then(late).otherwise(of_item("stock_out")),
    )


def _running_out(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    is_short, least = pl.col("is_short"), pl.col("least")
    is_empty = (pl.col("shelf") <= 0) & (pl.col("runs_out") <= pl.col("stock_date"))
    is_moved = pl.col("source").is_not_null() | ((pl.col("quantity") == 0) & (pl.col("gifts_in") > 0))
    noun = pl.when(is_moved).then(pl.lit("transfer")).otherwise(pl.lit("order"))
    coming = pl.when(is_moved).then(pl.col("sent") + pl.col("gifts_in")).otherwise("quantity")
    sender = where(is_moved & (pl.col("gifts_in") == 0), pl.format(" from {}", "source"))
    today = pl.format("today's {} of {}{}, due on {}", noun, number(coming), sender, "arrives")
    # An earlier delivery does not help where the order itself is too small.
    is_small = (pl.col("runs_out") >= pl.col("arrives")) & pl.col("next_due").is_null()
    held_to = pl.format("Today's {} is held to {}", noun, number(coming))
    remedy = (
        pl.when(pl.col("to_ship") > pl.col("shelf").clip(0))
        .then(pl.format("Its approved transfers take {}, more than it has: cancel some.", number("to_ship")))
        .when(pl.col("source").is_not_null() & ~pl.col("is_source_counted"))
        .then(pl.format("It gets nothing from {}, which has no stock row for it: add one.", "source"))
        .when((is_small | (coming == 0)) & (coming < pl.col("asked")))
        .then(
            pl.format(
                "It needs {} and gets {}, since {} is short: find stock elsewhere, or accept the loss.",
                number("asked"),
                number(coming),
                "source",
            )
        )
        .when(is_small & (pl.col("target") < pl.col("budget_target")))
        .then(pl.format("{} by what {} decided: set a larger one, or accept the loss.", held_to, "chosen_by"))
        .when(is_small & (pl.col("budget_target") < pl.col("supplier_target")))
        .then(pl.format("{} by the budget: raise that, or accept the loss.", held_to))
        .when(is_small & (pl.col("supplier_target") < pl.col("own_target")))
        .then(pl.format("{} by its supplier's minimum or load: ask for a smaller order, or accept the loss.", held_to))
        .when(is_small & (pl.col("capped_target") < pl.col("paying_target")))
        .then(pl.format("{} by the item's maximum or shelf life: raise that, or order more often.", held_to))
        .when(is_small)
        .then(pl.format("{} by its service level or costs: raise those, or accept the loss.", held_to))
        .when(pl.col("next_due").is_not_null() & (coming > 0))
        .then(pl.format("Bring forward the {} due on {}, or {}.", about("next_quantity"), "next_due", today))
        .when(pl.col("next_due").is_not_null())
        .then(pl.format("Bring forward the {} due on {}.", about("next_quantity"), "next_due"))
        .when(coming > 0)
        .then(pl.format("Ask for an earlier delivery of {}, or find stock elsewhere.", today))
        .otherwise(
            pl.format("No {} is called for that would come in time: find stock elsewhere, or accept the loss.", noun)
        )
    )
    yield finding(
        rows,
        "stock_out",
        is_short,
        pl.col("short"),
        pl.format(
            "{}, and about {} will be short before {}.",
            pl.when(is_empty).then(pl.lit("Out of stock now")).otherwise(pl.format("Runs out on {}", "runs_out")),
            about("short"),
            "short_until",
        ),
        remedy,
        cause=pl.col("cause"),
    )
    exposed = pl.min_horizontal(pl.col("lead_demand") - pl.col("shelf").clip(0), "untimed")
    exposed *= ~pl.col("only_ships")  # its locations have their own stock, and their own alerts
    yield finding(
        rows,
        "stock_out",
        ~is_short & (pl.col("shelf") < pl.col("soon")) & (exposed >= least) & (exposed > 0) & (pl.col("target") > 0),
        exposed,
        pl.format(
            "{}, and the {} on order have no date ahead.",
            pl.when(pl.col("shelf") > 0)
            .then(pl.format("Only {} are left", number("shelf")))
            .otherwise(pl.lit("Out of stock now")),
            about("untimed"),
        ),
        "Ask when they will come, and give the date in the open orders.",
        cause=pl.col("cause"),
    )


def _held_down(rows: pl.DataFrame) -> pl.DataFrame:
    """A cap that does no harm to today's order may starve a later peak."""
    is_capped = pl.col("room").is_not_null() & pl.col("discontinued").ne_missing(True)
    later = pl.col("lost_in_all") - pl.col("short")
    return finding(
        rows,
        "stock_out",
        ~pl.col("is_short") & is_capped & (later >= 1),
        later,
        pl.format("About {} will be short after {}, up to the end of the plan.", about(later), "until"),
        "If the item's maximum or shelf life holds its later orders down, raise that, or order more often.",
    )


def _too_much(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    # No one is told to cancel what another alert asks for sooner.
    short_at = pl.col("location").filter("is_short").first().over("line", "item")
    is_passed_on = (pl.col("giving") > 0) | (pl.col("supplied") > 0)
    advice = (
        pl.when("is_short")
        .then(pl.lit("Part of what is on order is needed sooner, so ask for a smaller and earlier delivery."))
        .when(short_at.is_not_null() & ~is_passed_on)
        .then(pl.format("Send what you can to {}, where it runs out.", short_at))
        .when(pl.col("on_order") > 0)
        .then(pl.format("Cancel or put off the {} on order.", about("on_order")))
    )
    rows, cancel, excess = rows.with_columns(advice=advice), pl.col("advice"), pl.col("excess")
    last_sale = pl.format("last sold in the period of {}", "last_sale").fill_null("has never sold")
    last_sale = (
        pl.when(pl.col("is_sold_here") | (pl.col("supplied") > 0)).then(last_sale).otherwise(pl.lit("is not sold here"))
    )
    left, given = pl.col("position") - pl.col("giving"), pl.col("giving")
    after_transfers = pl.when(given > 0).then(pl.format("That is after the {} that it transfers.", number(given)))
    yield finding(
        rows,
        "dead_stock",
        pl.col("is_dead") & (left > 0),
        left,
        pl.format("{} are held or on order, and no demand is planned; it {}.", about(left), last_sale),
        after_transfers,
        cancel,
        pl.when(pl.col("shelf") > 0).then(pl.lit("Sell off, return or write off what is on hand.")),
    )
    is_ending = pl.col("has_end") | pl.col("discontinued").fill_null(False)
    months = 12 * pl.col("position") / pl.col("yearly")
    lasts = (
        pl.when(months > 60)
        .then(pl.lit("over 5 years"))
        .otherwise(counted(months.clip(0, 60).fill_nan(0).round(), "month"))
    )
    yield finding(
        rows,
        "excess_stock",
        pl.col("is_excess"),
        excess,
        pl.when("has_end")
        .then(pl.format("About {} of its {} will be left when it stops.", about(excess), about("position")))
        .otherwise(
            pl.format(
                "{} on hand and on order last {}: {} more than the target and half a year's demand.",
                about("position"),
                lasts,
                about(excess),
            )
        ),
        after_transfers,
        cancel.fill_null(
            pl.when(is_passed_on)
            .then(pl.lit("Promote it, or return it."))
            .otherwise(pl.lit("Move it to where it sells, promote it, or return it."))
        ),
        cause=pl.when(is_ending).then(of_item("dead_stock")).otherwise(of_item("excess_stock")),
    )


def _overdue(rows: pl.DataFrame) -> pl.DataFrame:
    days = (pl.col("stock_date") - pl.col("overdue_since")).dt.total_days()
    return finding(
        rows,
        "overdue_order",
        pl.col("overdue") > 0,
        pl.col("overdue"),
        pl.format(
            "{} on order{} are overdue since {} ({}), and still count towards the position.",
            about("overdue"),
            where(pl.col("overdue_reference").is_not_null(), pl.format(" ({})", "overdue_reference")),
            "overdue_since",
            counted(days, "day"),
        ),
        pl.when(pl.col("is_short") | ~(pl.col("is_dead") | pl.col("is_excess")))
        .then(pl.format("Chase {}.", pl.col("supplier").fill_null("the supplier")))
        .otherwise(pl.lit("There is enough without hurrying them.")),
        pl.when("is_overdue_approved")
        .then(pl.lit("If they have come or will not, say so with `shelfcast orders receive` or `cancel`."))
        .otherwise(pl.lit("If they have come or will not, load the open orders anew.")),
        cause=pl.col("cause"),
    )


def _out_of_step(made: Replenishment, rows: pl.DataFrame, tree: Tree) -> Iterator[pl.DataFrame]:
    timeline, calendar = made.points.timeline, tree.calendar
    first_day, newest = timeline.first_day.item(), rows.select(pl.max("stock_date")).item()
    age = (pl.lit(newest) - pl.col("date")).dt.total_days()
    daily = pl.col("yearly") / 365.25 * pl.col("is_sold_here")
    stale = rows.filter(age > STALE_DAYS)
    yield as_one(
        finding(stale, "stale_stock", pl.lit(True), age * daily, ""),
        f"The stock of {phrases.counted(stale.height, 'series')} was counted on {stale['date'].max()!s} or before, "
        f"and is taken as it stood then, though it is {newest} at least. Load a new stock file before you order.",
    )
    gap = (pl.col("stock_date") - first_day).dt.total_days()
    behind = rows.filter(pl.Series(made.cycles.start >= BEHIND[0]), gap >= BEHIND[1])
    yield as_one(
        finding(behind, "stale_sales", pl.lit(True), gap * daily, ""),
        f"The stock is of {newest}, but the sales end with the {calendar.grain} of {calendar.last}, so the orders rest "
        "on an old forecast. Load the sales since then, or mend the stock's date.",
    )


def _missing(unknown: pl.DataFrame, remedy: str, lacking: str = "order", noun: str = "series") -> pl.DataFrame:
    found = finding(unknown, "missing_stock", pl.col("next") > 0, pl.col("next"), "")
    largest = found.sort("stake", descending=True, maintain_order=True).head(_NAMED)
    named = "; ".join(described(row, ("item", "location")) for row in largest.iter_rows(named=True))
    return as_one(
        found,
        f"No stock row, and so no {lacking}, for {phrases.counted(found.height, noun)} with planned demand"
        f"{', the largest being' if found.height > _NAMED else ':'} {named}. {remedy}",
    )
