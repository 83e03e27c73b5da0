"""Whose sales a later file corrects: all earlier ones, those of one store's file, or none, so that it adds to them."""

import re
from datetime import date

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, units
from shelfcast.pipeline.history.deciding.parts import (
    EARLIER,
    IS_CHANGED,
    IS_REPEATED,
    LATER,
    LoadEffect,
    Part,
    among,
    cells_of,
    named,
    overlap_answer,
    replaces_answer,
    side_by_side,
)
from shelfcast.pipeline.history.deciding.shared_day import may_be_rest_of_day
from shelfcast.pipeline.history.decisions import CELL

ALIKE = 0.5  # of the agreement that chance leaves to explain
MANY_VALUES, MANY_PERIODS = 12, 3
_CORRECTION = re.compile(
    r"(?i)(?:[\W_]+(?:corr\w*|korr\w*|fix\w*|rev\w*|updated?|amended|final|new|neu|v\d+))*(?:\.\w{2,7})?(?:\.gz|\.zip)?$"
)


class Encounter:
    """A new file, and the earlier parts with sales in its span. `old` and `cells` are their sums in that span."""

    def __init__(
        self,
        history: list[Part],
        parts: list[Part],
        old: pl.DataFrame,
        new: Part,
        cells: pl.DataFrame,
        outcome: LoadEffect,
    ) -> None:
        self._history, self._old, self._new, self._cells, self._outcome = history, old, new, cells, outcome
        self._sources = set(old["source"].unique())
        self._parts = [part for part in parts if part.source in self._sources]
        self._load = new.load
        self._both = side_by_side(old, cells).drop_nulls(["earlier", "quantity"]).filter((EARLIER != 0) | (LATER != 0))

    def corrected_sources(self) -> set[int]:
        load = self._load
        if load.overlap == "add" or any(_adds(part) for part in self._history):
            return self._among_added_files()
        return self._replace_all()

    def _among_added_files(self) -> set[int]:
        load = self._load
        likeness = {source: _likeness(self._old.filter(source=source), self._cells) for source in self._sources}
        alike = {source for source, (share, _) in likeness.items() if share >= ALIKE}
        whole, repeated = _likeness(self._old, self._cells) if len(likeness) > 1 else (0.0, 0)
        if whole >= max(ALIKE, *(share for share, _ in likeness.values())):
            alike = self._sources
        else:
            repeated = sum(likeness[source][1] for source in alike)
        apart = [part for part in self._history if not part.load.came_with(load)]
        namesakes = {part.source for part in apart if _stem(part.load.name) == _stem(load.name)} & self._sources
        if alike and (repeated >= MANY_VALUES or alike & namesakes or load.overlap != "add"):
            return self._correct(alike | (namesakes if alike & namesakes and self._layers(namesakes) < 2 else set()))
        if namesakes and self._layers(namesakes) < 2:
            names_tell = any(_stem(part.load.name) != _stem(load.name) for part in self._history)
            if load.overlap == "add" and not names_tell and not _is_revision(self._both):
                self._ask_which(namesakes, "has the name of an earlier file, but other figures")
            return self._correct(namesakes)
        if alike := alike & {part.source for part in apart}:
            self._ask_which(alike, "repeats some earlier sales")
            return alike
        if self._both.is_empty():
            return set()
        return self._add() if load.overlap == "add" else self._replace_all()

    def _correct(self, sources: set[int]) -> set[int]:
        others = self._sources - sources
        corrected = self._old.filter(pl.col("source").is_in(sources))
        beyond = among(among(self._old, self._cells, *CELL), corrected, "period", present=False)
        if beyond.height and _depth(beyond) >= _depth(self._old) > 1:
            self._ask_which(
                sources, f"corrects earlier sales, but from {beyond['period'].min()!s} on it is unclear whose"
            )
        if self._load.overlap == "add" or others:
            stay = f" Those of {self._named(others)} stay." if others else ""
            text = f"It is taken for a later version of {self._named(sources)}, and replaces its sales.{stay}"
            self._outcome.notes.append(f"{text} To add it instead, give --replaces none.")
        return sources

    def _add(self) -> set[int]:
        """A home that adds up its stores' files also gets corrections, so a setting alone does not settle it."""
        load, both = self._load, self._both
        is_due = _depth(among(self._old, both, *CELL)) < self._depth_before(min(self._new.periods))
        if is_due or all(part.load.came_with(load) for part in self._parts):
            return set()
        is_broad = both["period"].n_unique() >= MANY_PERIODS and both.height >= self._old.n_unique(CELL) / 2
        if load.stated != "flag" and not (is_broad and not _is_revision(both)):
            self._ask_which(self._sources, "has other figures than earlier files")
        self._outcome.warn(
            f"It adds {units(both['quantity'].sum())} to the {units(both['earlier'].sum())} that the same items and "
            f"periods have from {self._named(self._sources)}. If it corrects one, load it again with --replaces NUMBER."
        )
        return set()

    def _replace_all(self) -> set[int]:
        both, is_open = self._both, self._load.stated == "default"
        changed = both.filter(IS_CHANGED)
        stake = (
            f"{units(changed['earlier'].sum())} in {counted(changed.height, 'value')} of {self._named(self._sources)}"
        )
        remedy = "Give --overlap replace if it corrects them, or --overlap add if its sales add to them."
        answers = overlap_answer("add"), overlap_answer("replace")
        if all(part.load.came_with(self._load) for part in self._parts) or changed.is_empty():
            return self._sources
        if is_open and _depth(among(self._old, changed, *CELL)) > 1:
            self._ask_which(self._sources, "has other figures than the files that add up to these sales")
        elif is_open and may_be_rest_of_day(self._parts, self._new):
            day = f"It shares {changed['period'][0]} with earlier sales, but does not repeat their rows"
            self._outcome.ask(f"{day}, and may hold the rest of that day: {stake} are at stake. {remedy}", *answers)
        elif changed.height > both.height / 2 and changed.height > 1 and not _is_revision(both):
            is_broad = both["period"].n_unique() >= MANY_PERIODS and both.n_unique(SERIES_KEYS) > 1
            is_stranger = all(_stem(part.load.name) != _stem(self._load.name) for part in self._parts)
            if is_open and is_broad and is_stranger and changed.height >= max(MANY_VALUES, 0.8 * both.height):
                text = f"It has other figures throughout, as another store's file would: {stake} are at stake."
                self._outcome.ask(f"{text} {remedy}", *answers)
            elif self._load.stated != "flag":
                self._outcome.warn(
                    f"It replaces {stake} with {units(changed['quantity'].sum())}. "
                    "If its sales add to those, as another store's would, load it again with --overlap add."
                )
        return self._sources

    def _ask_which(self, likely: set[int], finding: str) -> None:
        latest = {part.source: part.load.id for part in self._parts}
        choices = [str(latest[source]) for source in sorted(latest, key=lambda source: (source not in likely, source))]
        answers = [*map(replaces_answer, choices[:9]), replaces_answer("none"), overlap_answer("replace")]
        self._outcome.ask(
            f"It {finding}. It has {units(self._both['quantity'].sum())} for items and periods that have "
            f"{units(self._both['earlier'].sum())} from {self._named(self._sources)}. Give --replaces NUMBER if it "
            "takes the place of a load over its whole span (commas for several), --replaces none if it adds to them, "
            "or --overlap replace if its rows are the new totals.",
            *answers,
        )

    def _named(self, sources: set[int]) -> str:
        return named(part for part in self._parts if part.source in sources)

    def _layers(self, sources: set[int]) -> int:
        return _depth(self._old.filter(pl.col("source").is_in(sources)))

    def _depth_before(self, first: date) -> int:
        before = max((period for part in self._history for period in part.periods if period < first), default=None)
        parts = [part for part in self._history if before in part.periods]
        return _depth(cells_of(parts, [before])) if before else 0


def replaced_as_one(met: list[Part], batch: list[Part], outcome: LoadEffect) -> bool:
    """Whether added files replace earlier cells with their sum, as when stores' files follow one of all stores."""
    periods = {period for part in batch for period in part.periods} & {each for part in met for each in part.periods}
    old, layers = cells_of(met, periods), cells_of(batch, periods).rename({"earlier": "quantity"})
    joint = layers.group_by(CELL).agg(LATER.sum())
    both = side_by_side(old, joint).drop_nulls(["earlier", "quantity"])
    if both.is_empty() or _depth(layers) < 2:
        return False
    together, _ = _likeness(old, joint)
    if together < ALIKE:
        has_namesake = not {_stem(part.load.name) for part in met}.isdisjoint(_stem(part.load.name) for part in batch)
        alone = (_likeness(old, layer)[0] for layer in layers.partition_by("source"))
        if has_namesake or any(map(_adds, met)) or max(alone) >= ALIKE:
            return False
    stake = f"{units(both['earlier'].sum())} of {named(met)}"
    if together < ALIKE and both.height >= max(2, old.height / 2):
        outcome.ask(
            f"With the files beside it, it has {units(both['quantity'].sum())} for the {stake}. Give --replaces all "
            "if together they take the place of those, or --replaces none if they add to them.",
            replaces_answer("none"),
            replaces_answer("all"),
        )
    outcome.changed = both.filter(IS_CHANGED).height
    outcome.warn(
        f"Together with the files beside it, it replaces {stake} with {units(both['quantity'].sum())}. "
        "If they add to those, load them again with --replaces none."
    )
    return True


def earlier_versions(met: list[Part], batch: list[Part]) -> dict[int, set[int]]:
    """For each of the files that replace others as one, the sources that have its name or else its figures."""
    periods = {period for part in batch for period in part.periods}
    old, layers = (cells_of(side, periods).filter(EARLIER != 0) for side in (met, batch))
    pairs = old.with_columns(cells=pl.len().over("source")).join(layers, [*CELL, "earlier"], nulls_equal=True)
    shares = pairs.group_by("source", "source_right").agg(share=pl.len() / pl.first("cells"))
    heirs = dict(shares.filter(pl.col("share") >= ALIKE).sort("share", "source_right").drop("share").iter_rows())
    stems = [_stem(new.load.name) for new in batch]
    for part in met:
        if stems.count(stem := _stem(part.load.name)) == 1:
            heirs[part.source] = batch[stems.index(stem)].load.id
    return {new.load.id: {source for source, heir in heirs.items() if heir == new.load.id} for new in batch}


def ask_if_totals_repeat(met: list[Part], new: Part, cells: pl.DataFrame, outcome: LoadEffect) -> None:
    """No name matches, yet the periods' totals do: as when one export goes by code and the next by description."""
    old = cells_of(met, new.periods)
    totals = old.group_by("period").agg(EARLIER.sum()).join(cells.group_by("period").agg(LATER.sum()), on="period")
    same = totals.filter(LATER.is_close(EARLIER, rel_tol=0.005), EARLIER != 0)
    if same.height >= totals.height * 0.6 and same["earlier"].n_unique() >= MANY_PERIODS:
        numbers = ",".join(str(part.load.id) for part in met if not part.load.came_with(new.load))
        remedy = f"--replaces {numbers} if it takes their place" if numbers else "one of them alone"
        outcome.ask(
            f"Its items or locations have other names, but its {units(same['quantity'].sum())} match the totals of "
            f"{named(met)}, period by period. Give {remedy}, or --replaces none if it adds to them.",
            *([replaces_answer(numbers)] if numbers else []),
            replaces_answer("none"),
        )


def _adds(part: Part) -> bool:
    return part.load.overlap == "add" or part.load.replaces == "none"


def _depth(cells: pl.DataFrame) -> int:
    """The most sources that one series has in one period."""
    return cells.group_by(CELL).len().select(pl.max("len")).item() or 0


def _stem(name: str) -> str:
    return _CORRECTION.sub("", name).casefold()


def _likeness(old: pl.DataFrame, new: pl.DataFrame) -> tuple[float, int]:
    """How far the items and periods that both have agree beyond chance (Cohen's kappa), and in how many values."""
    both = side_by_side(among(old, new, "item"), among(among(new, old, "item"), old, "period"))
    both = both.filter((EARLIER != 0) | (LATER != 0))
    shares = (both.group_by(value=side).agg(pl.len() / max(both.height, 1)) for side in ("earlier", "quantity"))
    chance = next(shares).join(next(shares), on="value").select((pl.col("len") * pl.col("len_right")).sum()).item()
    repeated = both.select(IS_REPEATED.sum()).item()
    return ((repeated / both.height - chance) / (1 - chance) if repeated and chance < 0.99 else 0.0), repeated


def _is_revision(both: pl.DataFrame) -> bool:
    """The figures changed in one way: all grew as a period filled up, or all moved a little, or by one factor."""
    ratio = (LATER / EARLIER).filter(EARLIER != 0)
    grew = (LATER >= EARLIER).all() & (pl.col("period").filter(IS_CHANGED).n_unique() == 1)
    in_step = (ratio.max() <= 1.1 * ratio.min()) | ((LATER - EARLIER).n_unique() == 1)
    return bool(both.select(grew | in_step).item())
