"""What an address asks of the plan: a scope, filters, a grouping for the list, and a measure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from shelfcast.app.paging import matching, search_text
from shelfcast.app.screens.plan.dimensions import GROUP, ITEM, Dimensions, dimensions
from shelfcast.app.visit import NotFound, Visit, address
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted

MEASURES = {"units": "Units", "revenue": "Revenue", "margin": "Margin"}
STATUSES = {"active": "Active", "new": "New", "launch": "To be launched", "stopped": "Stopped"}
FILTERS = ("q", "abc_class", "status", "adjusted", "supplier")
WHOLE = "All items"


@dataclass(frozen=True)
class Selection:
    dimensions: Dimensions
    scope: dict[str, str]
    """A value for some columns, in the order in which they were drilled into."""
    filters: dict[str, str]
    measure: str
    asked_grouping: str | None

    @classmethod
    def of(cls, visit: Visit) -> "Selection":
        known = dimensions(visit.results)
        names = [name for name in visit.request.query_params if name in SERIES_KEYS or name.startswith(GROUP)]
        scope = {name: value for name in names if (value := visit.text(name))}
        for name in (name for name in scope if name not in (*known.titles, *SERIES_KEYS)):
            raise NotFound(f"The plan is not grouped by {quoted(name.removeprefix(GROUP))}. Open Plan from the menu.")
        if "item" in scope and scope.get("location") not in known.places.filter(column="location")["name"]:
            scope.pop("location", None)  # a warehouse has stock and alerts, but its plan is the item's
        filters = {name: value for name in FILTERS if (value := visit.text(name))}
        measure = next((name for name in MEASURES if name == visit.text("in")), "units")
        return cls(known, scope, filters, measure, visit.text("by"))

    @property
    def title(self) -> str:
        return self._steps()[-1][0]

    @property
    def full_title(self) -> str:
        return scope_name(self.scope)

    @property
    def found_noun(self) -> str:
        return "location" if "item" in self.scope and "location" in self.dimensions.titles else "item"

    @property
    def crumbs(self) -> list[tuple[str, str]]:
        return [(name, self.address(scope)) for name, scope in self._steps()[:-1]]

    @property
    def groupings(self) -> dict[str, tuple[str, ...]]:
        """Those that can split the scope, by their names in an address. An item has one line."""
        fixed = {*self.scope, *(ITEM if "item" in self.scope else ())}
        left = (tuple(column for column in each if column not in fixed) for each in self.dimensions.groupings)
        return {"+".join(columns): columns for columns in left if columns}

    @property
    def grouping(self) -> str | None:
        """That of the list. Without a choice, a search or a filter lists items."""
        usual = "location" if "item" in self.scope else "item" if self.filters or "line" in self.scope else "line"
        is_one_series = "item" in self.scope and ("location" in self.scope or "location" not in self.dimensions.titles)
        wanted = () if is_one_series else (self.asked_grouping, usual)
        return next((name for name in wanted if name in self.groupings), None)

    def grouping_title(self, name: str) -> str:
        return " and ".join(self.dimensions.titles[column] for column in self.groupings[name]).capitalize()

    def address(self, scope: Mapping[str, str | None], path: str = "/plan", **more: object) -> str:
        """Of another scope, in the same measure."""
        return address(path, **scope, **more, **{"in": None if self.measure == "units" else self.measure})

    def in_scope(self, series: pl.DataFrame) -> pl.DataFrame:
        return series.filter(*(pl.col(name) == value for name, value in self.scope.items()), True)

    def filtered(self, series: pl.DataFrame) -> pl.DataFrame:
        """Filters keep or drop whole items, so that an item's row can still be edited. Within an item, locations."""
        wanted, is_item = self.filters, "item" in self.scope
        if is_item and "q" in wanted:
            series = series.with_columns(search_text(*SERIES_KEYS))
        if "adjusted" in wanted:
            is_adjusted = pl.col("is_adjusted") if is_item else pl.col("is_adjusted").any().over(ITEM)
            series = series.filter(is_adjusted == (wanted["adjusted"] == "yes"))
        for name in wanted.keys() & {"abc_class", "status"}:
            series = series.filter(pl.col(name if is_item else f"item_{name}") == wanted[name])
        if "supplier" in wanted:
            series = series.join(self.dimensions.suppliers.filter(supplier=wanted["supplier"]), on=ITEM, how="semi")
        return matching(series, wanted.get("q"))

    def _steps(self) -> list[tuple[str, dict[str, str]]]:
        pairs = list(self.scope.items())
        return [(WHOLE, {}), *((value, dict(pairs[:count])) for count, (_, value) in enumerate(pairs, 1))]


def edit_scope(scope: Mapping[str, str]) -> dict[str, Any]:
    """As `Edits` takes it."""
    group = {name.removeprefix(GROUP): scope[name] for name in sorted(scope) if name.startswith(GROUP)}
    return {key: scope[key] for key in SERIES_KEYS if key in scope} | ({"group": group} if group else {})


def scope_of(edit: Mapping[str, Any]) -> dict[str, str]:
    """The reverse of `edit_scope`."""
    groups = {GROUP + name: value for name, value in (edit.get("group") or {}).items()}
    return groups | {key: edit[key] for key in SERIES_KEYS if edit.get(key)}


def scope_name(scope: Mapping[str, str]) -> str:
    """An item's name is enough without its line."""
    return " · ".join(value for name, value in scope.items() if name != "line" or "item" not in scope) or WHOLE
