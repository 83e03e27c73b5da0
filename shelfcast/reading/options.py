"""What a user can say about a file where it cannot speak for itself."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import USUAL_NAMES, FiscalCalendar, Pattern, fiscal_calendar
from shelfcast.pipeline.core.settings.section import Section

FIELDS = ("date", "line", "item", "location", "quantity", "seasonal_group", "year", "quarter", "month", "week", "day")
_KEYS = "item location line"
KIND_FIELDS = {
    "stock": f"{_KEYS} on_hand available on_order in_transit committed backorders unavailable date status lot unit "
    "unit_size",
    "open_orders": f"{_KEYS} quantity outstanding received cancelled due reference status closed unit unit_size",
    "purchase_orders": f"{_KEYS} quantity approve status reference supplier source order_date ship_date due "
    "pack unit_cost",
    "customer_orders": f"{_KEYS} quantity outstanding shipped cancelled due customer reference extra status closed "
    "unit unit_size",
    "kits": "kit item quantity base_quantity",
    "receipts": f"{_KEYS} supplier ordered received promised quantity",
    "items": f"{_KEYS} lead_time lead_time_days lead_time_weeks service_level review_period unmet launch stop like "
    "like_factor replaces pack minimum unit_cost supplier price holding_cost shortage_cost maximum shelf_life "
    "weight volume source discontinued active status on_hand available on_order committed backorders unavailable",
    "suppliers": "supplier lead_time lead_time_days lead_time_weeks review_period order_days closed minimum_value "
    "load_weight load_volume",
    "locations": "location source lead_time lead_time_days lead_time_weeks review_period order_days like like_factor "
    "opens closes",
    "drivers": f"{_KEYS} period start end price regular_price open closed in_stock out_of_stock ignore",
    "adjustments": f"{_KEYS} period start end set add percent reason author",
    "groups": _KEYS,
    "dismissals": "id until reason author severity message undo",
}
"""What `--map KIND.FIELD` can name."""


def _rules_name_columns(rules: tuple[str, ...]) -> tuple[str, ...]:
    for rule in rules:
        if "=" not in rule:
            raise ValueError(f"it takes COLUMN=VALUE, such as Status=Paid, not {rule!r}")
    return rules


Rules = Annotated[tuple[str, ...], AfterValidator(_rules_name_columns)]


class FileOptions(Section):
    """For one kind of planner's file. Where dates, numbers and the code page are unset, those of the sales hold."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    keep: Rules = ()
    drop: Rules = ()


def checked_kinds(files: dict[str, FileOptions]) -> dict[str, FileOptions]:
    for kind, options in files.items():
        if kind not in KIND_FIELDS:
            raise ValueError(f"{kind!r} is not a kind of file; the kinds are {', '.join(KIND_FIELDS)}")
        for field in options.columns.keys() - (known := KIND_FIELDS[kind].split()):
            raise ValueError(f"{field!r} is not a field of {kind}; the fields are {', '.join(known)}")
    return files


def kind_and_rest(text: str, separator: str) -> tuple[str | None, str]:
    """`stock.item` is for the stock, and `item` for the sales."""
    kind, found, rest = text.partition(separator)
    kind = kind.strip().lower().replace("-", "_")
    return (kind, rest) if found and kind in KIND_FIELDS else (None, text)


def columns_by_kind(columns: Mapping[str, str]) -> dict[str | None, dict[str, str]]:
    """None for the sales. Some fields go by a second name."""
    found: dict[str | None, dict[str, str]] = {}
    for name, column in columns.items():
        kind, field = kind_and_rest(name, ".")
        found.setdefault(kind, {})[_SECOND_NAMES.get((kind, field), field)] = column
    return found


_SECOND_NAMES: dict[tuple[str | None, str], str] = {
    ("stock", "quantity"): "on_hand",
    ("open_orders", "date"): "due",
    ("customer_orders", "date"): "due",
    ("customer_orders", "delivered"): "shipped",
    ("kits", "part"): "item",
    ("kits", "component"): "item",
    ("items", "cost"): "unit_cost",
    ("drivers", "date"): "period",
    ("adjustments", "date"): "period",
}


class ReadOptions(Section):
    columns: dict[str, str] = Field(
        default_factory=dict, description='The column that holds each field, where it is not recognised; "" for none'
    )
    sheet: str | None = Field(default=None, description="The sheet of a workbook, by name or number; found if unset")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="The order of day, month and year in 01/02/24; found if unset"
    )
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark; found if unset")
    encoding: str | None = Field(default=None, description="The code page of text that is not Unicode, such as cp1250")
    first_period: str | None = Field(default=None, description="The date of the first of numbered periods: W0, d_1")
    calendar: Pattern | None = Field(default=None, description="A fiscal calendar: 4-4-5, 4-5-4, 5-4-4, 13x4 or months")
    year_start: str | None = Field(
        default=None, description='The first day of any fiscal year: "2024-02-04", or "FY25=2024-02-04" to name it'
    )
    period_names: str | None = Field(
        default=None, description='How fiscal periods are labelled, such as "{yyyy}-P{nn}"; as in the sales if unset'
    )
    keep: Rules = Field(default=(), description='Load only such rows: ["Status=Paid"]; "Status=*" for all')
    drop: Rules = Field(default=(), description='Leave such rows out: ["Customer=Staff"]')
    drivers: tuple[str, ...] = Field(
        default=(), description='Columns of the sales that are drivers: ["Price", "Promo"]'
    )
    item_list: str | None = Field(default=None, description="A file that gives each item's line or seasonal group")
    skip_bad_rows: bool = Field(default=False, description="Load the readable rows and keep the others for inspection")

    @property
    def fiscal(self) -> FiscalCalendar | None:
        return self.fiscal_named(None)

    def fiscal_named(self, names: str | None) -> FiscalCalendar | None:
        """`names` are those that the sales use."""
        if self.calendar is None and self.year_start is None:
            return None
        if self.calendar is None or self.year_start is None:
            raise ShelfcastError(
                "A fiscal calendar needs both --calendar (4-4-5, 4-5-4, 5-4-4, 13x4 or months) and --year-start DATE, "
                "the first day of any fiscal year. The US retail calendar is --calendar 4-5-4 --year-start 2024-02-04."
            )
        try:
            return fiscal_calendar(self.calendar, self.year_start, self.period_names or names or USUAL_NAMES)
        except ValueError as error:
            raise ShelfcastError(f"--year-start: {error}.") from None

    @field_validator("first_period", "year_start", mode="before")
    @classmethod
    def _as_text(cls, first: object) -> object:
        return f"{first:%Y-%m-%d}" if isinstance(first, date) else first

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        for field in columns:
            if field not in FIELDS:
                kind = next((kind for kind, fields in KIND_FIELDS.items() if field in fields.split()), None)
                other = f". For a planner's file, name its kind, as in {kind}.{field}" if kind else ""
                raise ValueError(f"{field!r} is not a field; the fields are {', '.join(FIELDS)}{other}")
        return columns
