"""One load decided: names are matched, then the file replaces what it corrects and adds to the rest."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, counted, units
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.pipeline.history.deciding import renames
from shelfcast.pipeline.history.deciding.deleted import deleted_cells, still_deleted, tell_deleted
from shelfcast.pipeline.history.deciding.parts import (
    IS_CHANGED,
    IS_MISSING,
    LoadEffect,
    Part,
    among,
    beneath,
    cell_name,
    cells_of,
    overlap_answer,
    side_by_side,
)
from shelfcast.pipeline.history.deciding.shared_day import cut_periods, split_by_clock
from shelfcast.pipeline.history.deciding.sources import Encounter, ask_if_totals_repeat
from shelfcast.pipeline.history.decisions import CELL, Cell, Decision, Key, Rename, Replacement
from shelfcast.pipeline.history.replay import renaming


class OverlapError(QuestionError):
    """Files given together differ, and nothing says whether they correct or add to each other."""

    def __init__(self, first: str, second: str, differing: pl.DataFrame) -> None:
        cell = differing.sort("period", pl.col(CELL[:-1]).cast(pl.String)).row(0, named=True)
        example = f"{cell_name(cell)}: {amount(cell['earlier'])} and {amount(cell['quantity'] or 0)}"
        answers = [overlap_answer("add"), overlap_answer("replace")]
        super().__init__(
            f"{first} and {second} differ in {counted(differing.height, 'value')}, such as {example}; "
            f"{units(differing['earlier'].sum())} are at stake. "
            "Give --overlap replace if the later file corrects the earlier, or --overlap add if their sales add up.",
            answers,
        )
        self.names = {first, second}


@dataclass(frozen=True)
class Before:
    """The history that a new load meets."""

    parts: list[Part]
    loaded: Mapping[int, Part]
    """Each load as it came, even one with no row left."""
    decisions: Mapping[int, Decision]
    known: pl.DataFrame
    """Every `line, item, location` so far."""
    deleted: pl.DataFrame
    """The cells that re-exports have deleted."""


class Step:
    """Fills in a load's decision and outcome. The history itself changes only when the decision is replayed."""

    def __init__(self, before: Before, new: Part, decision: Decision, outcome: LoadEffect) -> None:
        self._before, self._new, self._decision, self._outcome = before, new, decision, outcome
        self._parts, self._known, self._deleted = before.parts, before.known, before.deleted
        self._span = new.span({period for part in before.parts for period in part.periods})
        loaded_span = new.span({period for part in before.loaded.values() for period in part.periods})
        self._near = {number: part for number, part in before.loaded.items() if part.periods & loaded_span}

    def decide(self, same_items: Mapping[str, str], is_daily: bool) -> None:
        load, decision = self._new.load, self._decision
        if load.stated is None:
            kept = {
                number for number, part in self._near.items() if load.overlap == "add" and load.came_with(part.load)
            }
            decision.replacements = [Replacement(sorted(self._near.keys() - kept))]
            return
        self._match_names(same_items)
        if load.since:
            self._replace_since(load.since)
            return
        self._inside, outside = [part for part in self._parts if part.periods & self._span], list[Part]()
        if is_daily and "time" in load.rows and load.rows["time"].count():
            self._inside, outside, other_clocks = split_by_clock(self._inside, self._new, self._outcome)
            ends = {min(self._new.periods), max(self._new.periods)}
            timed = [number for number, part in self._near.items() if "time" in part.rows and part.periods & ends]
            decision.hourly = {number: number not in other_clocks for number in timed}
        if load.replaces is None:
            self._correct(self._inside)
            if outside and decision.source == load.id and load.overlap != "add":
                decision.source = outside[-1].source
        elif load.replaces != "none":
            self._replace_as_told(load.replaces.split(","))

    @cached_property
    def _cells(self) -> pl.DataFrame:
        return self._new.sums(self._span).collect()

    def _correct(self, met: list[Part]) -> None:
        new, cells, outcome = self._new, self._cells, self._outcome
        sources: set[int] = set()
        there = cells.clear()
        if met:
            there = among(cells_of(met, self._span), new.rows, "location")
            old = among(there, among(there, new.rows, "item"), "source")  # a file of other items is another matter
            if old.is_empty():
                self._tell_of_other_names(met, there.height > 0)
            else:
                sources = Encounter(self._parts, met, old, new, cells, outcome).corrected_sources()
        short = deleted = cells.clear()
        if sources:
            short, deleted = self._compare(met, old.filter(pl.col("source").is_in(sources)), sources)
            self._decision.source = min(sources) if len(sources) == 1 else new.load.id
        gone = pl.concat([among(cells, short, *CELL, present=False).select(CELL), deleted.select(CELL)])
        unnamed: set[int] = set()
        if new.load.overlap != "add" and new.load.replaces is None:
            # Its figures are the totals, also if a withdrawal or `same_items` brings other rows into its cells.
            beside, whole = set(there["source"].unique()), {(part.load.id, part.rows.height) for part in self._parts}
            unnamed = {
                number
                for number, part in self._near.items()
                if self._before.decisions[number].source in beside or (number, part.rows.height) not in whole
            }
        if loads := self._replaced(sources, met, gone, unnamed):
            self._decision.replacements.append(Replacement(loads, "cells", _listed(deleted), _listed(short)))

    def _compare(self, met: list[Part], old: pl.DataFrame, sources: set[int]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """With the sales that it corrects. Gives its own cells that are cut short, and the cells that it deletes."""
        new, outcome = self._new, self._outcome
        both = side_by_side(old, self._cells)
        held = {period for part in self._parts if part.source in sources for period in part.periods}
        short = both.clear()
        if cut := cut_periods(both, new, held, outcome):
            is_cut = pl.col("period").is_in(cut)
            has_same_items = among(old, self._cells, "item", present=False).is_empty()  # else a new one may be old
            short, both = (
                both.filter(is_cut, pl.col("earlier").is_not_null() | (not has_same_items)),
                both.remove(is_cut),
            )
        deleted = deleted_cells(both, new.load, outcome)
        changed = pl.concat([both.filter(IS_CHANGED), deleted.select(both.columns)])
        outcome.changed += changed.height
        if new.load.stated == "default" and changed.height:
            for part in met:
                if part.load.came_with(new.load):
                    differing = among(changed, part.sums(part.periods).collect(), *CELL)
                    if differing.height:
                        outcome.question = OverlapError(part.load.name, new.load.name, differing)
        return short, pl.concat([deleted.select(CELL), still_deleted(self._deleted, both, deleted)])

    def _tell_of_other_names(self, met: list[Part], shares_locations: bool) -> None:
        ask_if_totals_repeat(met, self._new, self._cells, self._outcome)
        if shares_locations and not met[-1].load.came_with(self._new.load) and len(self._span) > 1:
            self._outcome.notes.append(
                f"None of its items had sales in these periods, so its {units(self._cells['quantity'].sum())} add to "
                "the earlier ones. If they are known items under new codes, give --same-item OLD=NEW."
            )

    def _replace_as_told(self, wanted: list[str]) -> None:
        """`--replaces` speaks of earlier loads. Between the files of one command, the usual rule holds."""
        new, decisions = self._new, self._before.decisions
        sources = {decisions[number].source for number in self._before.loaded if {"all", str(number)} & set(wanted)}
        beside = [part for part in self._inside if part.load.came_with(new.load)]
        replaced = [part for part in self._inside if part not in beside and part.source in sources]
        gone, is_everywhere = self._cells.clear(), False
        if replaced:
            everywhere = cells_of(replaced, self._span)
            gone = among(everywhere, new.rows, "location")
            if is_everywhere := gone.is_empty() and "all" not in wanted:  # the locations have new names
                gone = everywhere
            both = side_by_side(gone, self._cells)
            tell_deleted(both.filter(IS_MISSING), self._outcome)
            self._outcome.changed = both.filter(IS_CHANGED | IS_MISSING).height
        stay = {part.load.id for part in self._inside if part not in replaced}
        loads = [number for number in self._beneath(sources) - stay if not new.load.came_with(self._near[number].load)]
        self._decision.replacements.append(Replacement(sorted(loads), "span" if is_everywhere else "locations"))
        self._correct(beside)
        if len(heirs := {part.source for part in replaced} - {part.source for part in beside}) == 1:
            self._decision.source = heirs.pop()

    def _replace_since(self, since: date) -> None:
        """A pull is the truth from that day on, so there is nothing to judge."""
        reaching = (part for part in self._parts if max(part.period_of) >= since)
        if gone := [part.holding(part.rows.filter(pl.col("date") >= since)) for part in reaching]:
            both = side_by_side(cells_of(gone, {period for part in gone for period in part.periods}), self._cells)
            tell_deleted(both.filter(IS_MISSING), self._outcome)
            self._outcome.changed = both.filter(IS_CHANGED | IS_MISSING).height
        loads = [number for number, part in self._before.loaded.items() if max(part.period_of) >= since]
        self._decision.replacements.append(Replacement(sorted(loads), "span", since=since))
        self._decision.source = (gone or self._parts)[-1].source

    def _replaced(self, sources: set[int], met: list[Part], gone: pl.DataFrame, unnamed: set[int]) -> list[int]:
        """The loads that lose these cells: those of the sources, and any whose rows there do not count now."""
        if not (loads := self._beneath(sources)) and not unnamed:
            return []
        others = [part for part in self._inside if part not in met or part.source not in sources]
        by_load = [replace(part, source=part.load.id) for part in others]
        stay = set(among(cells_of(by_load, self._span), gone, *CELL)["source"].unique()) if others else set()
        unnamed = unnamed - self._beneath({self._before.decisions[number].source for number in stay})
        return sorted((loads | unnamed) - stay)

    def _beneath(self, sources: Collection[int]) -> set[int]:
        return beneath(sources, {number: self._before.decisions[number] for number in self._near}) & self._near.keys()

    def _match_names(self, same_items: Mapping[str, str]) -> None:
        series = self._new.rows.select(SERIES_KEYS)
        is_fresh = self._known.vstack(series).n_unique() > self._known.height
        if self._span:
            if is_fresh or same_items:
                self._match_twins(self._old, "location")
            is_long = len(self._new.periods & self._span) >= renames.FEWEST_VALUES
            self._decision.restates = is_long or renames.repeats_the_rest(self._old, self._cells)
            if same_items and self._decision.restates:
                told = renames.declared(among(self._old, series, "location"), self._cells, same_items)
                self._rename([Rename("item", old, new, declared=True) for old, new in told.items()])
            if is_fresh or same_items:
                self._match_twins(among(self._old, series, "location"), "item")
        if is_fresh:
            pairs = self._known.select("line", "item").unique()
            if (moves := renames.line_moves(pairs, series.select("line", "item").unique())).height:
                self._rename(renames.true_moves(moves, pairs, self._parts, self._new, self._outcome))

    @cached_property
    def _old(self) -> pl.DataFrame:
        return cells_of((part for part in self._parts if part.periods & self._span), self._span)

    def _match_twins(self, old: pl.DataFrame, key: Key) -> None:
        found = renames.twins(old, self._cells, key, self._known[key].unique())
        still_used = set(self._new.rows[key].unique())
        if found := {before: after for before, after in found.items() if before not in still_used}:
            renames.tell_twins(found, old, key, self._outcome)
            self._rename([Rename(key, before, after) for before, after in found.items()])

    def _rename(self, names: list[Rename]) -> None:
        if names:
            relabel = renaming(names)
            self._decision.renames += names
            self._new, *self._parts = (replace(part, rows=relabel(part.rows)) for part in (self._new, *self._parts))
            self._known, self._deleted = relabel(self._known).unique(), relabel(self._deleted)
            vars(self).pop("_cells", None)
            vars(self).pop("_old", None)


def _listed(cells: pl.DataFrame) -> list[Cell]:
    return cells.select(pl.col(SERIES_KEYS).cast(pl.String), "period").sort(CELL).rows()
