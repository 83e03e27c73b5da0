"""A load of sales, and its decision: what it does to the loads before it.

Decisions are stored as JSON under these names. A change to a field, or to what it means, is a new warehouse format.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby, pairwise
from typing import Literal

import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS

Overlap = Literal["replace", "add"]
Stated = Literal["flag", "setting", "default"]
Key = Literal["location", "item", "line"]
CELL = (*SERIES_KEYS, "period")
Cell = tuple[str | None, str | None, str | None, date]
"""One series in one period, as `CELL`."""


@dataclass(frozen=True)
class Load:
    id: int
    name: str
    rows: pl.DataFrame
    """In `ROW_SCHEMA`, perhaps with a `time` in seconds since midnight."""
    grain: Grain | None
    """None takes the grain of the other loads."""
    overlap: Overlap = "replace"
    batch: int | None = None
    """Loads given together share a batch."""
    stated: Stated | None = "default"
    """Where `overlap` came from. None for a load stored in format 1, which replaces only where it has a row."""
    replaces: str | None = None
    """The user's word on which loads it replaces over its whole span: `all`, `none`, or numbers with commas.

    For a pull it is `since` and a date.
    """

    @property
    def since(self) -> date | None:
        """The day from which it replaces all earlier sales, also where it has no row."""
        return _since_of(self.replaces)

    def came_with(self, other: "Load") -> bool:
        return self.batch is not None and self.batch == other.batch


def replaced_from(replaces: Mapping[int, str | None]) -> dict[int, date]:
    """For each pull, the day from which the pulls after it replace it, up to the next file. Takes `Load.replaces`."""
    days: dict[int, date] = {}
    for number, later in reversed(list(pairwise(sorted(replaces)))):
        if _since_of(replaces[number]) and (since := _since_of(replaces[later])):
            days[number] = min(since, days.get(later, since))
    return days


def _since_of(replaces: str | None) -> date | None:
    word, _, day = (replaces or "").partition(" ")
    return date.fromisoformat(day) if word == "since" else None


@dataclass(frozen=True)
class Rename:
    """A new name for a location or an item, or a new line for one `item`, in this load and all before it."""

    key: Key
    old: str | None
    new: str | None
    item: str | None = None
    declared: bool = False
    """It holds only while `same_items` calls the two codes one item."""


@dataclass(frozen=True)
class Replacement:
    loads: list[int]
    """These include loads that others had replaced already, so that withdrawing those others doubles nothing."""
    over: Literal["cells", "locations", "span"] = "cells"
    """The load's own cells; or its whole span, at its own locations or at all."""
    deleted: list[Cell] = field(default_factory=list)
    """Further cells, for which it has no row."""
    short: list[Cell] = field(default_factory=list)
    """Cells of a period that it has only in part. Its own rows give way there, while those loads have the period."""
    since: date | None = None
    """Those loads lose every row from this day on, whatever the other fields say."""


@dataclass(frozen=True)
class Joint:
    """Files that replace earlier loads with their sum. Those lose their cells before any of the files is applied."""

    batch: list[int]
    loads: list[int]
    alone: list[int]
    """The loads that this file still replaces once another of the batch is withdrawn."""


@dataclass
class Decision:
    source: int
    """Shared by a file and its corrections, such as those of one store."""
    periods: dict[date, date] = field(default_factory=dict)
    """The period of each loaded date in its span, where that is not the date itself."""
    joint: Joint | None = None
    renames: list[Rename] = field(default_factory=list)
    relies_on: dict[int, list[int]] = field(default_factory=dict)
    """Earlier loads' renames whose names it uses, by position. They outlast the withdrawal of those loads."""
    hourly: dict[int, bool] = field(default_factory=dict)
    """Loads that keep their sales from outside its hours. If False, only those that an earlier load left them."""
    replacements: list[Replacement] = field(default_factory=list)
    restates: bool = False
    """It also replaces its items' cells under the other codes that `same_items` gives them, now or later."""

    @property
    def replaced(self) -> set[int]:
        return set(self.joint.alone if self.joint else ()).union(*(each.loads for each in self.replacements))


def batches(loads: Iterable[Load]) -> list[list[Load]]:
    return [list(batch) for _, batch in groupby(loads, key=lambda load: load.batch or -load.id)]


def cell_frame(cells: list[Cell]) -> pl.DataFrame:
    return pl.DataFrame(cells, {**dict.fromkeys(SERIES_KEYS, pl.Categorical), "period": pl.Date}, orient="row")
