"""The plan, the way to it from the forecast, and the adjustments."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP, Column, Table, node_rows
from shelfcast.pipeline.core.tree import Tree, build_tree
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.plan.build import Plan, plan
from shelfcast.pipeline.plan.item_plan import ItemPlan, item_plan


def plan_tree(plan: Plan) -> Tree:
    """The plan's series and their sums. It has no sales, so any calendar will do."""
    count, keys = plan.keys.height, plan.keys.select(*SERIES_KEYS, seasonal_group=pl.lit(None, pl.String))
    return build_tree(Panel(Calendar("day", date.min, 1), keys, np.zeros((count, 1)), np.zeros(count, np.int64)))


def demand_plan(backtest: Backtest, recommended: Recommended, plan: Plan, horizon: int) -> Iterator[pl.DataFrame]:
    """A sum with no change below it is its forecast to the last bit."""
    tree = plan_tree(plan)
    sold = backtest.tree.keys.select("level", *SERIES_KEYS).with_columns(node=pl.int_range(pl.len()))
    node = tree.keys.join(sold, on=["level", *SERIES_KEYS], how="left", nulls_equal=True, maintain_order="left")["node"]
    forecast = np.pad(recommended.forecast[-1, :, :horizon], ((0, 1), (0, 0)))[node.fill_null(-1).to_numpy()]
    is_changed = tree.add_up((plan.plan != plan.forecast)[:, :horizon] * 1.0) > 0
    planned = np.where(is_changed, tree.add_up(plan.plan[:, :horizon]), forecast)
    yield node_rows(tree, np.arange(len(tree)), forecast=forecast, plan=planned)


def plan_changes(item_plan: ItemPlan, plan: Plan, horizon: int) -> Iterator[pl.DataFrame]:
    calendar, steps, before, parts = item_plan.lives.calendar, plan.plan.shape[1], item_plan.forecast, []
    for cause, after in item_plan.stages.items():
        cells = np.flatnonzero(after != before)
        changes = pl.DataFrame({"cell": cells, "change": after.ravel()[cells] - before.ravel()[cells]})
        parts.append(changes.with_columns(cause=pl.lit(cause)))
        before = after
    reasons = plan.adjustments.select(pl.col("adjustment").cast(pl.Int64), "reason", cause=pl.lit("adjustment"))
    changes = plan.changes.group_by("adjustment", "cell", maintain_order=True).agg(pl.sum("change"))
    parts.append(changes.join(reasons, on="adjustment", maintain_order="left"))
    rows = pl.concat(parts, how="diagonal").filter(pl.col("cell") % steps < horizon).sort("cell", maintain_order=True)
    series, step = np.divmod(rows["cell"].to_numpy(), steps)
    yield rows.hstack(plan.keys[series]).with_columns(
        period=pl.Series(calendar.dates_of(calendar.length + step)),
        step=step + 1,
        forecast=plan.forecast[series, step],
        plan=plan.plan[series, step],
    )


def adjustments(plan: Plan) -> Iterator[pl.DataFrame]:
    yield plan.adjustments.with_columns(holds=pl.col("state") == "holds")


_FORECAST_AND_PLAN = {
    "forecast": Column(
        pl.Float64, "The statistical forecast, as in `forecast`; 0 for an item that is not in the sales"
    ),
    "plan": Column(pl.Float64, "The forecast after launches, replacements, stops and adjustments"),
}
_NUMBER = {"adjustment": Column(pl.Int32, "The adjustment's number")}
_REASON = {"reason": Column(pl.String, "The reason that was given for it")}

ASSETS = (
    Intermediate("item_plan", "The forecast with launches, replacements, stops, openings and closings.", item_plan),
    Intermediate("plan", "Every series' plan, with the adjustments spread over it.", plan),
    Table(
        name="demand_plan",
        description="The plan, beside the forecast. Orders follow the plan. It is never negative, and adds up.",
        compute=demand_plan,
        columns=ORIGIN | PERIOD | STEP | LEVEL | SERIES | _FORECAST_AND_PLAN,
        packed=("forecast", "plan"),
    ),
    Table(
        name="plan_changes",
        description="The way from the forecast to the plan: a row for each series, period and cause of a change.",
        compute=plan_changes,
        columns=(ORIGIN | PERIOD | STEP | SERIES)
        | {"cause": Column(pl.String, "`launch`, `replacement`, `stop` or `adjustment`")}
        | (_NUMBER | _REASON)
        | {"change": Column(pl.Float64, "In units. A series' changes in a period add up to its plan less its forecast")}
        | _FORECAST_AND_PLAN,
    ),
    Table(
        name="adjustments",
        description="Each adjustment known at the origin, as entered, and whether it still holds.",
        compute=adjustments,
        columns=(ORIGIN | _NUMBER)
        | {"load": Column(pl.Int32, "The load that brought it")}
        | {key: Column(pl.String, f"The {key}; null for all") for key in SERIES_KEYS}
        | {"group": Column(pl.String, "Such as `brand=Acme; region=North`; null for all")}
        | {
            "start": Column(pl.Date, "Its first day; null for from now on"),
            "end": Column(pl.Date, "Its last day; null for no end"),
            "is_total": Column(pl.Boolean, "Whether the amount is for all those days, and not for each period in them"),
            "set": Column(pl.Float64, "The quantity that the plan is set to"),
            "add": Column(pl.Float64, "The quantity that is added"),
            "percent": Column(pl.Float64, "The percentage that is added"),
        }
        | _REASON
        | {
            "author": Column(pl.String, "Who made it"),
            "made_at": Column(pl.Datetime, "When, in UTC"),
            "state": Column(
                pl.String, "`holds`, `past`, `replaced`, `withdrawn`, `unmatched`, `stopped` or `conflict`"
            ),
            "holds": Column(pl.Boolean, "Whether the state is `holds`"),
        },
    ),
)
