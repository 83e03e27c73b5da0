"""One load applied to the history: names are matched, then the file replaces what it corrects and adds to the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import polars as pl

from shelfcast.pipeline.core.phrases import amount, counted, units
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.pipeline.history.merging import renames
from shelfcast.pipeline.history.merging.deleted import deleted_cells, tell_deleted
from shelfcast.pipeline.history.merging.history import (
    CELL,
    IS_CHANGED,
    IS_MISSING,
    LoadEffect,
    Part,
    among,
    cell_name,
    cells_of,
    overlap_answer,
    side_by_side,
)
from shelfcast.pipeline.history.merging.shared_day import cut_periods, split_by_clock
from shelfcast.pipeline.history.merging.sources import Encounter, ask_if_totals_repeat, replaced_as_one

Relabel = Callable[[pl.DataFrame], pl.DataFrame]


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


@dataclass
class MergedSales:
    same_items: Mapping[str, str]
    is_daily: bool
    parts: list[Part] = field(default_factory=list)
    _sources: dict[int, int] = field(default_factory=dict)
    """Of each load, even one with no row left."""
    _known: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Every `line, item, location` so far. It is worked out only once a second load needs it."""

    def apply(self, batch: list[Part]) -> dict[int, LoadEffect]:
        """Files that were given together."""
        outcomes = {new.load.id: LoadEffect() for new in batch}
        load = batch[0].load
        if len(batch) > 1 and load.overlap == "add" and load.stated and load.replaces is None:
            met = [part for part in self.parts if any(part.periods & new.periods for new in batch)]
            if met and (gone := replaced_as_one(met, batch, outcomes[load.id])).height:
                self.parts = [rest for part in self.parts if (rest := part.without(gone)).periods]
        for new in batch:
            apply = self._apply if load.stated else self._apply_by_rows
            kept = apply(new, outcomes[new.load.id]) if self.parts and new.periods else new
            self.parts = [part for part in (*self.parts, kept) if part.periods]
            self._sources[new.load.id] = kept.source
        return outcomes

    def _apply_by_rows(self, new: Part, outcome: LoadEffect) -> Part:
        for at, part in enumerate(self.parts):
            shared = part.periods & new.periods
            if shared and not (new.load.overlap == "add" and part.load.came_with(new.load)):
                cells = new.sums(shared).collect()
                outcome.changed += side_by_side(cells_of([part], shared), cells).filter(IS_CHANGED).height
                self.parts[at] = part.without(cells)
        self._known = pl.DataFrame()
        return new

    def _apply(self, new: Part, outcome: LoadEffect) -> Part:
        first, last = min(new.periods), max(new.periods)
        span = {period for part in self.parts for period in part.periods if first <= period <= last}
        new = self._match_names(new, span, outcome)
        if not span:
            return new
        met = [part for part in self.parts if part.periods & span]
        inside, outside = split_by_clock(met, new, outcome) if self.is_daily else (met, [])
        if new.load.replaces is None:
            inside, new = self._correct(inside, new, span, outcome)
            if outside and new.source == new.load.id and new.load.overlap != "add":
                new = replace(new, source=outside[-1].source)
        else:
            inside, new = self._replace_as_told(inside, new, span, outcome)
        self.parts = [part for part in self.parts if not part.periods & span] + inside + outside
        self.parts.sort(key=lambda part: part.load.id)
        return new

    def _correct(self, met: list[Part], new: Part, span: set[date], outcome: LoadEffect) -> tuple[list[Part], Part]:
        if not met:
            return met, new
        cells, there = new.sums(span).collect(), among(cells_of(met, span), new.rows, "location")
        old = among(there, among(there, new.rows, "item"), "source")  # a file of other items is another matter
        if old.is_empty():
            ask_if_totals_repeat(met, new, cells, outcome)
            if there.height and not met[-1].load.came_with(new.load) and len(span) > 1:
                outcome.notes.append(
                    f"None of its items had sales in these periods, so its {units(cells['quantity'].sum())} add to the "
                    "earlier ones. If they are known items under new codes, give --same-item OLD=NEW."
                )
            return met, new
        sources = Encounter(self.parts, met, old, new, cells, outcome).corrected_sources()
        if (old := old.filter(pl.col("source").is_in(sources))).is_empty():
            return met, new
        both = side_by_side(old, cells)
        held = {period for part in self.parts if part.source in sources for period in part.periods}
        if cut := cut_periods(both, new, held, outcome):
            is_cut = pl.col("period").is_in(cut)
            has_same_items = among(old, cells, "item", present=False).is_empty()  # else a new one may be an old one
            known = both.filter(is_cut, pl.col("earlier").is_not_null() | (not has_same_items))
            new, both, cells = new.without(known), both.filter(~is_cut), cells.filter(~is_cut)
        deleted = deleted_cells(both, new.load, outcome)
        changed = pl.concat([both.filter(IS_CHANGED), deleted.select(both.columns)])
        outcome.changed += changed.height
        self._check_files_given_together(met, new, changed, outcome)
        gone, corrected = pl.concat([cells.select(CELL), deleted.select(CELL)]), old["source"].unique()
        met = [part.without(gone) if part.source in sources else part for part in met]
        return met, replace(new, source=corrected[0]) if len(corrected) == 1 else new

    def _replace_as_told(
        self, met: list[Part], new: Part, span: set[date], outcome: LoadEffect
    ) -> tuple[list[Part], Part]:
        """`--replaces` speaks of earlier loads. Between the files of one command, the usual rule holds."""
        wanted = str(new.load.replaces).split(",")
        if wanted == ["none"]:
            return met, new
        sources = {source for load, source in self._sources.items() if "all" in wanted or str(load) in wanted}
        beside = [part for part in met if part.load.came_with(new.load)]
        earlier = [part for part in met if not part.load.came_with(new.load)]
        if replaced := [part for part in earlier if part.source in sources]:
            everywhere = cells_of(replaced, span)
            gone = among(everywhere, new.rows, "location")
            gone = everywhere if gone.is_empty() and "all" not in wanted else gone  # the locations have new names
            both = side_by_side(gone, new.sums(span).collect())
            tell_deleted(both.filter(IS_MISSING), outcome)
            outcome.changed = both.filter(IS_CHANGED | IS_MISSING).height
            earlier = [part.without(gone) if part.source in sources else part for part in earlier]
        beside, new = self._correct(beside, new, span, outcome)
        heirs = {part.source for part in replaced} - {part.source for part in beside}
        return earlier + beside, replace(new, source=heirs.pop()) if len(heirs) == 1 else new

    def _match_names(self, new: Part, span: set[date], outcome: LoadEffect) -> Part:
        keys = CELL[:-1]
        if self._known.is_empty():
            self._known = pl.concat(part.rows.select(keys).unique() for part in self.parts).unique()
        series = new.rows[list(keys)]
        is_fresh = self._known.vstack(series).n_unique() > self._known.height
        if span and (is_fresh or self.same_items):
            self._match_twins(new, span, outcome)
        if is_fresh:
            series = series.unique()
            pairs = self._known.select("line", "item").unique()
            if (moves := renames.line_moves(pairs, series.select("line", "item").unique())).height:
                move = partial(renames.moved, moves=renames.true_moves(moves, pairs, self.parts, new, outcome))
                self._relabel(move)
                new, series = replace(new, rows=move(new.rows)), move(series)
            self._known = pl.concat([self._known, series]).unique()
        return new

    def _match_twins(self, new: Part, span: set[date], outcome: LoadEffect) -> None:
        old, cells = cells_of((part for part in self.parts if part.periods & span), span), new.sums(span).collect()
        for key in ("location", "item"):
            seen = old if key == "location" else among(old, new.rows, "location")
            told = renames.declared(seen, cells, self.same_items) if key == "item" and self.same_items else {}
            seen = renames.renamed(seen, key, told) if told else seen
            found = renames.twins(seen, cells, key, self._known[key].unique())
            still_used = set(new.rows[key].unique())
            if found := {before: after for before, after in found.items() if before not in still_used}:
                renames.tell_twins(found, seen, key, outcome)
            if names := found | told:
                rename = partial(renames.renamed, key=key, names=names)
                self._relabel(rename)
                old = rename(old)

    def _relabel(self, relabel: Relabel) -> None:
        self.parts = [replace(part, rows=relabel(part.rows)) for part in self.parts]
        self._known = relabel(self._known).unique()

    def _check_files_given_together(
        self, met: list[Part], new: Part, changed: pl.DataFrame, outcome: LoadEffect
    ) -> None:
        if new.load.stated == "default" and changed.height:
            for part in met:
                if part.load.came_with(new.load):
                    differing = among(changed, part.sums(part.periods).collect(), *CELL)
                    if differing.height:
                        outcome.question = OverlapError(part.load.name, new.load.name, differing)
