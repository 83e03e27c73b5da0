"""New loads decided in turn, each against the history that the decisions before it give.

A later file replaces the sales that it repeats or corrects, from its first date to its last, and all else stays.
"""

import calendar
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import some
from shelfcast.pipeline.history.deciding.parts import LoadEffect, Part, beneath
from shelfcast.pipeline.history.deciding.sources import earlier_versions, replaced_as_one
from shelfcast.pipeline.history.deciding.step import Before, Step
from shelfcast.pipeline.history.decisions import Decision, Joint, Load, Rename, batches, cell_frame
from shelfcast.pipeline.history.replay import SalesInForce, grain_of_loads, renaming
from shelfcast.pipeline.history.rows import ALL_ITEMS, has_locations
from shelfcast.pipeline.history.spacing import distinct_days, period_names, stray_days, usual_weekday


class Decider(SalesInForce):
    """A history that decides the loads which have no decision, and remembers what the rules ask about."""

    def __init__(
        self,
        loads: Sequence[Load],
        decisions: Mapping[int, Decision],
        same_items: Mapping[str, str],
        grain: Grain,
        fiscal: FiscalCalendar | None,
    ) -> None:
        super().__init__(same_items)
        self.decisions, self._is_daily = dict(decisions), grain == "day"
        own_days = [distinct_days(load.rows) for load in loads]
        days = np.unique(np.concatenate(own_days))
        names = period_names(days, grain, usual_weekday(days), fiscal)
        self._period_of = dict(zip(days.tolist(), names.tolist(), strict=True))
        self._loaded = {
            load.id: Part(load, load.rows, {day: self._period_of[day] for day in own.tolist()}, load.id)
            for load, own in zip(loads, own_days, strict=True)
        }
        self._lines = _known_lines([load for load in loads if load.stated is None and load.id not in decisions])
        self._parts: dict[tuple[int, int], Part] = {}
        self._series: list[pl.DataFrame] = []
        self._deleted = cell_frame([])
        self._renames: dict[tuple[int, int], Rename] = {}
        self.replay([load for load in loads if load.id in decisions], decisions)
        self.outcomes: dict[int, LoadEffect] = {}
        """Of the loads that were decided here."""
        for batch in batches(load for load in loads if load.id not in decisions):
            self.outcomes |= self._decide(batch)

    def _decide(self, batch: list[Load]) -> dict[int, LoadEffect]:
        """Files that were given together."""
        outcomes = {load.id: LoadEffect() for load in batch}
        arriving = [self._loaded[load.id] for load in batch]
        joints = self._joints(arriving, outcomes[batch[0].id])
        for number, new in zip(outcomes, arriving, strict=True):
            span = new.span(self._period_of.values())
            periods = {day: period for day, period in self._period_of.items() if period in span and period != day}
            self.decisions[number] = Decision(number, periods, joints.get(number), self._lines.get(number, []))
            self.make_way(new.load, self.decisions[number], outcomes)
        for new in arriving:
            decision = self.decisions[new.load.id]
            if (parts := self._in_force()) and new.periods:
                loaded = {number: self._loaded[number] for number in self.rows}
                before = Before(parts, loaded, self.decisions, self._known(), self._deleted)
                Step(before, new, decision, outcomes[new.load.id]).decide(self.same_items, self._is_daily)
                decision.relies_on = _relied_on(new.rows, decision.renames, self._renames)
            self.add(new.load, decision)
        return outcomes

    def _joints(self, batch: list[Part], outcome: LoadEffect) -> dict[int, Joint]:
        load, periods = batch[0].load, {period for new in batch for period in new.periods}
        if len(batch) < 2 or load.overlap != "add" or not load.stated or load.replaces is not None:
            return {}
        met = [part for part in self._in_force() if part.periods & periods]
        if not met or not replaced_as_one(met, batch, outcome):
            return {}
        near = {number: self.decisions[number] for number in self.rows if self._loaded[number].periods & periods}
        own = {number: beneath(sources, near) for number, sources in earlier_versions(met, batch).items()}
        unclaimed = set(near).difference(*own.values())  # such as an export of all stores
        return {
            number: Joint(list(own), list(near), sorted(loads | unclaimed if all(own.values()) else loads or unclaimed))
            for number, loads in own.items()
        }

    def add(self, load: Load, decision: Decision) -> None:
        if load.stated and any(piece.height for pieces in self.rows.values() for piece in pieces):
            self._series = [*(self._series or self._series_in_force()), load.rows.select(SERIES_KEYS)]
        super().add(load, decision)
        if deleted := [cell for replacement in decision.replacements for cell in replacement.deleted]:
            self._deleted = pl.concat([self._deleted, cell_frame(deleted)]).unique()

    def rename(self, number: int, renames: Mapping[int, Rename]) -> dict[int, Rename]:
        if held := super().rename(number, renames):
            relabel = renaming(held.values())
            self._series, self._deleted = self._series and [relabel(self._known())], relabel(self._deleted)
            self._renames |= {(number, at): each for at, each in held.items()}
        return held

    def _known(self) -> pl.DataFrame:
        known = pl.concat(self._series or self._series_in_force()).unique()
        self._series = self._series and [known]
        return known

    def _series_in_force(self) -> list[pl.DataFrame]:
        return [piece.select(SERIES_KEYS) for pieces in self.rows.values() for piece in pieces]

    def _in_force(self) -> list[Part]:
        for number, pieces in self.rows.items():
            for at, piece in enumerate(pieces):
                if (number, at) not in self._parts or self._parts[number, at].rows is not piece:
                    whole = replace(self._loaded[number], source=self.decisions[number].source)
                    self._parts[number, at] = whole.holding(piece)
        return [part for _, part in sorted(self._parts.items()) if part.periods]


def _relied_on(
    rows: pl.DataFrame, own: list[Rename], earlier: Mapping[tuple[int, int], Rename]
) -> dict[int, list[int]]:
    """The earlier renames that lead to names which the rows use, from names which they do not."""
    if not earlier:
        return {}
    given: dict[tuple[str, str | None], set[str | None]] = defaultdict(set)
    for line, item, location in renaming(own)(rows.select(SERIES_KEYS).unique()).iter_rows():
        for key, of, name in (("line", item, line), ("item", None, item), ("location", None, location)):
            given[key, of].add(name)
    used = defaultdict(set, {key: set(names) for key, names in given.items()})
    found = defaultdict(list)
    for place, each in reversed([*earlier.items(), *((None, each) for each in own)]):
        if each.new in used[each.key, each.item] and each.old not in given[each.key, each.item]:
            used[each.key, each.item].add(each.old)
            if each.key == "item":
                used["line", each.old] |= used["line", each.new]
            if place:
                found[place[0]].append(place[1])
    return dict(found)


def fitting_grain(loads: Sequence[Load]) -> Grain:
    """Loads that cannot make one history are refused."""
    _check_locations(loads)
    days = [distinct_days(load.rows) for load in loads]
    all_days = np.unique(np.concatenate(days))
    if len(loads) > 1 and (strays := all_days[stray_days(all_days)]).size:
        name = next(load.name for load, own in zip(loads, days, strict=True) if strays[0] in own)
        raise ShelfcastError(f"{name} has dates years away from all other sales: {some(strays)}. Check the year.")
    _check_grains(loads)
    if (grain := grain_of_loads(loads)) == "week":
        _check_weekdays(loads, [usual_weekday(own) for own in days if len(own)])
    return grain


def _check_grains(loads: Sequence[Load]) -> None:
    names = {load.grain: load.name for load in loads if load.grain}
    if len(names) > 1:
        found = " and ".join(f"{name} has sales by {grain}" for grain, name in names.items())
        raise ShelfcastError(
            f"{found}. One history has one grain: export them alike, or keep them apart with another --home. "
            "(In a file of a few corrections, include two neighbouring periods, so that its grain shows.)"
        )


def _check_weekdays(loads: Sequence[Load], weekdays: list[int]) -> None:
    names = dict(zip(weekdays, (load.name for load in loads if load.rows.height), strict=True))
    if len(names) > 1:
        found = " and ".join(f"{name} dates its weeks by {calendar.day_name[day]}" for day, name in names.items())
        raise ShelfcastError(f"{found}. Date the weeks of every file by the same weekday.")


def _check_locations(loads: Sequence[Load]) -> None:
    names = {has_locations(load.rows): load.name for load in loads if load.rows.height}
    if len(names) > 1:
        raise ShelfcastError(
            f"{names[True]} has locations and {names[False]} has none, so their sales cannot be matched. Name the "
            "column with --map location=COLUMN, add the locations up with --map location=, or use another --home."
        )


def _known_lines(loads: list[Load]) -> dict[int, list[Rename]]:
    """Among loads of format 1, an item with no line takes the one line that other files give it."""
    bare = {load.id: load for load in loads if (load.rows["line"] == ALL_ITEMS).all(ignore_nulls=False)}
    if len(bare) in (0, len(loads)):
        return {}
    pairs = pl.concat(load.rows.select("item", "line").unique() for load in loads if load.id not in bare).unique()
    known = pairs.filter(pl.col("item").is_unique()).sort(pl.col("item").cast(pl.String))
    return {
        number: [Rename("line", ALL_ITEMS, line, item) for item, line in known.join(load.rows, "item", "semi").rows()]
        for number, load in bare.items()
    }
