"""Everything a user can set that changes a result. `None` stands for the default of the sales' grain.

Method names are checked against their registries only when a run starts, so that reading settings stays cheap.
"""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.settings.combination import CombinationSettings
from shelfcast.pipeline.core.settings.groupings import tidy_groupings
from shelfcast.pipeline.core.settings.regions import Regions
from shelfcast.pipeline.core.settings.section import Section
from shelfcast.pipeline.core.settings.stock import StockSettings, StockTerms

LONGEST_HORIZON = 1000
PROBABILITY_DIGITS = 6
Reconciliation = Literal["wls", "bottom_up", "top_down"]


class BacktestSettings(Section):
    origins: int | None = Field(
        default=None, ge=1, le=500, description="Past origins at which every method is refitted"
    )
    spacing: int | None = Field(default=None, ge=1, description="Periods between those origins")
    steps: int | None = Field(
        default=None,
        ge=1,
        le=LONGEST_HORIZON,
        description="Steps whose errors choose models and weights; the default horizon if unset",
    )


class SeasonSettings(Section):
    model: Literal["auto", "mixed", "additive"] = Field(default="auto", description="Whether seasons multiply or add")


class CostSettings(Section):
    over: float = Field(default=0.10, gt=0, description="The cost of a unit that is left over at a period's end")
    under: float = Field(default=0.20, gt=0, description="The cost of a unit of demand that is not met")
    holding_rate: float = Field(
        default=0.25, gt=0, le=10, description="A year's cost of holding an item, as a share of its unit cost"
    )


class AlertSettings(Section):
    floor: float | None = Field(
        default=None,
        ge=0,
        allow_inf_nan=False,
        description="The least value of an alert; a small share of sales if unset",
    )


class LineSettings(StockTerms):
    model: str | None = Field(default=None, description="Forecast this line and its items with this base model alone")
    method: str | None = Field(default=None, description="Forecast this line top-down, split by this proportion method")


class LocationSettings(Section):
    holidays: Regions | None = Field(default=None, description="Its own country or region, for public holidays")


class Settings(Section):
    horizon: int | None = Field(default=None, ge=1, le=LONGEST_HORIZON, description="Periods to forecast")
    reconciliation: Reconciliation = Field(default="wls", description="How forecasts are made to add up")
    reconcile_groups: bool = Field(default=True, description="Whether groups' own forecasts move those of their series")
    models: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Blend only these models, without the learner; the usual blend if unset"
    )
    methods: tuple[str, ...] | None = Field(
        default=None,
        min_length=1,
        description="Proportion methods to study and to blend; if unset, all 21 are studied and none is blended",
    )
    holidays: Regions = Field(default=(), description="Countries or regions whose public holidays are drivers")
    groups: Annotated[tuple[str, ...], AfterValidator(tidy_groupings)] = Field(
        default=(), description='Further sums, by columns of the sales or the item list: ["brand", "brand+region"]'
    )
    quantiles: tuple[float, ...] = Field(
        default=tuple(tenths / 10 for tenths in range(1, 10)),
        min_length=1,
        max_length=99,
        description="The probabilities in the table forecast_quantiles",
    )
    backtest: BacktestSettings = BacktestSettings()
    seasons: SeasonSettings = SeasonSettings()
    combination: CombinationSettings = CombinationSettings()
    costs: CostSettings = CostSettings()
    stock: StockSettings = StockSettings()
    alerts: AlertSettings = AlertSettings()
    lines: dict[str, LineSettings] = Field(default_factory=dict, description="Settings for single lines, by name")
    locations: dict[str, LocationSettings] = Field(default_factory=dict, description="For single locations, by name")

    @field_validator("quantiles")
    @classmethod
    def _probabilities(cls, given: tuple[float, ...]) -> tuple[float, ...]:
        rounded = {round(each, PROBABILITY_DIGITS) for each in given}
        if not all(0 < each < 1 for each in rounded):
            raise ValueError("each must be a probability above 0 and below 1, as in [0.05, 0.5, 0.95]")
        return tuple(sorted(rounded))

    def horizon_for(self, grain: Grain) -> int:
        return self.horizon or GRAINS[grain].horizon

    def learning_steps(self, grain: Grain) -> int:
        return self.backtest.steps or GRAINS[grain].horizon
