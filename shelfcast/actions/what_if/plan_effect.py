"""The plan in units and money: as published, with the saved changes, and with a planner's edits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.actions.plan_edits import Scope
from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUPS, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.settings.groupings import column_key
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.plan.items import fact_of

MEASURES = ("units", "revenue", "margin")
STAGES = ("published", "before", "after")


@dataclass(frozen=True)
class PlanFigures:
    keys: pl.DataFrame
    periods: Dates
    values: dict[str, Floats]
    """By measure: series by period of the horizon, with NaN where there is no price or no cost."""

    @classmethod
    def of(cls, evaluation: Evaluation) -> "PlanFigures":
        plan, prices, horizon = evaluation["plan"], evaluation["selling_prices"], evaluation["horizon"]
        units, cost = plan.plan[:, :horizon], fact_of(evaluation["raw_items"], plan.keys, "unit_cost").to_numpy()
        revenue = units * (np.nan if prices is None else prices)
        margin = revenue - units * np.where(cost > 0, cost, np.nan)[:, None]
        periods = evaluation.calendar.dates(horizon)[-horizon:]
        return cls(plan.keys, periods, dict(zip(MEASURES, (units, revenue, margin), strict=True)))


class PlanEffect:
    """Its frames have nine figures: `units`, `revenue` and `margin`, each with `_published`, `_before` and `_after`.

    As in the table `plan_value`, money is summed over the series that have a price or a cost, and is null if none has.
    A series that a stage lacks, such as a launch, has 0 units there.
    """

    def __init__(self, published: PlanFigures, before: PlanFigures, after: PlanFigures) -> None:
        stages, self._periods = (published, before, after), after.periods
        self._keys = after.keys
        if not all(each.keys is after.keys for each in stages):
            every = pl.concat([each.keys for each in stages], how="diagonal")
            self._keys = every.unique(SERIES_KEYS, keep="last").sort(SERIES_KEYS)
        laid_out = [self._laid_out(each) for each in stages]
        self._values = {
            f"{measure}_{stage}": values[measure]
            for measure in MEASURES
            for stage, values in zip(STAGES, laid_out, strict=True)
        }

    @cached_property
    def totals(self) -> dict[str, float | None]:
        """The nine figures, over all series and the whole horizon."""
        return {name: None if np.isnan(each).all() else float(np.nansum(each)) for name, each in self._values.items()}

    @cached_property
    def cells(self) -> pl.DataFrame:
        """`line, item, location, period` and the nine figures, wherever the three stages do not all agree."""
        differs = np.zeros((self._keys.height, len(self._periods)), np.bool_)
        for measure in MEASURES:
            published, before, after = (np.nan_to_num(self._values[f"{measure}_{stage}"]) for stage in STAGES)
            differs |= (published != before) | (before != after)
        series, step = differs.nonzero()
        figures = (pl.Series(name, each[differs], nan_to_null=True) for name, each in self._values.items())
        return self._keys.select(SERIES_KEYS)[series].with_columns(pl.Series("period", self._periods[step]), *figures)

    def sums(self, scope: Mapping[str, object] | Scope | None = None, *by: str) -> pl.DataFrame:
        """The scope's plan in every period, changed or not: the columns `by`, `period`, and the nine figures.

        `by` takes `line`, `item`, `location` and the columns of groups. Without any, there is one sum a period.
        """
        series, steps = matches(Scope.of(scope).frame, self._keys).series, len(self._periods)
        keys = self._keys[series].select(*map(self._column, by), _at=pl.int_range(pl.len()))
        groups = keys.group_by(by).agg("_at").sort(by) if by else keys.select(pl.col("_at").implode())
        members = series[groups["_at"].explode().drop_nulls().to_numpy()]
        group = np.repeat(np.arange(groups.height), groups["_at"].list.len().to_numpy())
        figures = [_known_sums(each[members], group, groups.height).alias(name) for name, each in self._values.items()]
        rows = groups[np.arange(groups.height).repeat(steps)]
        return rows.with_columns(pl.Series("period", np.tile(self._periods, groups.height)), *figures).drop("_at")

    def _column(self, name: str) -> pl.Expr:
        if name in SERIES_KEYS:
            return pl.col(name)
        opening = f"{column_key(name)}="
        if GROUPS not in self._keys or not any(tag.startswith(opening) for tag in self._keys[GROUPS][0]):
            raise ShelfcastError(f"The plan is not grouped by {quoted(name)}. Choose another grouping.")
        tag = pl.col(GROUPS).list.filter(pl.element().str.starts_with(opening)).list.first()
        return tag.str.strip_prefix(opening).alias(name)

    def _laid_out(self, figures: PlanFigures) -> dict[str, Floats]:
        if figures.keys is self._keys:
            return figures.values
        own = figures.keys.select(*SERIES_KEYS, at=pl.int_range(pl.len()))
        rows = self._keys.join(own, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")["at"].fill_null(-1)
        return {
            name: np.pad(each, ((0, 1), (0, 0)), constant_values=0.0 if name == "units" else np.nan)[rows.to_numpy()]
            for name, each in figures.values.items()
        }


def _known_sums(values: Floats, group: Ints, count: int) -> pl.Series:
    is_known = ~np.isnan(values)
    sums = np.where(sum_by(is_known * 1.0, group, count) > 0, sum_by(np.nan_to_num(values), group, count), np.nan)
    return pl.Series(sums.ravel(), nan_to_null=True)
