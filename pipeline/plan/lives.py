"""When each series of the plan starts and stops selling, and whose demand it takes over."""

import graphlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import GROUPS
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.plan.items import NOT_SOLD, facts_of, names_in, planned_series
from shelfcast.pipeline.plan.locations import GIVEN_UP, NewLocation, new_locations, of_location
from shelfcast.pipeline.plan.required import with_required


@dataclass(frozen=True)
class Lives:
    """A row for each series of the plan. Days are counted as numpy counts them."""

    calendar: Calendar
    facts: pl.DataFrame
    """The keys, `known`, `is_required`, and the item file's columns."""
    age: Ints
    """Periods since the first sale, that one included; 0 if there is none yet."""
    volume: Floats
    """The units of the last two years."""
    launch: Floats
    """The first day of selling; minus infinity if nothing says."""
    stop: Floats
    """The first day without; infinity if nothing says."""
    successors: dict[int, list[int]]
    """Of each series that is replaced. One that replaces another comes after it."""
    likes: dict[int, list[int]]
    """The series whose mean each follows. One that follows another comes after it."""
    opens: Floats
    closes: Floats
    """Of each series' location, as `launch` and `stop` are of its item."""
    new_locations: list[NewLocation]

    @property
    def keys(self) -> pl.DataFrame:
        """With the series' groups, if there are any."""
        return self.facts.select(key for key in (*SERIES_KEYS, GROUPS) if key in self.facts)

    @cached_property
    def known(self) -> Ints:
        return self.facts["known"].to_numpy()

    @cached_property
    def is_awaited(self) -> Bools:
        """Without a sale yet, and meant to have one."""
        named = self.facts.select(pl.any_horizontal(pl.col("launch", "like", "replaces").is_not_null())).to_series()
        is_given_up = np.isfinite(self.launch) & (self.launch < self.edges(0)[0] - GIVEN_UP.days)
        is_meant = (self.known == NOT_SOLD) | self.is_opening | (named.to_numpy() & ~is_given_up)
        return (self.age == 0) & is_meant & ~self.facts["is_required"].to_numpy()

    @cached_property
    def is_opening(self) -> Bools:
        """At one of the new locations."""
        return self.is_at([each.name for each in self.new_locations])

    @cached_property
    def is_young(self) -> Bools:
        return (self.age > 0) & (self.age < self.calendar.facts.year_length)

    @cached_property
    def while_open(self) -> "Lives":
        """With launches and stops kept within the days on which each location is open."""
        return replace(self, launch=np.maximum(self.launch, self.opens), stop=np.minimum(self.stop, self.closes))

    def is_at(self, locations: Sequence[str]) -> Bools:
        return self.facts["location"].is_in(locations).fill_null(False).to_numpy()

    def codes(self, *keys: str) -> Ints:
        """A number from 0 for each series, which those with the same keys share."""
        ranks = self.facts.select(pl.struct(pl.col(keys).fill_null("")).rank("dense")).to_series()
        return ranks.to_numpy().astype(np.int64) - 1

    def on_sale(self, rows: Ints) -> Floats:
        """Those series by the periods of the last year: the share of each in which they sold.

        Without a launch date, the period of the first sale counts half.
        """
        periods, age = min(self.calendar.facts.year_length, self.calendar.length), self.age[rows, None]
        back, edges = np.arange(periods, 0, -1), self.calendar.dates(1)[-periods - 1 :].astype(np.float64)
        launched = (edges[1:] - self.launch[rows, None]) / np.diff(edges)
        first = np.where(np.isfinite(launched) & (launched > 0), np.minimum(launched, 1.0), 0.5)
        return np.where(back == age, first, back < age)

    def edges(self, steps: int) -> Floats:
        """The first day of each step, and the day after the last."""
        return self.calendar.dates_of(self.calendar.length + np.arange(steps + 1)).astype(np.float64)

    def launched(self, steps: int) -> Floats:
        """Series by step: the share of the period's days from the launch on."""
        return 1 - self._share_before(self.launch, steps)

    def unstopped(self, steps: int) -> Floats:
        return self._share_before(self.stop, steps)

    def of_sold(self, values: Floats) -> Floats:
        """From rows for the series of the sales to rows for those of the plan, with zeros for the new."""
        spread = values[np.maximum(self.known, 0)]
        spread[self.known == NOT_SOLD] = 0
        return spread

    def _share_before(self, days: Floats, steps: int) -> Floats:
        edges = self.edges(steps)
        return ((days[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1)


def lives_of(
    panel: Panel,
    items: pl.DataFrame | None,
    groups: pl.DataFrame | None = None,
    locations: pl.DataFrame | None = None,
    required: pl.DataFrame | None = None,
) -> Lives:
    series = with_required(planned_series(panel, items, locations), required)
    calendar, facts = panel.calendar, facts_of(with_groups(series, groups), items)
    known = facts["known"].to_numpy()
    first_sale = np.append(panel.first_sale, calendar.length)[known]
    launch, stop = _days(facts["launch"], -np.inf), _days(facts["stop"], np.inf)
    opens = _days(of_location(locations, facts, "opens"), -np.inf)
    closes = _days(of_location(locations, facts, "closes"), np.inf)
    predecessors, likes = _followed(facts)
    first_day, successors = calendar.dates_of(first_sale).astype(np.float64), dict[int, list[int]]()
    for new, olds in predecessors.items():
        if np.isinf(launch[new]):
            awaits_stop = first_sale[new] == calendar.length and np.isfinite(stop[olds].min())
            launch[new] = stop[olds].min() if awaits_stop else first_day[new]
        for old in olds:
            successors.setdefault(old, []).append(new)
    for old, news in successors.items():
        stop[old] = launch[news].min() if np.isinf(stop[old]) else stop[old]
    successors = {old: successors[old] for old in _in_order(predecessors) if old in successors}
    likes = {new: likes[new] for new in _in_order(likes) if new in likes}
    volume = np.append(panel.sales[:, -2 * calendar.facts.year_length :].clip(0).sum(axis=1), 0.0)[known]
    age, opening = calendar.length - first_sale, new_locations(panel, locations, items)
    return Lives(calendar, facts, age, volume, launch, stop, successors, likes, opens, closes, opening)


def _days(dates: pl.Series, otherwise: float) -> Floats:
    return dates.to_physical().cast(pl.Float64).fill_null(otherwise).to_numpy().copy()


def _followed(facts: pl.DataFrame) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """Demand is taken over only at the same location. A like that is not sold there lends its mean elsewhere."""
    rows = facts.with_row_index("at")
    following = rows.filter(pl.col("like").is_not_null() | pl.col("replaces").is_not_null(), ~pl.col("is_required"))
    predecessors, likes = dict[int, list[int]](), dict[int, list[int]]()
    of_item: dict[str, dict[str, dict[str | None, int]]] = {}
    for at, line, item, location in rows.select("at", "line", "item", "location").rows() if following.height else ():
        of_item.setdefault(item, {}).setdefault(line, {})[location] = at

    def places(cell: str | None, line: str) -> list[dict[str | None, int]]:
        found = (of_item[name] for name in names_in(cell, of_item) if name in of_item)
        return [lines.get(line) or next(iter(lines.values())) for lines in found]

    for at, line, location, like, replaces in following.select("at", "line", "location", "like", "replaces").rows():
        if olds := [each[location] for each in places(replaces, line) if location in each]:
            predecessors[at] = olds
        elif models := places(like or replaces, line):
            here = [each[location] for each in models if location in each]
            likes[at] = here or [row for each in models for row in each.values()]
    return predecessors, likes


def _in_order(followed: dict[int, list[int]]) -> list[int]:
    """Loading refuses a circle, but withdrawing a load can still close one. Its links are then left out."""
    while True:
        try:
            return list(graphlib.TopologicalSorter(followed).static_order())
        except graphlib.CycleError as error:
            followed = {new: olds for new, olds in followed.items() if new not in error.args[1]}
