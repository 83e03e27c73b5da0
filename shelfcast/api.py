"""The whole pipeline on a frame in memory, with no home, warehouse or Dagster."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from shelfcast.config import Config, merged
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings.groupings import further_columns
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.decisions import Decision, Load
from shelfcast.pipeline.history.plausibility import doubts
from shelfcast.pipeline.history.replay import replay
from shelfcast.pipeline.stages import TABLES
from shelfcast.reading import read_frame
from shelfcast.reading.options import columns_by_kind
from shelfcast.running.unused_settings import unused_settings
from shelfcast.sources.kinds import drivers as drivers_kind
from shelfcast.sources.kinds import groups as groups_kind
from shelfcast.sources.planner_frames import given_in_memory, listed


class Results(Mapping[str, Any]):
    """The result tables by name, as frames of the kind that was given. Each is made when it is first asked for."""

    def __init__(self, evaluation: Evaluation, notes: list[str], as_pandas: bool) -> None:
        self.origin: date = evaluation.calendar.last
        self.grain: Grain = evaluation.calendar.grain
        self.notes = notes
        self._evaluation, self._as_pandas = evaluation, as_pandas
        self._made: dict[str, pl.DataFrame] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(f"There is no table {name!r}. The tables are: {', '.join(self)}.")
        if name not in self._made:
            self._made[name] = self._evaluation.frame(name)
        return self._made[name].to_pandas() if self._as_pandas else self._made[name].clone()

    def __contains__(self, name: object) -> bool:
        return name in TABLES

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)

    def __repr__(self) -> str:
        return f"<Results from the {self.grain} of {self.origin}, with the tables {', '.join(self)}>"


def forecast(
    sales: Any,
    *,
    horizon: int | None = None,
    as_of: date | str | None = None,
    lead_time: float | str | None = None,
    service_level: float | str | None = None,
    grain: Grain | None = None,
    calendar: str | None = None,
    year_start: date | str | None = None,
    columns: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
    items: Any = None,
    drivers: Any = None,
    driver_columns: str | Sequence[str] | None = None,
    holidays: str | Sequence[str] | None = None,
    adjustments: Any = None,
    stock: Any = None,
    open_orders: Any = None,
    groups: Any = None,
    receipts: Any = None,
    suppliers: Any = None,
    dismissals: Any = None,
    purchase_orders: Any = None,
    customer_orders: Any = None,
    kits: Any = None,
    budget: float | None = None,
    locations: Any = None,
) -> Results:
    """Forecast a pandas or polars frame with the columns `date, line, item, quantity`, and optionally `location`.

    `as_of` is a day in the last period that the forecast may see. `columns` names the column that holds a field, as in
    `{"item": "SKU", "stock.on_hand": "Free"}`. `settings` is nested like `shelfcast.toml`; the other arguments win.
    `items` and the arguments after it are a planner's inputs: each a frame, a path, or a list of those.
    `groups` may also name columns to forecast sums by, as in `["brand", "brand+region"]`.
    `driver_columns` names columns of the sales that are drivers, and `holidays` a country or region, as `"US-CA"`.
    `budget` is the most that the orders may cost.
    Bad input or settings raise `ShelfcastError`.
    """
    as_pandas = _is_pandas(sales)
    if not isinstance(settings, Mapping | None):
        raise ShelfcastError('settings must be a dict, such as {"horizon": 6}. Read a settings file with tomllib.')
    terms = _given(lead_time=lead_time, service_level=service_level, budget=budget)
    by_kind: Mapping[str | None, Any] = columns_by_kind(columns) if isinstance(columns, Mapping) else {None: columns}
    reading = _given(
        columns=by_kind.get(None), drivers=listed(driver_columns) or None, calendar=calendar, year_start=year_start
    )
    groupings, group_files = _groupings_and_files(groups)
    arguments = _given(horizon=horizon, grain=grain, holidays=holidays, stock=terms, input=reading)
    arguments |= _given(groups=groupings or None, files={kind: {"columns": by_kind[kind]} for kind in by_kind if kind})
    values = merged(settings or {}, arguments)
    config = _config(values)
    sales = sales.collect() if isinstance(sales, pl.LazyFrame) else sales
    read = read_frame(sales, config.input, groups=further_columns(config.groups))
    fiscal = config.input.fiscal_named(read.learnt.get("period_names"))
    history = replay([Load(1, read.name, read.rows, read.grain)], {1: Decision(1)}, config.same_items)
    panel, panel_notes = build_panel(history.rows, history.grain, config.grain, fiscal)
    if as_of is not None:
        panel = _until(panel, _day(as_of))
    inputs = _given(items=items, locations=locations, adjustments=adjustments, stock=stock, open_orders=open_orders)
    inputs |= _given(suppliers=suppliers, receipts=receipts, dismissals=dismissals, purchase_orders=purchase_orders)
    inputs |= _given(customer_orders=customer_orders, kits=kits)
    inputs["groups"] = [*listed(groups_kind.in_sales(read)), *group_files]
    inputs["drivers"] = [*listed(drivers_kind.in_sales(read)), *listed(drivers)]
    given, given_notes = given_in_memory(config, panel, inputs, values)
    evaluation = Evaluation(panel, given.settings, given.sources(panel.calendar))
    unused = unused_settings(evaluation.settings, panel.keys, evaluation["raw_locations"])
    notes = [*read.notes, *map(str, panel_notes), *unused, *given_notes]
    notes += [*history.notes, *doubts(panel, date.today()), *evaluation.notes()]
    return Results(evaluation, notes, as_pandas)


def _is_pandas(sales: object) -> bool:
    if isinstance(sales, pl.DataFrame | pl.LazyFrame):
        return False
    if "pandas" in sys.modules and isinstance(sales, sys.modules["pandas"].DataFrame):
        return True
    raise ShelfcastError(
        f"The sales must be a pandas or polars frame, not {type(sales).__name__}. "
        "Read a file first, as in pandas.read_csv(path)."
    )


def _groupings_and_files(groups: Any) -> tuple[list[str], list[Any]]:
    """Text names columns, unless it is the path of a file."""
    groupings, files = list[str](), list[Any]()
    for each in listed(groups):
        is_path = isinstance(each, str) and bool(Path(each).suffix) and Path(each).expanduser().is_file()
        (groupings if isinstance(each, str) and not is_path else files).append(each)
    return groupings, files


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _config(values: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        name = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            raise ShelfcastError(f"{name} is not a setting. They are listed in docs/commands.md.") from None
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        raise ShelfcastError(f"{name} cannot be {problem['input']!r}: {reason}.") from None


def _day(as_of: date | str) -> date:
    """A month or a year stands for its first day."""
    text = str(as_of)
    try:
        return datetime.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), "")).date()
    except ValueError:
        raise ShelfcastError(f'as_of cannot be {as_of!r}. Give a date, or text such as "2024-06-30".') from None


def _until(panel: Panel, day: date) -> Panel:
    calendar = panel.calendar
    index = calendar.index_of(day)
    if not 0 <= index < calendar.length:
        raise ShelfcastError(
            f"as_of is {day}, but the complete {calendar.grain}s of sales run from {calendar.first} to "
            f"{calendar.last}. Give a day in one of them."
        )
    return panel.until(index + 1)
