"""The one list of what needs attention, for the terminal, the workbooks and the report."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.alerts.causes import by_cause
from shelfcast.pipeline.alerts.dismissing import with_states, without_dismissed
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.alerts.of_forecast import far_from_history
from shelfcast.pipeline.alerts.of_network import short_sources
from shelfcast.pipeline.alerts.of_sales import mean_month, sales_alerts
from shelfcast.pipeline.alerts.of_stock import nothing_matches, stock_alerts
from shelfcast.pipeline.alerts.outside_plan import unsold_stock
from shelfcast.pipeline.alerts.silences import with_stock_in_view
from shelfcast.pipeline.compute.arrays import Bools
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Intermediate, Only
from shelfcast.pipeline.core.table import ORIGIN, Column, Table, number_columns, text_columns
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.values import Drivers
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.forecast.uncertainty.past import Past
from shelfcast.pipeline.models.situations import Situations
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.classes import Classes, last_year
from shelfcast.pipeline.supply.orders.points import STOCK_SCHEMA, newest_day
from shelfcast.pipeline.supply.orders.replenishment import Replenishment
from shelfcast.pipeline.supply.requirements.kits import KitDemand
from shelfcast.pipeline.supply.requirements.own_demand import OwnDemand

DEFAULT_FLOOR = 0.005  # of the mean series' month


class Found(NamedTuple):
    alerts: pl.DataFrame
    parts: pl.DataFrame
    today: date
    """By the data: the newest count of stock, but not before the day after the origin."""


def standing_of_series(
    tree: Tree, plan: Plan, classes: Classes, past: Past, situations: Situations, kit_demand: KitDemand
) -> pl.DataFrame:
    """What alerts need to know of each series of the plan. A part is idle only if its kits are."""
    count, calendar, cost = tree.series_count, tree.calendar, classes.unit_cost

    def of_sold(values: Bools) -> Bools:
        return np.append(values[:count], False)[plan.known]

    sold = tree.sales[:count] > 0
    silence = np.where(sold.any(axis=1), sold[:, ::-1].argmax(axis=1), calendar.length)
    last_sale = pl.Series(calendar.dates_of(calendar.length - 1 - silence)).set(pl.Series(sold.sum(axis=1) == 0), None)
    is_stopped = of_sold(past.stopped[-1] & ~situations.off_season[-1])
    is_silent = of_sold(silence >= min(calendar.facts.year_length, calendar.length))
    is_launched = plan.launch < calendar.dates(1)[-1].astype(np.int64)
    is_idle, units = (
        plan.has_end | ((is_stopped | is_silent) & is_launched),
        np.append(last_year(tree), 0.0)[plan.known],
    )
    is_part = kit_demand.with_needs(np.ones(len(units))) > 1
    is_idle |= is_part & (plan.known < 0) & ~plan.plan.any(axis=1)
    return plan.keys.with_columns(
        known=plan.known,
        unit_cost=pl.Series(cost, nan_to_null=True),
        weight=np.where(cost > 0, cost, np.median(cost[cost > 0]) if (cost > 0).any() else 1.0),
        last_year=units,
        lasting_year=kit_demand.with_needs(units * ~(plan.has_end | is_stopped)),
        last_sale=last_sale.extend_constant(None, 1).gather(plan.known),
        planned=plan.plan[:, : calendar.facts.year_length].sum(axis=1),
        has_end=plan.has_end,
        goes_on=~plan.has_end | (kit_demand.demand[:, -1] > plan.plan[:, -1]),
        is_stopped=is_stopped,
        is_idle=kit_demand.with_needs(1.0 * ~is_idle) == 0,
    )


def findings(
    tree: Tree,
    drivers: Drivers,
    standing: pl.DataFrame,
    past: Past,
    situations: Situations,
    uncertainty: Uncertainty,
    horizon: int,
) -> pl.DataFrame:
    of_sales = sales_alerts(standing.filter(pl.col("known") >= 0), tree, past, situations, uncertainty)
    return far_from_history(tree, past.forecast[-1, :, :horizon], drivers).vstack(of_sales)


def find_alerts(
    tree: Tree,
    standing: pl.DataFrame,
    findings: pl.DataFrame,
    replenishment: Replenishment | None,
    own_demand: OwnDemand,
    raw_stock: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
    settings: Annotated[Settings, Only("alerts")],
) -> Found:
    standing = standing.with_columns(next=own_demand.to_stock_next())
    found = with_stock_in_view(findings, standing, replenishment.points if replenishment else None, raw_items)
    if raw_stock is not None and replenishment:
        found = found.vstack(pl.concat(stock_alerts(replenishment, standing, tree)))
        found = pl.concat([found, *short_sources(replenishment, standing)])
        found = found.vstack(unsold_stock(raw_stock, standing, raw_items, tree))
    elif raw_stock is not None and raw_stock.height:
        found = found.vstack(nothing_matches(standing, raw_stock).with_columns(stake=np.inf))
    floor = DEFAULT_FLOOR * mean_month(standing) if settings.alerts.floor is None else settings.alerts.floor
    today = newest_day(STOCK_SCHEMA.to_frame() if raw_stock is None else raw_stock, tree.calendar)
    return Found(*by_cause(found, floor), today)


def alerts(found_alerts: Found, raw_dismissals: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    shown = without_dismissed(found_alerts.alerts, raw_dismissals, found_alerts.today)
    yield shown.with_columns(rank=pl.int_range(1, pl.len() + 1))


def alert_parts(found_alerts: Found) -> Iterator[pl.DataFrame]:
    yield found_alerts.parts


def dismissals(found_alerts: Found, raw_dismissals: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    if raw_dismissals is not None:
        yield with_states(raw_dismissals, found_alerts.alerts, found_alerts.today)


_ID = text_columns(id="The alert's id, which stays the same while its cause lasts")
_FINDING = (
    {key: Column(pl.String, f"The {key}; null where the alert is about several") for key in SERIES_KEYS}
    | text_columns(kind="One of " + ", ".join(f"`{kind}`" for kind in KINDS))
    | number_columns(units="The units at stake", value="`units` times the unit cost; null without a cost")
    | text_columns(message="What was found, and what to do")
)
ASSETS = (
    Intermediate("standing", "Each series' cost, last sale and end of life.", standing_of_series),
    Intermediate("findings", "The alerts that the sales and the forecast give rise to, whatever the stock.", findings),
    Intermediate("found_alerts", "An alert for each cause, dismissed or not.", find_alerts),
    Table(
        name="alerts",
        description="A row for each thing that a person should look at, ranked by what is at stake.",
        columns=ORIGIN
        | _FINDING
        | {"rank": Column(pl.Int32, "The place by value, from 1. A missing cost counts as the median cost")}
        | _ID
        | text_columns(supplier="The supplier or the source whose lateness is the cause; otherwise null")
        | {"parts": Column(pl.Int32, "The number of its rows in `alert_parts`")}
        | number_columns(
            severity="The size that a dismissal watches: `units`, or one period's units if they grow with time"
        ),
        compute=alerts,
    ),
    Table(
        name="alert_parts",
        description="What each alert is made of, series by series. It has the parts of dismissed alerts too.",
        columns=ORIGIN | _ID | _FINDING,
        compute=alert_parts,
    ),
    Table(
        name="dismissals",
        description="The alerts that people have dismissed, and whether they are still hidden.",
        columns=ORIGIN
        | _ID
        | text_columns(state="`dismissed`; `worse` or `ended`, if the alert is back; `gone`, if it no longer arises")
        | {"until": Column(pl.Date, "The last day for which it holds; null for no end")}
        | text_columns(reason="The reason that was given", author="Who dismissed it")
        | {"decided_at": Column(pl.Datetime, "When, in UTC")}
        | number_columns(severity="The alert's severity when it was dismissed")
        | text_columns(message="The alert's message; if the alert is gone, its message when dismissed"),
        compute=dismissals,
    ),
)
