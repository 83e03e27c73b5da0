"""What a planner has changed and not yet saved: rows as a screen sends them, and the planners' files that they make.

Each row has a `kind`. Dates are ISO text or dates, and an empty value is the same as none.

| Kind | Fields |
|---|---|
| `adjustment` | A scope; a time; one of `set`, `add` and `percent`; `total` if the amount is for the span as a whole |
| `promotion` | A scope; a time; `driver`; a `value` (1 if none, 0 to cancel) or a `label`; `exact_days` |
| `launch` | `item`, `start`; `line`, `like` or `replaces`; `location`, `like_factor`; the terms below |
| `stop` | A scope other than the total; `start`, the first day without sales |
| `mark` | A scope; a time in the past; `driver`: `in_stock` for a stock-out, `ignore`, or the name of a peak's cause |

A scope is any of `line`, `item`, `location` and `group`, as in `{"brand": "Acme"}`. With none, it is the total.
A time is `period`, or `start` and `end`. A date stands for the period that holds it, unless `exact_days` is set.
A launch may have a `price`, a `unit_cost` and a `supplier`.
The driver `price` takes the shelf price as its value. Of two rows that set the same cell, the later wins.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR, ROW_KEYS, described, matches, unmatched
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.settings.groupings import column_key
from shelfcast.pipeline.drivers.values import IN_STOCK, OPEN, PRICE, REGULAR_PRICE
from shelfcast.pipeline.plan.adjustments import AMOUNTS
from shelfcast.pipeline.plan.items import facts_of
from shelfcast.sources.draft import Draft
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.kinds.item_effects import followed_items
from shelfcast.sources.kinds.kind import IN_APP, PlannerFile

MOST_EDITS = 20_000
_LARGEST = 1e12
_NUMBERS = (*AMOUNTS, "value", "like_factor", "price", "unit_cost")
_Name = Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")]
_Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))]
_Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
_Positive = Annotated[float, Field(gt=0, le=_LARGEST)]


class _Fields(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _tidied(cls, row: Any) -> Any:
        if not isinstance(row, Mapping):
            return row
        for name in (name for name in _NUMBERS if isinstance(row.get(name), bool)):
            raise ValueError(f"{name} is {quoted(row[name])}, but should be a number")
        return {name: value for name, value in row.items() if value not in (None, "", {})}


class Scope(_Fields):
    """Some of the plan's series. Without any field, all of them."""

    line: _Name | None = None
    item: _Name | None = None
    location: _Name | None = None
    group: dict[_Name, _Name] | None = None

    @classmethod
    def of(cls, fields: "Mapping[str, object] | Scope | None") -> "Scope":
        try:
            return fields if isinstance(fields, Scope) else Scope.model_validate(fields or {})
        except ValidationError as error:
            raise ShelfcastError(f"That is no part of the plan: {_fault(error)}") from None

    @property
    def row_keys(self) -> dict[str, str | None]:
        """As planners' rows have them."""
        values = {
            column_key(title): value.replace(GROUP_SEPARATOR, ", ") for title, value in (self.group or {}).items()
        }
        group = GROUP_SEPARATOR.join(f"{column}={values[column]}" for column in sorted(values))
        return {key: getattr(self, key) for key in SERIES_KEYS} | {GROUP: group or None}

    @property
    def frame(self) -> pl.DataFrame:
        return pl.DataFrame([self.row_keys], schema=dict.fromkeys(ROW_KEYS, pl.String))


class _Timed(Scope):
    period: _Day | None = None
    start: _Day | None = None
    end: _Day | None = None

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if (self.start, self.end).count(None) != (2 if self.period else 0):
            raise ValueError("it needs either a period, or a start and an end")
        if self.start and self.end and self.end < self.start:
            raise ValueError("it ends before it starts")
        return self

    def span(self, calendar: Calendar, exact_days: bool = False) -> dict[str, date]:
        start, end = self.period or self.start, self.period or self.end
        assert start and end
        self._require_time(calendar, start, end)
        if exact_days:
            return {"start": start, "end": end}
        after = calendar.date_of(calendar.index_of(end) + 1)
        return {"start": calendar.date_of(calendar.index_of(start)), "end": after - timedelta(days=1)}

    def _require_time(self, calendar: Calendar, start: date, end: date) -> None:
        if start < (ahead := calendar.date_of(calendar.length)):
            raise ShelfcastError(
                f"The change to {described(self.row_keys)} on {start} is in the past: the plan starts on {ahead}. "
                "Give a later period."
            )


class Adjustment(_Timed):
    kind: Literal["adjustment"]
    set: Annotated[float, Field(ge=0, le=_LARGEST)] | None = None
    add: _Number | None = None
    percent: Annotated[float, Field(ge=-100, le=1e6)] | None = None
    total: bool = False

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.set, self.add, self.percent).count(None) != 2:
            raise ValueError("it needs exactly one of set, add and percent")
        return self


class Promotion(_Timed):
    kind: Literal["promotion"]
    driver: _Name
    value: _Number | None = None
    label: _Name | None = None
    exact_days: bool = False

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        if self.label and self.value is not None:
            raise ValueError("it takes a value or a label, and not both")
        if self.driver.lower() in (PRICE, REGULAR_PRICE) and not (self.value or 0) > 0:
            raise ValueError("a price must be above 0")
        if self.driver.lower() == OPEN and (self.value is None or not 0 <= self.value <= 1):
            raise ValueError("the share of the time that is open must be from 0 to 1")
        return self


class Mark(_Timed):
    """Says why some past sales were unusual. The forecast is fitted anew."""

    kind: Literal["mark"]
    driver: Annotated[str, Field(max_length=60, pattern=r"^\w(?:[\w '&%/.-]*[\w%.])?$")]

    @model_validator(mode="after")
    def _takes_no_value(self) -> Self:
        if self.driver.lower() in (PRICE, REGULAR_PRICE, OPEN):
            raise ValueError(f"{quoted(self.driver)} takes a figure, and so cannot name a cause. Choose another name")
        return self

    def _require_time(self, calendar: Calendar, start: date, end: date) -> None:
        if start < calendar.date_of(0) or end >= calendar.date_of(calendar.length):
            raise ShelfcastError(
                f"Only periods with sales can be marked, which are those from {calendar.date_of(0)} to {calendar.last}."
            )


class Launch(_Fields):
    kind: Literal["launch"]
    item: _Name
    start: _Day
    line: _Name | None = None
    location: _Name | None = None
    like: _Name | None = None
    like_factor: _Positive | None = None
    replaces: _Name | None = None
    price: _Positive | None = None
    unit_cost: _Positive | None = None
    supplier: _Name | None = None

    @model_validator(mode="after")
    def _can_be_planned(self) -> Self:
        if not self.item.strip() or self.item != self.item.strip():
            raise ValueError("the item's name must not begin or end with a space")
        if self.item in (self.like, self.replaces):
            raise ValueError("an item cannot follow itself")
        if self.like_factor and not (self.like or self.replaces):
            raise ValueError("a factor needs the item that it is like, or that it replaces")
        return self


class Stop(Scope):
    kind: Literal["stop"]
    start: _Day

    @model_validator(mode="after")
    def _is_not_of_all(self) -> Self:
        if not any(self.row_keys.values()):
            raise ValueError("a stop needs an item, a line, a location or a group")
        return self


Edit = Adjustment | Promotion | Mark | Launch | Stop
_EDIT: TypeAdapter[Edit] = TypeAdapter(Annotated[Edit, Field(discriminator="kind")])


@dataclass(frozen=True)
class Edits:
    """In the order in which they were made. False if there are none."""

    rows: tuple[Edit, ...] = ()

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, object]]) -> Self:
        """Checks the form of each row. Whether it fits the plan is checked when it is tried or saved."""
        edits = []
        for number, row in enumerate(rows, 1):
            if number > MOST_EDITS:
                raise ShelfcastError(f"These are over {MOST_EDITS:,} changes. Save them in parts, or load a file.")
            try:
                edits.append(_EDIT.validate_python(row))
            except ValidationError as error:
                raise ShelfcastError(f"Change {number} cannot be used: {_fault(error)}") from None
        return cls(tuple(edits))

    def __len__(self) -> int:
        return len(self.rows)

    def tried(self, draft: Draft, reason: str | None = None) -> tuple[Draft, list[PlannerFile]]:
        """The draft with these edits, and the files that they make. Raises if one does not fit."""
        files = []
        for kind, rows_of in (("items", self._items), ("drivers", self._drivers), ("adjustments", self._adjustments)):
            if rows := rows_of(draft):  # each kind may name what those before it bring
                frame = pl.DataFrame(
                    [row | {"row": at, "reason": reason} for at, row in enumerate(rows, 1)], kind_named(kind).schema
                )
                files.append(PlannerFile(kind, IN_APP, frame))
                if kind != "items":
                    _require_matched(frame, draft)
                draft = draft.after(files[-1])
                if kind == "items":
                    _require_lives(frame, draft)
        return draft, files

    def _items(self, draft: Draft) -> list[dict[str, Any]]:
        """`given` names only what was typed, so the item's other terms stay."""
        rows: dict[tuple[str | None, ...], dict[str, Any]] = {}
        launched = {edit.item for edit in self.rows if isinstance(edit, Launch)}
        for edit in self.rows:
            if isinstance(edit, Launch):
                _require_new(edit, launched, draft)
                keys = {key: getattr(edit, key, None) for key in ROW_KEYS}
                fields = edit.model_dump(exclude={"kind", "start", *ROW_KEYS}, exclude_none=True)
                fields["launch"] = edit.start
            elif isinstance(edit, Stop):
                if edit.item not in launched:
                    _require_matched(edit.frame, draft)
                keys, fields = edit.row_keys, {"stop": edit.start}
            else:
                continue
            rows.setdefault(tuple(keys.values()), {}).update(fields)
        return [
            dict(zip(ROW_KEYS, keys, strict=True)) | fields | {"given": ",".join(fields)}
            for keys, fields in rows.items()
        ]

    def _drivers(self, draft: Draft) -> list[dict[str, Any]]:
        """With no `file`, they replace no other load's plan."""
        promotions = [edit for edit in self.rows if isinstance(edit, Promotion)]
        names = {name.lower(): name for name in draft.driver_names} if promotions else {}
        for edit in (edit for edit in promotions if edit.driver.lower() not in names):
            raise ShelfcastError(
                f"Nothing is known of {quoted(edit.driver)}, so its effect cannot be told. Choose one of "
                f"{some_names(names.values(), 10)}, or change the plan by a percentage."
            )
        marks = [
            edit.row_keys
            | edit.span(draft.calendar)
            | {"driver": edit.driver, "value": float(edit.driver != IN_STOCK), "lapses": True, "holds": False}
            for edit in self.rows
            if isinstance(edit, Mark)
        ]
        return marks + [
            edit.row_keys
            | edit.span(draft.calendar, edit.exact_days)
            | {"driver": names[edit.driver.lower()], "value": 1.0 if edit.value is None else edit.value}
            | {"label": edit.label, "lapses": True, "holds": False}
            for edit in promotions
        ]

    def _adjustments(self, draft: Draft) -> list[dict[str, Any]]:
        return [
            edit.row_keys
            | edit.span(draft.calendar)
            | {name: getattr(edit, name) for name in AMOUNTS}
            | {"is_total": edit.total or edit.period is not None, "source": IN_APP}
            for edit in self.rows
            if isinstance(edit, Adjustment)
        ]


def _require_matched(rows: pl.DataFrame, draft: Draft) -> None:
    for row in rows.filter(unmatched(rows, draft.series)).iter_rows(named=True):
        raise ShelfcastError(f"Nothing in the plan matches {described(row)}. Check the spelling.")


def _require_new(launch: Launch, launched: set[str], draft: Draft) -> None:
    sold, series = draft.panel.keys.filter(draft.panel.first_sale < draft.calendar.length), draft.series
    if sold.filter(item=launch.item, **({"location": launch.location} if launch.location else {})).height:
        raise ShelfcastError(f"{quoted(launch.item)} has sales already. Give the new item another name.")
    for name in (launch.like, launch.replaces):
        if name and name not in launched and name not in series["item"]:
            raise ShelfcastError(f"No item is named {quoted(name)}. Choose one that is in the plan.")
    if launch.location and launch.location not in series["location"]:
        raise ShelfcastError(f"No location is named {quoted(launch.location)}. Choose one that is in the plan.")
    if launch.line and launch.line not in series["line"] and not (launch.like or launch.replaces):
        raise ShelfcastError(f"No line is named {quoted(launch.line)}. For a new line, say which item it is like.")


def _require_lives(rows: pl.DataFrame, draft: Draft) -> None:
    """The draft has the rows."""
    items = draft.known.items
    assert items is not None
    followed_items(items, draft.panel)
    launches = rows.drop_nulls("launch")
    for item in launches.filter(unmatched(launches, draft.series))["item"]:
        raise ShelfcastError(
            f"{quoted(item)} would not be in the plan. Give its line or an item that it is like, and a launch that "
            "is not long past. It must not be stopped or discontinued."
        )
    facts = facts_of(draft.series[matches(rows, draft.series).series], items)
    for item in facts.filter(pl.col("item").is_in(rows["item"].implode()), pl.col("stop") <= pl.col("launch"))["item"]:
        raise ShelfcastError(f"{quoted(item)} would stop before its launch. Move one of the two.")


def _fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    if fault["type"].startswith("union_tag"):
        return "its kind must be adjustment, promotion, mark, launch or stop."
    if fault["type"] == "value_error":
        return f"{fault['ctx']['error']}."
    field = next((str(each) for each in reversed(fault["loc"])), "the row")
    if fault["type"] in ("missing", "extra_forbidden"):
        return f"it needs a value for {field}." if fault["type"] == "missing" else f"{quoted(field)} is no field of it."
    return f"{field} is {quoted(fault['input'])}, but {fault['msg'].replace('Input ', '').replace('String ', '')}."
