"""Each series' figures in one measure: as published, with the saved changes, and with the unsaved edits."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.actions.what_if import PlanEffect
from shelfcast.app.paging import search_text
from shelfcast.app.results import Results, per_publication
from shelfcast.app.screens.plan.dimensions import GROUP, ITEM, dimensions
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.grids import add_up

_STAGES = {"saved": "before", "draft": "after"}


@dataclass(frozen=True)
class Figures:
    series: pl.DataFrame
    """As in `Dimensions`, followed by the launches that are not published yet."""
    grids: dict[str, Floats]
    """By a series' `position` and period: `sales`, `last_year`, `compared`, `forecast`, `saved`, `draft` and `units`.

    `units` is the draft in units. NaN is no value, as for money without a price.
    """

    @classmethod
    def of(cls, results: Results, measure: str, effect: PlanEffect | None) -> "Figures":
        grids = _in_units(results) if measure == "units" else _in_money(results)[measure]
        published = cls(dimensions(results).series, grids)
        if effect is None or effect.cells.is_empty():
            return published
        cells = effect.cells.join(results.source.periods(results.source.ahead), on="period")
        return published._with_launches(cells, effect)._with_changes(cells, measure)

    def sums(self, members: list[Ints], *names: str) -> dict[str, Floats]:
        """A row for each array of positions."""
        ends, positions = np.cumsum([0, *map(len, members)]), np.concatenate([np.zeros(0, np.int64), *members])
        weights = csr_array((np.ones(len(positions)), positions, ends), shape=(len(members), len(self.grids["saved"])))
        return dict(zip(names, add_up(weights, (self.grids[name] for name in names)), strict=True))

    def left_out(self, positions: Ints) -> int:
        """How many of these series have units in the plan, but no value in this measure."""
        lacks = (self.grids["units"][positions] > 0) & np.isnan(self.grids["draft"][positions])
        return int(np.count_nonzero(lacks.any(axis=1)))

    def _with_launches(self, cells: pl.DataFrame, effect: PlanEffect) -> "Figures":
        new = cells.select(SERIES_KEYS).unique().join(self.series, SERIES_KEYS, "anti", nulls_equal=True)
        if new.is_empty():
            return self
        if groups := {name.removeprefix(GROUP): name for name in self.series.columns if name.startswith(GROUP)}:
            found = pl.concat(effect.sums({"item": item}, *SERIES_KEYS, *groups) for item in new["item"].unique())
            found = found.unique(SERIES_KEYS).select(*SERIES_KEYS, *groups).rename(groups)
            new = new.join(found, SERIES_KEYS, "left", nulls_equal=True)
        new = new.sort(SERIES_KEYS).with_row_index("position", len(self.grids["saved"]))
        new = new.with_columns(search_text(*ITEM), status=pl.lit("launch"), item_status=pl.lit("launch"))
        more = ((0, new.height), (0, 0))
        grids = {name: np.pad(grid, more, constant_values=np.nan) for name, grid in self.grids.items()}
        return Figures(pl.concat([self.series, new.with_columns(is_adjusted=False)], how="diagonal"), grids)

    def _with_changes(self, cells: pl.DataFrame, measure: str) -> "Figures":
        cells = cells.join(self.series.select(*SERIES_KEYS, "position"), SERIES_KEYS, nulls_equal=True)
        grids, at = dict(self.grids), (cells["position"].to_numpy(), cells["place"].to_numpy())
        columns = {name: f"{measure}_{stage}" for name, stage in _STAGES.items()} | {"units": "units_after"}
        for name, column in columns.items():
            grids[name] = grids[name].copy()
            grids[name][at] = cells[column].to_numpy()
        waiting = cells.filter(pl.col("units_before") != pl.col("units_published"))["position"].unique()
        is_adjusted = pl.col("is_adjusted") | pl.col("position").is_in(waiting.implode())
        return replace(self, series=self.series.with_columns(is_adjusted), grids=grids)


def _in_units(results: Results) -> dict[str, Floats]:
    curves, totals = results.layers.curves[0].grids, results.layers.totals[0].grids
    plan = curves["planned"][:, -results.source.horizon :]
    own = {name: curves[name] for name in ("sales", "last_year", "forecast")}
    compared = np.hstack([totals["compared"], totals["first_compared"]])
    return own | {"compared": compared, "saved": plan, "draft": plan, "units": plan}


@per_publication
def _in_money(results: Results) -> dict[str, dict[str, Floats]]:
    """Past prices are not known, so sales are valued at the plan's average price or margin."""
    units, measures = _in_units(results), {}
    for measure in ("revenue", "margin"):
        plan = results.money.grids.get(f"plan_{measure}", np.full(units["units"].shape, np.nan))
        average = ratio(np.nansum(plan, axis=1), np.nansum(units["units"] * ~np.isnan(plan), axis=1))[:, None]
        own = ratio(plan, units["units"])
        grids: dict[str, Floats] = {name: units[name] * average for name in ("sales", "last_year", "compared")}
        grids["forecast"] = units["forecast"] * np.where(np.isnan(own), average, own).astype(np.float64)
        measures[measure] = units | grids | {"saved": plan, "draft": plan}
    return measures
