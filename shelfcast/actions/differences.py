"""How a table's figures differ before and after an action."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

if TYPE_CHECKING:
    from shelfcast.pipeline.evaluation import Evaluation
    from shelfcast.pipeline.plan.build import Plan


class Difference(NamedTuple):
    rows: pl.DataFrame
    """The keys of those that differ, with `was` and `now`. The largest change comes first."""
    was: float
    now: float
    """The sums over all rows."""
    are_known: tuple[bool, bool]
    """Whether any row had a figure before, and whether any has now."""


def difference(before: pl.DataFrame, after: pl.DataFrame) -> Difference:
    """Each has its keys, and then its figure. A row that one lacks is zero there."""
    keys = after.columns[:-1]
    was, now = (
        rows.group_by(keys).agg(pl.col(rows.columns[-1]).cast(pl.Float64).sum().alias(name))
        for name, rows in (("was", before), ("now", after))
    )
    both = was.join(now, on=keys, how="full", coalesce=True, nulls_equal=True)
    both, change = both.with_columns(pl.col("was", "now").fill_null(0.0)), (pl.col("now") - pl.col("was")).abs()
    changed = both.filter(change > 1e-9 * (1 + pl.col("was").abs())).sort(-change.round_sig_figs(9), *keys)
    are_known = (before[:, -1].count() > 0, after[:, -1].count() > 0)
    return Difference(changed, float(both["was"].sum()), float(both["now"].sum()), are_known)


def plan_difference(before: "Plan", after: "Plan", evaluation: "Evaluation") -> Difference:
    """Over the horizon."""
    calendar, horizon = evaluation.calendar, evaluation["horizon"]
    series, steps = np.divmod(np.arange(after.keys.height * horizon), horizon)
    cells = after.keys[series].with_columns(period=calendar.dates_of(calendar.length + steps))
    return difference(*(cells.with_columns(plan=each.plan[:, :horizon].ravel()) for each in (before, after)))
