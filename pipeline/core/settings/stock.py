"""Lead times and service levels. `None` leaves a term to the next wider setting: item, line, class, catalogue."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from shelfcast.pipeline.core.settings.notation import (
    Unmet,
    tidy_lead_time,
    tidy_review_period,
    tidy_service_level,
    tidy_unmet,
)
from shelfcast.pipeline.core.settings.section import Section

Measure = Literal["no_stock_out", "fill_rate", "overall_fill_rate"]
AbcClass = Literal["A", "B", "C"]
CLASSES: tuple[AbcClass, ...] = ("A", "B", "C")


def _unless_unset(tidy: Callable[[object], object]) -> BeforeValidator:
    return BeforeValidator(lambda value: None if value is None else tidy(value))


LeadTime = Annotated[int | float | str | None, _unless_unset(tidy_lead_time)]
ReviewPeriod = Annotated[int | float | str | None, _unless_unset(tidy_review_period)]
ServiceLevel = Annotated[float | Literal["costs"] | None, _unless_unset(tidy_service_level)]


class StockTerms(Section):
    """What can be set for the catalogue, a line or an item."""

    lead_time: LeadTime = Field(
        default=None, description='From order to delivery: periods (3), a unit ("10d") or chances ("2:0.5,3:0.5")'
    )
    service_level: ServiceLevel = Field(
        default=None, description='The chance of not running out: 95, "95%" or 0.95; or "costs" for the least cost'
    )
    review_period: ReviewPeriod = Field(
        default=None, description='The time between orders: periods or a unit ("1w"). If unset, orders use one period'
    )
    unmet: Annotated[Unmet | None, _unless_unset(tidy_unmet)] = Field(
        default=None, description='Demand that finds no stock is "lost", as it is if unset, or "waits" for a delivery'
    )


class ItemTerms(NamedTuple):
    """A row of the item file. A key that is `None` matches any. A tuple, since there may be 100,000 of them."""

    line: str | None
    item: str | None
    location: str | None
    lead_time: LeadTime
    service_level: ServiceLevel
    review_period: ReviewPeriod
    unmet: Unmet | None = None
    group: str | None = None


class SupplierTerms(NamedTuple):
    """The times in a row of the suppliers' file."""

    supplier: str
    lead_time: LeadTime
    review_period: ReviewPeriod
    order_days: str | None
    closed: str | None


class StockSettings(StockTerms):
    """The `[stock]` table of the settings file."""

    measure: Measure = Field(
        default="no_stock_out",
        description='Service as the chance of "no_stock_out", each item\'s "fill_rate", or their "overall_fill_rate"',
    )
    service_levels: dict[AbcClass, ServiceLevel] = Field(
        default_factory=dict, description="Service levels by ABC class, as in {A = 98, C = 90}"
    )
    item_file: str | None = Field(
        default=None, description="A file with the columns item, and lead_time, service_level or other terms"
    )
    item_terms: tuple[ItemTerms, ...] = Field(
        default=(), repr=False, description="The rows of the item file, which are read afresh at every run"
    )
    supplier_terms: tuple[SupplierTerms, ...] = Field(
        default=(), repr=False, description="The times and calendars in the suppliers' files"
    )
    budget: float | None = Field(
        default=None, ge=0, allow_inf_nan=False, description="The most that a run's orders may cost; no limit if unset"
    )
    forecasts: Literal["frozen", "updated"] = Field(
        default="frozen", description="For lead_time_variance: whether orders follow new forecasts during the lead time"
    )
    smoothing_constant: float | None = Field(
        default=None, ge=0, le=1, description="For lead_time_variance: the constant to assume; the fitted one if unset"
    )
