"""Each group's own forecast from one origin, and how far it lies from that of its series.

Only steady series are summed. A launch, a stop or an upheaval in one series is known best to that series.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.groups import Groups
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Tree, build_tree
from shelfcast.pipeline.models.fitting import fit_origin

OWN_MODELS = ("damped_trend", "theta_recent", "reverting", "reverting_recent")  # as good here as all of the blend's
_BLOCK = 3000  # sums
_ALWAYS_AFFORDED, _SERIES_PER_SUM = 1000, 5
_FAR = 0.5  # of the series' forecast: a gap at which the group's counts half


@dataclass(frozen=True)
class GroupSums:
    """The groups that one origin forecasts, and its steady series."""

    series: Ints
    member: Ints
    """Grouping by steady series: its sum."""
    grouping: Ints
    """Of each sum, among all groupings."""
    family: pl.Series
    """Sums of a family share their seasons, as the items of a line do."""

    def __len__(self) -> int:
        return len(self.grouping)

    def add_up(self, values: Floats) -> Floats:
        """From rows for the steady series."""
        return sum((sum_by(values, each, len(self)) for each in self.member), np.zeros((len(self), values.shape[1])))


def sums_of(tree: Tree, groups: Groups, series: Ints) -> GroupSums:
    """Without groupings that repeat a level or another grouping. Of very fine ones, as many as can be afforded."""
    splits = [_split(each[series]) for each in groups.member]
    seen = [_split(each) for each in (series, tree.parent[series], tree.line[series], 0 * series)]
    room, kept = max(_ALWAYS_AFFORDED, len(series) // _SERIES_PER_SUM), []
    for at in sorted(range(len(splits)), key=lambda at: splits[at].max(initial=0)) if len(series) else ():
        room -= int(splits[at].max()) + 1
        if room >= 0 and not any(np.array_equal(splits[at], other) for other in seen):
            seen.append(splits[at])
            kept.append(at)
    rows, first, member = np.unique(groups.member[kept][:, series], return_index=True, return_inverse=True)
    grouping = np.array(kept, dtype=np.int64)[first // max(len(series), 1)]
    within = pl.when(pl.col("key_2").is_not_null()).then("key_1")
    family = groups.keys[rows].select(pl.concat_str("grouping", within, separator="=", ignore_nulls=True)).to_series()
    return GroupSums(series, member.reshape(len(kept), len(series)), grouping, family)


def own_forecasts(
    sales: Floats, family: pl.Series, calendar: Calendar, steps: int, models: tuple[str, ...], settings: Settings
) -> Floats:
    """Sum by step: the mean of the models that serve it, or NaN."""
    made = np.empty((len(sales), steps))
    order = np.argsort(family.rank("dense").to_numpy(), kind="stable")
    for rows in np.array_split(order, -(-len(sales) // _BLOCK)):
        keys = pl.DataFrame({"line": family.gather(rows), "item": pl.Series(rows).cast(pl.String).str.zfill(9)})
        keys = keys.with_columns(pl.lit(None, pl.String).alias(name) for name in ("location", "seasonal_group"))
        tree = build_tree(Panel(calendar, keys, sales[rows], np.zeros(len(rows), np.int64)))
        fits = fit_origin(tree, steps, models, False, settings)[0][:, : len(rows), :steps]
        made[rows] = ratio(np.nansum(fits, axis=0), np.isfinite(fits).sum(axis=0) * 1.0)
    return made


def believable_gaps(sums: GroupSums, own: Floats, added: Floats, learning_steps: int) -> Floats:
    """What the groups' own forecasts say beyond their series'. A group of one series has nothing to add."""
    has_parts = np.bincount(sums.member.ravel()) > 1
    gaps: Floats = np.nan_to_num(own - added) * (added > 0) * has_parts[:, None]
    gaps = among_groups(sums, gaps, added)
    gap, size = (np.linalg.norm(each[:, :learning_steps], axis=1) for each in (gaps, added))
    return among_groups(sums, gaps / (1 + (ratio(gap, size, 0.0) / _FAR) ** 4)[:, None], added)


def among_groups(sums: GroupSums, differences: Floats, added: Floats) -> Floats:
    """Less what all of a grouping's groups share. That is the total's business, which the tree has settled."""
    shared, whole = (sum_by(each, sums.grouping, int(sums.grouping.max()) + 1) for each in (differences, added))
    return differences - added * ratio(shared, whole, 0.0)[sums.grouping]


def _split(labels: Ints) -> Ints:
    """Numbered in order of first appearance, so that equal splits are equal arrays."""
    _, first, number = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[number]
