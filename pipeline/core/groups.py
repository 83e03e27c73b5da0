"""Which series are in which group. Each grouping splits the whole catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.membership import group_values
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.groupings import MOST_KEYS, columns_of
from shelfcast.pipeline.core.stage import Intermediate, Only

KEYS = tuple(f"key_{number + 1}" for number in range(MOST_KEYS))
_SCHEMA = pl.Schema(dict.fromkeys(("grouping", *KEYS), pl.String()))
_WITH_LOCATIONS = ("location", "line+location")


@dataclass(frozen=True)
class Groups:
    keys: pl.DataFrame
    """`grouping` and `KEYS`, grouping by grouping."""
    member: Ints
    """Grouping by series: the row in `keys` of its group."""

    def __len__(self) -> int:
        return self.keys.height

    def add_up(self, series_values: Floats) -> Floats:
        """From series to groups, on the first axis."""
        sums = np.zeros((len(self), *series_values.shape[1:]))
        for group in self.member:
            first, last = group.min(), group.max()
            sums[first : last + 1] = sum_by(series_values, group - first, last + 1 - first)
        return sums


def groups(item_sales: Panel, raw_groups: pl.DataFrame | None, settings: Annotated[Settings, Only("groups")]) -> Groups:
    return groups_of(item_sales.keys, raw_groups, settings.groups)


def groups_of(series: pl.DataFrame, raw_groups: pl.DataFrame | None, asked: Sequence[str]) -> Groups:
    values = series.select(SERIES_KEYS)
    if raw_groups is not None:
        values = values.hstack(group_values(series, raw_groups))
    always = _WITH_LOCATIONS if series["location"].count() else ()
    keys, member, count = [_SCHEMA.to_frame()], [], 0
    for grouping in dict.fromkeys((*always, *asked)):
        columns = zip(KEYS, columns_of(grouping), strict=False)
        named = values.select(pl.col(column).alias(key) for key, column in columns)
        member.append(count + named.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy() - 1)
        keys.append(named.unique().sort(named.columns).with_columns(grouping=pl.lit(grouping)))
        count += keys[-1].height
    return Groups(pl.concat(keys, how="diagonal"), np.array(member, dtype=np.int64).reshape(-1, series.height))


ASSETS = (Intermediate("groups", "The group of each series, in every grouping.", groups, kept=False),)
