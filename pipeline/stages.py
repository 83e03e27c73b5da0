"""The graph: every asset that a run makes for an origin, stage by stage, each after those that it reads."""

from collections.abc import Callable

from shelfcast.pipeline.accuracy import tables as accuracy
from shelfcast.pipeline.alerts import marks
from shelfcast.pipeline.alerts import tables as alerts
from shelfcast.pipeline.backtest import backtest
from shelfcast.pipeline.blend import baseline_methods
from shelfcast.pipeline.blend import tables as blend
from shelfcast.pipeline.choice import tables as choice
from shelfcast.pipeline.combination import tables as combination
from shelfcast.pipeline.combination.schemes import schemes_for
from shelfcast.pipeline.core import groups
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Asset, Intermediate, Stage
from shelfcast.pipeline.core.table import Table
from shelfcast.pipeline.drivers import assets as drivers
from shelfcast.pipeline.groups import tables as group_tables
from shelfcast.pipeline.learner import refined_lifts
from shelfcast.pipeline.models import fitting, situations
from shelfcast.pipeline.orders import tables as orders
from shelfcast.pipeline.plan import tables as plan
from shelfcast.pipeline.sales import tables as sales
from shelfcast.pipeline.seasons import tables as seasons
from shelfcast.pipeline.stock import intervals, quantiles
from shelfcast.pipeline.stock import tables as stock
from shelfcast.pipeline.stock.terms import periods_to_cover
from shelfcast.pipeline.top_down import forecasts
from shelfcast.pipeline.top_down import tables as top_down

SALES = "item_sales"
"""The source that every run has: the panel up to the origin."""

SOURCES = {
    "raw_drivers": "Prices, promotions, events and closures, up to the origin.",
    "planned_drivers": "The same, after the origin.",
    "raw_groups": "The brand, region or other group of items and locations.",
    "raw_items": "Launches, replacements, stops and terms of purchase, from the item file.",
    "raw_adjustments": "The adjustments that had been made by the origin.",
    "raw_stock": "The latest count of what is on hand, on order and owed.",
    "raw_open_orders": "The latest list of what suppliers are yet to deliver.",
}
"""The planner's inputs, with their descriptions. Each is a frame of what the origin may see, or None."""

STAGES = (
    Stage("sales", "sales", "Forecasting", (*backtest.ASSETS, *sales.TABLES, *groups.ASSETS)),
    Stage("drivers", "methods", "Forecasting", (*drivers.ASSETS, *refined_lifts.ASSETS)),
    Stage(
        "fit",
        "methods",
        "Finding seasons",
        (*fitting.ASSETS, baseline_methods.FITS, *situations.ASSETS, *seasons.TABLES),
    ),
    Stage("proportion", "methods", "Splitting lines into items", (*choice.ASSETS, *top_down.PROPORTION_ASSETS)),
    Stage("combine", "methods", "Combining forecasts", combination.ASSETS),
    Stage("blend", "forecast", "Blending the forecast", blend.ASSETS),
    Stage("plan", "plan", "Drawing up the plan", plan.ASSETS),
    Stage("interval", "forecast", "Working out likely ranges", (*intervals.ASSETS, *quantiles.TABLES)),
    Stage("group", "plan", "Adding up the groups", group_tables.TABLES),
    Stage("stock", "plan", "Sizing safety stock", stock.ASSETS),
    Stage("order", "plan", "Working out the orders", orders.ASSETS),
    Stage("score", "forecast", "Scoring the backtest", (*accuracy.ASSETS, *top_down.SCORE_ASSETS)),
    Stage("alert", "report", "Looking for what needs attention", (marks.TABLE, *alerts.ASSETS)),
)

ASSETS: dict[str, Asset] = {asset.name: asset for stage in STAGES for asset in stage.assets}
STAGE_OF = {asset.name: stage for stage in STAGES for asset in stage.assets}
TABLES = {name: asset for name, asset in ASSETS.items() if isinstance(asset, Table)}
INTERMEDIATES = {name: asset for name, asset in ASSETS.items() if isinstance(asset, Intermediate)}


def _steps(settings: Settings, grain: Grain) -> int:
    """Steps that are fitted: all that are learnt from, shown, or covered by stock."""
    return max(settings.learning_steps(grain), settings.horizon_for(grain), periods_to_cover(settings, grain))


DERIVED: dict[str, Callable[[Settings, Grain], object]] = {"horizon": Settings.horizon_for, "steps": _steps}
"""An asset that takes one is remade when its value changes, whichever settings it follows from."""


def upstream(asset: Asset) -> tuple[str, ...]:
    return tuple(name for name in asset.parameters if name in ASSETS or name in SOURCES or name == SALES)


def check_names(settings: Settings) -> None:
    """A misspelt method is refused before any work is done."""
    fitting.models_for(settings)
    forecasts.proportions_for(settings)
    schemes_for(settings)
