"""How earlier forecasts did: each recent period, as it was last forecast before its sales were known."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.grains import Grain, plain_grain
from shelfcast.report.catalogue import Catalogue
from shelfcast.report.grids import read_grids, read_sales
from shelfcast.report.source import Source

RECORDED_PERIODS: dict[Grain, int] = {"day": 14, "week": 13, "month": 12, "quarter": 8, "year": 6}
Basis = Literal["published", "backfill", "backtest"]

_EARLIER = """
    WITH written AS (SELECT version, table_name, coalesce(rows_version, version) AS own FROM stored.materializations)
    SELECT made.last_period AS origin, made.horizon, sales.last_period > made.last_period AS hindsight,
        (SELECT own FROM written WHERE version = made.version AND table_name = 'forecast') AS forecast,
        (SELECT own FROM written WHERE version = planned.version AND table_name = 'demand_plan') AS demand_plan
    FROM history.on_calendar AS made JOIN stored.versions AS sales ON sales.version = made.sales_version
    LEFT JOIN (FROM history.on_calendar WHERE version IN (FROM history.last_planned)) AS planned
        ON planned.last_period = made.last_period
    WHERE made.version IN (FROM history.first_published) AND made.pruned_at IS NULL AND made.last_period < $origin
    ORDER BY 1 DESC
"""
# The versions are spelt out, so that DuckDB skips the others' rows.
_AS_MADE = """
    SELECT line, item, location, place, {column}[first:last] FROM stored.{table} JOIN runs USING (version)
    WHERE level = $level AND version IN ({versions})
"""
_REPLAYED = """
    SELECT line, item, location, place, [forecast] AS forecast, [step] AS step
    FROM recent_errors JOIN periods USING (period) WHERE origin = $origin AND level = $level
"""


class Judged(NamedTuple):
    step: int
    origin: int
    """The step from which it was forecast."""
    basis: Basis


class Score(NamedTuple):
    """Of some series over some periods. An error is the sum of the series' misses, as a share of the sales."""

    sold: float
    forecast: float
    plan: float
    forecast_error: float | None
    plan_error: float | None
    naive_error: float | None

    @classmethod
    def of(cls, sums: Floats) -> "Score":
        sold, forecast, plan, size, *misses = sums.tolist()
        return cls(sold, forecast, plan, *(miss / size if size else None for miss in misses))

    @property
    def miss(self) -> float | None:
        return self.forecast / self.sold - 1 if self.sold > 0 else None

    @property
    def plan_miss(self) -> float | None:
        return self.plan / self.sold - 1 if self.sold > 0 else None


@dataclass(frozen=True)
class TrackRecord:
    """Where no published forecast has met its sales yet, the backtest stands in. The grids' columns are `steps`."""

    steps: range
    """The recent periods, and then the horizon."""
    judged: list[Judged]
    forecast: Floats
    """As first published."""
    plan: Floats
    """As it stood when the next sales came."""
    sold: Floats
    naive: Floats
    season: int
    """How far back the naive forecast looks: one period, where the history is shorter than a season."""

    @classmethod
    def read(cls, source: Source, catalogue: Catalogue) -> "TrackRecord":
        steps = range(source.last(RECORDED_PERIODS[plain_grain(source.calendar.grain)]).start, source.horizon + 1)
        judged, forecast, plan = _published(source, catalogue, steps)
        if not judged:
            judged, forecast = _replayed(source, catalogue, steps)
            plan = np.full_like(forecast, np.nan)
        season = source.calendar.facts.season_length
        if not judged or _season_before(judged[-1], season) <= -source.calendar.length:
            season = 1
        spans = zip(*((each.step, each.origin, _season_before(each, season)) for each in judged), strict=True)
        sold, naive = np.full((2, *forecast.shape), np.nan)
        if judged:
            columns = [steps.index(each.step) for each in judged]
            sold[:, columns], last, seasonal = read_sales(source, catalogue.series, *spans)
            naive[:, columns] = np.where(np.isnan(seasonal), last, seasonal)
        return cls(steps, judged, forecast, plan, sold, naive, season)

    @property
    def is_backtest(self) -> bool:
        return bool(self.judged) and self.judged[-1].basis == "backtest"

    @property
    def has_plan(self) -> bool:
        """Whether any plan that is judged differed from its forecast."""
        columns = self.columns(self.judged)
        return not self.is_backtest and not np.allclose(
            self.plan[:, columns], self.forecast[:, columns], equal_nan=True
        )

    def columns(self, judged: list[Judged]) -> list[int]:
        return [self.steps.index(each.step) for each in judged]

    def sums(self, members: csr_array | None = None) -> Floats:
        """Row of `members` by judged period by what `Score.of` takes. By default the one row is the total."""
        grids = (self.sold, self.forecast, self.plan, self.naive)
        sold, forecast, plan, naive = (np.nan_to_num(grid[:, self.columns(self.judged)]) for grid in grids)
        terms = (sold, forecast, plan, np.abs(sold), *(np.abs(each - sold) for each in (forecast, plan, naive)))
        weights = np.ones((1, len(sold))) if members is None else members
        return np.stack([weights @ each for each in terms], axis=2)


def _season_before(judged: Judged, season: int) -> int:
    return judged.step - season * math.ceil((judged.step - judged.origin) / season)


def _published(source: Source, catalogue: Catalogue, steps: range) -> tuple[list[Judged], Floats, Floats]:
    earlier = [row | {"from": source.step_of(row["origin"])} for row in source.rows(_EARLIER).to_dicts()]
    chosen = {
        step: made
        for step in steps
        if (made := next((row for row in earlier if row["from"] < step <= row["from"] + row["horizon"]), None))
    }
    if not chosen:
        unknown = np.full((catalogue.series.height + 1, len(steps)), np.nan)
        return [], unknown, unknown

    def as_made(table: str, column: str) -> Floats:
        runs = []
        for made, group in groupby(steps, chosen.get):
            if made:
                run = [step - made["from"] for step in group]
                runs.append((made[table] or 0, steps.index(made["from"] + run[0]), run[0], run[-1]))
        frame = pl.DataFrame(runs, ["version", "place", "first", "last"], orient="row")
        sql = _AS_MADE.format(table=table, column=column, versions=", ".join(map(str, set(frame["version"]))))
        return read_grids(source, catalogue.series, len(steps), sql, runs=frame, level=catalogue.lowest)[0]

    forecast, plan = as_made("forecast", "forecast"), as_made("demand_plan", "plan")
    judged = [
        Judged(step, made["from"], "backfill" if made["hindsight"] else "published")
        for step, made in chosen.items()
        if step <= 0 and not np.isnan(forecast[:, steps.index(step)]).all()
    ]
    return judged, forecast, np.where(np.isnan(plan).all(axis=0), forecast, plan)


def _replayed(source: Source, catalogue: Catalogue, steps: range) -> tuple[list[Judged], Floats]:
    given = {"periods": source.periods(steps), "level": catalogue.lowest}
    forecast, ahead = read_grids(source, catalogue.series, len(steps), _REPLAYED, **given)
    furthest = np.nan_to_num(ahead[:-1]).max(axis=0).astype(int).tolist()
    return [Judged(step, step - far, "backtest") for step, far in zip(steps, furthest, strict=True) if far], forecast
