"""The chart and the two grids of a selection: its own sums, and the plans of its parts."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shelfcast.actions.what_if import PlanEffect
from shelfcast.app.charts import curve, plan_chart
from shelfcast.app.paging import Page, matching, paged
from shelfcast.app.screens.plan.dimensions import GROUP, ITEM
from shelfcast.app.screens.plan.figures import Figures
from shelfcast.app.screens.plan.selection import STATUSES, Selection, edit_scope
from shelfcast.app.visit import Visit
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.report import words
from shelfcast.report.layers import tabled

_PLACES_SHOWN = 12
_MOST_CHARTED = 78  # past periods, unless the horizon is long; more would leave the plan too little room
_PARTLY = "A filter hides part of this sum, so you cannot type over it. Change its items, or use Change by %."


class Cell(NamedTuple):
    value: float
    mark: str = ""
    """`moved` by unsaved edits, or `adjusted` away from the forecast by saved ones."""
    note: str = ""

    @property
    def text(self) -> str:
        if math.isnan(self.value):
            return words.NOTHING
        text = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{round(self.value, 1) + 0.0:g}"
        return text.replace("-", words.MINUS)

    @property
    def plain(self) -> str:
        """For copying. It never has three decimals, which could be read as thousands."""
        return "" if math.isnan(self.value) else f"{round(self.value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


@dataclass
class Row:
    name: str
    cells: list[Cell]
    """Of the periods ahead."""
    total: Cell
    change: float | None = None
    past: list[Cell] = field(default_factory=list)
    scope: str | None = None
    """What an edit of its cells applies to, as JSON. Without it, they cannot be edited."""
    refusal: str | None = None
    link: str | None = None
    detail: str | None = None
    tags: list[str] = field(default_factory=list)


class Sheet:
    def __init__(self, visit: Visit, selection: Selection, effect: PlanEffect | None) -> None:
        self._visit, self._selection, self._source = visit, selection, visit.results.source
        self._figures = Figures.of(visit.results, selection.measure, effect)
        self._in_scope = selection.in_scope(self._figures.series)
        self._series = selection.filtered(self._in_scope)
        self.exists, self.is_empty = not self._in_scope.is_empty(), self._series.is_empty()
        self.past_steps = range(tabled(self._source).start, 1)
        self.periods = [self._source.period(step).isoformat() for step in self._source.ahead]

    @property
    def item(self) -> dict[str, Any] | None:
        """The keys of the scope's item, if it is published and so has a screen."""
        if "item" not in self._selection.scope:
            return None
        items = self._selection.in_scope(self._selection.dimensions.series).select(ITEM).unique()
        return items.row(0, named=True) | {"location": self._selection.scope.get("location")} if len(items) else None

    @property
    def found(self) -> pl.DataFrame:
        """The keys of the items that the filters find, or within an item, of its locations."""
        keys = [*ITEM, "location"] if "item" in self._selection.scope else ITEM
        return self._series.select(keys).unique(maintain_order=True)

    @property
    def left_out(self) -> int:
        return self._figures.left_out(_positions(self._series["position"]))

    @property
    def has_values(self) -> bool:
        return not np.isnan(self._sums["draft"]).all()

    @cached_property
    def places(self) -> list[tuple[str, str, str]]:
        """The kind, name and address of the lines, locations and groups that the search finds."""
        selection = self._selection
        if "q" not in selection.filters or "item" in selection.scope:
            return []
        found = matching(selection.dimensions.places, selection.filters["q"])
        within = (
            places.filter(pl.col("name").is_in(self._in_scope[column].unique().implode())).head(_PLACES_SHOWN)
            for (column,), places in found.group_by("column", maintain_order=True)
            if column not in selection.scope
        )
        return [
            (selection.dimensions.titles[column], name, selection.address(selection.scope | {column: name}))
            for places in within
            for column, name in places.select("column", "name").rows()
        ]

    @property
    def chart(self) -> dict[str, Any]:
        sums = {name: each[0] for name, each in self._sums.items()}
        sales = sums["sales"][-max(3 * self._source.horizon, min(3 * self._source.year, _MOST_CHARTED)) :]
        drawn = plan_chart(self._source, sums | {"planned": sums["saved"]}, len(sales))
        if (is_moved := np.append(False, _differs(sums["draft"], sums["saved"]))).any():
            is_drawn = np.convolve(is_moved, np.ones(3))[1:-1] > 0  # so that it leaves and rejoins the saved plan
            values, last = np.where(is_drawn, np.append(sales[-1], sums["draft"]), np.nan), len(sales) - 1
            drawn["curves"].append(curve("With unsaved changes", "draft", values, last) | {"joined": last})
        return drawn

    @property
    def own_rows(self) -> list[Row]:
        sums, count = {name: each[0] for name, each in self._sums.items()}, len(self.past_steps)
        last_year, none = sums["last_year"], [Cell(np.nan)] * count
        sales = Row(
            "Sales", _cells(np.full(len(self.periods), np.nan)), Cell(np.nan), past=_cells(sums["sales"][-count:])
        )
        earlier = Row(
            "Last year", _cells(last_year[count:]), Cell(last_year[count:].sum()), past=_cells(last_year[:count])
        )
        total = _total(sums["forecast"])
        forecast = Row("Forecast", _cells(sums["forecast"]), Cell(total), _change(total, sums["compared"]), none)
        plan = _plan_row("Plan", sums)
        plan.past = none
        self._allow_edits(
            plan, self._selection.scope, self._series.height == self._in_scope.height, self._series.height
        )
        return [sales, earlier, forecast, plan]

    @cached_property
    def page(self) -> Page:
        """Sorted by the saved plan, so that no row moves while it is edited. A launch that is unpublished leads."""
        saved, sort = self._figures.grids["saved"], (self._visit.text("sort") or "").removeprefix("-")
        at = _positions(self._series["position"])
        keys = {"total": np.nansum(saved, axis=1)[at], "compared": self._figures.grids["compared"][at, 0]}
        keys |= {sort: saved[at, self.periods.index(sort)]} if sort in self.periods else {}
        series = self._series.with_columns(pl.Series(name, each, nan_to_null=True) for name, each in keys.items())
        facts = pl.first("item_status", "status"), pl.col("is_adjusted").any()
        rows = series.group_by(self._columns, maintain_order=True).agg("position", pl.sum(*keys), *facts)
        is_new = pl.col("position").list.min() > self._selection.dimensions.series.height
        rows = rows.with_columns(
            name=pl.concat_str(self._named_by, separator=" · "),
            change=pl.when(pl.col("compared") > 0).then(pl.col("total") / pl.col("compared")),
            total=pl.when(is_new).then(math.inf).otherwise("total"),
        )
        return paged(self._visit, rows, ["name", "total", "change", *self.periods], "-total")

    @property
    def part_rows(self) -> list[Row]:
        selection, parts = self._selection, self.page.frame
        sums = self._figures.sums(list(map(_positions, parts["position"])), "forecast", "saved", "draft", "compared")
        sizes = self._in_scope.join(parts, self._columns, "semi").group_by(self._columns).len("size")
        kept = {name: value for name, value in selection.filters.items() if "item" not in self._columns}
        rows = []
        for at, part in enumerate(parts.join(sizes, self._columns, "left", maintain_order="left").to_dicts()):
            row = _plan_row(part["name"], {name: each[at] for name, each in sums.items()})
            scope = selection.scope | {column: part[column] for column in self._columns}
            self._allow_edits(row, scope, part["size"] == len(part["position"]), part["size"])
            row.link = selection.address(scope, **({} if "item" in scope else kept))
            row.detail = part["line"] if "item" in self._columns and "line" not in selection.scope else None
            status = part["item_status" if "item" in self._columns else "status"] if "item" in scope else "active"
            row.tags = [] if status == "active" else [STATUSES.get(status, status)]
            rows.append(row)
        return rows

    @property
    def _named_by(self) -> tuple[str, ...]:
        return self._selection.groupings[self._selection.grouping or ""]

    @property
    def _columns(self) -> list[str]:
        return list(dict.fromkeys(["line"] * ("item" in self._named_by) + list(self._named_by)))

    @cached_property
    def _sums(self) -> dict[str, Floats]:
        names = ("sales", "last_year", "compared", "forecast", "saved", "draft")
        return self._figures.sums([_positions(self._series["position"])], *names)

    def _allow_edits(self, row: Row, scope: Mapping[str, str], is_whole: bool, size: int) -> None:
        """A cell has one scope however it was reached, or else two edits of it would contradict each other."""
        if not is_whole:
            row.refusal = _PARTLY
            return
        for group in sorted(name for name in scope if name.startswith(GROUP)):
            wider = {name: value for name, value in scope.items() if name != group}
            if wider and self._figures.series.select(*wider).filter(**wider).height == size:
                scope = wider
        if "item" in scope and "line" not in scope and self._in_scope["line"].n_unique() == 1:
            scope = {**scope, "line": self._in_scope["line"][0]}
        row.scope = json.dumps(edit_scope(scope))


def _plan_row(name: str, sums: Mapping[str, Floats]) -> Row:
    stages = [np.append(sums[stage], _total(sums[stage])) for stage in ("draft", "saved", "forecast")]
    draft, saved, forecast = stages
    cells = []
    for at, (is_moved, is_adjusted) in enumerate(zip(_differs(draft, saved), _differs(saved, forecast), strict=True)):
        notes = [f"Saved plan: {Cell(saved[at]).text}"] * int(is_moved)
        notes += [f"Forecast: {Cell(forecast[at]).text}"] * int(is_adjusted)
        cells.append(Cell(draft[at], "moved" if is_moved else "adjusted" if is_adjusted else "", "\n".join(notes)))
    return Row(name, cells[:-1], cells[-1], _change(draft[-1], sums["compared"]))


def _cells(values: Floats) -> list[Cell]:
    return list(map(Cell, values.tolist()))


def _total(values: Floats) -> float:
    return math.nan if np.isnan(values).all() else float(np.nansum(values))


def _change(total: float, compared: Floats) -> float | None:
    """None if sales began only after the start of the compared span."""
    earlier, first = compared
    return float(total / earlier - 1) if earlier > 0 and not np.isnan(first + total) else None


def _differs(values: Floats, others: Floats) -> Bools:
    """Beyond the precision in which the plan is stored."""
    return ~np.isclose(np.nan_to_num(values), np.nan_to_num(others), rtol=5e-7, atol=1e-4)


def _positions(positions: pl.Series) -> Ints:
    return positions.to_numpy().astype(np.int64)
