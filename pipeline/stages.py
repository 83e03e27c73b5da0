"""The graph: every asset that a run makes for an origin, stage by stage, each after those that it reads."""

from collections.abc import Callable

from shelfcast.pipeline.alerts import marks
from shelfcast.pipeline.alerts import tables as alerts
from shelfcast.pipeline.backtest import backtest
from shelfcast.pipeline.core import groups
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Asset, Intermediate, Stage
from shelfcast.pipeline.core.table import Table
from shelfcast.pipeline.drivers import tables as drivers
from shelfcast.pipeline.forecast import tables as forecast
from shelfcast.pipeline.forecast.groups import tables as group_forecasts
from shelfcast.pipeline.forecast.learner import refined_lifts
from shelfcast.pipeline.history import extras
from shelfcast.pipeline.history import tables as history
from shelfcast.pipeline.models import fitting, situations
from shelfcast.pipeline.plan import groups as group_plans
from shelfcast.pipeline.plan import tables as plan
from shelfcast.pipeline.plan import value as plan_value
from shelfcast.pipeline.studies import seasonal_indices
from shelfcast.pipeline.studies.accuracy import tables as accuracy
from shelfcast.pipeline.studies.choice import tables as choice
from shelfcast.pipeline.studies.combination import tables as combination
from shelfcast.pipeline.studies.combination.schemes import schemes_for
from shelfcast.pipeline.studies.lead_time_variance import approaches
from shelfcast.pipeline.studies.top_down import for_blend, forecasts
from shelfcast.pipeline.studies.top_down import tables as top_down
from shelfcast.pipeline.supply.orders import tables as orders
from shelfcast.pipeline.supply.requirements import tables as requirements
from shelfcast.pipeline.supply.safety_stock import tables as safety_stock
from shelfcast.pipeline.supply.terms import periods_to_cover, periods_to_wait

SALES = "item_sales"
"""The source that every run has: the panel up to the origin."""

SOURCES = {
    "raw_drivers": "Prices, promotions, events and closures, up to the origin.",
    "planned_drivers": "The same, after the origin.",
    "raw_groups": "The brand, region or other group of items and locations.",
    "raw_locations": "Which location supplies which, and when locations open and close.",
    "raw_items": "Launches, replacements, stops and terms of purchase, from the item file.",
    "raw_suppliers": "Each supplier's minimum order value and size of load.",
    "raw_adjustments": "The adjustments that had been made by the origin.",
    "raw_purchase_orders": "The orders that buyers have approved, and the quantities that they have set.",
    "raw_stock": "The latest count of what is on hand, on order and owed.",
    "raw_open_orders": "The latest list of what suppliers are yet to deliver.",
    "raw_receipts": "When goods were ordered, and when they came.",
    "raw_customer_orders": "The latest list of what customers have ordered, and are yet to get.",
    "past_extras": "Customers' extra orders that may have been sold by the origin.",
    "raw_kits": "The parts of each kit.",
    "required_series": "Parts and ordered items, at the locations where they have no sales of their own.",
    "raw_dismissals": "The alerts that people have dismissed.",
}
"""The planner's inputs, with their descriptions. Each is a frame of what the origin may see, or None."""

_DRIVERS = (*extras.ASSETS, *backtest.ASSETS, *drivers.ASSETS, *refined_lifts.ASSETS)
# `model_fits` comes first, so that a run with the studies fits all models in one pass.
_MODELS = (*fitting.ASSETS, *situations.ASSETS, choice.BASE_FORECASTS, *seasonal_indices.TABLES, marks.TABLE)
_FORECAST = (*groups.ASSETS, for_blend.ASSET, *forecast.ASSETS, *group_forecasts.TABLES)
_SAFETY_STOCK = (requirements.KIT_DEMAND, *safety_stock.ASSETS, approaches.TABLE)
STAGES = (
    Stage("aggregation", SALES, "Forecasting", history.TABLES),
    Stage("drivers", "driver_effects", "Forecasting", _DRIVERS),
    Stage("models", "base_forecasts", "Fitting models", _MODELS),
    Stage("proportions", "proportions", "Splitting lines into items", (*choice.ASSETS, *top_down.ASSETS)),
    Stage("combination", "combination_weights", "Combining forecasts", combination.ASSETS),
    Stage("forecast", "forecast", "Blending the forecast", _FORECAST),
    Stage("accuracy", "accuracy", "Scoring the backtest", accuracy.ASSETS),
    Stage("plan", "demand_plan", "Drawing up the plan", (*plan.ASSETS, *group_plans.TABLES, *plan_value.ASSETS)),
    Stage("supply", "safety_stock", "Sizing safety stock", _SAFETY_STOCK),
    Stage("supply", "orders", "Working out the orders", (requirements.OWN_DEMAND, *orders.ASSETS, requirements.TABLE)),
    Stage("alerts", "alerts", "Looking for what needs attention", alerts.ASSETS),
)

ASSETS: dict[str, Asset] = {asset.name: asset for stage in STAGES for asset in stage.assets}
STAGE_OF = {asset.name: stage for stage in STAGES for asset in stage.assets}
TABLES = {
    asset.name: asset
    for stage in STAGES
    for asset in sorted(stage.assets, key=lambda asset: asset.name != stage.lead)
    if isinstance(asset, Table)
}
"""In the order in which they are written: each stage's lead, and then its other tables."""
INTERMEDIATES = {name: asset for name, asset in ASSETS.items() if isinstance(asset, Intermediate)}


def _study_steps(settings: Settings, grain: Grain) -> int:
    """Those that are learnt from or shown."""
    return max(settings.learning_steps(grain), settings.horizon_for(grain))


def _steps(settings: Settings, grain: Grain) -> int:
    """The blend's models are also fitted for the usual lead times."""
    return max(_study_steps(settings, grain), periods_to_cover(settings, grain, GRAINS[grain].usual_cover))


def _covered_steps(settings: Settings, grain: Grain) -> int:
    """Those of the plan. An order serves the time after its lead time, so an extended plan reaches well past that."""
    steps, cover = _steps(settings, grain), periods_to_cover(settings, grain) + periods_to_wait(settings, grain)
    return steps if cover <= steps else cover + settings.learning_steps(grain)


DERIVED: dict[str, Callable[[Settings, Grain], object]] = {
    "horizon": Settings.horizon_for,
    "study_steps": _study_steps,
    "steps": _steps,
    "covered_steps": _covered_steps,
}
"""An asset that takes one is remade when its value changes, whichever settings it follows from."""


def upstream(asset: Asset) -> tuple[str, ...]:
    return tuple(name for name in asset.parameters if name in ASSETS or name in SOURCES or name == SALES)


def check_names(settings: Settings) -> None:
    """A misspelt method is refused before any work is done."""
    fitting.models_for(settings)
    forecasts.proportions_for(settings)
    schemes_for(settings)
