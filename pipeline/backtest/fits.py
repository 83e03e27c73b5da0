"""Some methods' fits of every block at every origin of a window, made once and kept in a cache.

Past origins are always rounded to single precision, whether just fitted or found in the cache.
That halves the cache, and a result never depends on what the cache held.
"""

from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.layout import by_node, empty_forecasts
from shelfcast.pipeline.backtest.packing import Packed, packed
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache, Progress

_EXACT, _NOTES = "-exact", "-notes"
Place = tuple[int, int]
"""A block and an origin."""


class Selection(NamedTuple):
    """Names in registry order, so that their order in the settings changes nothing."""

    fitted: tuple[str, ...]
    allowed: tuple[str, ...]
    """Those that may be chosen or blended. Others are fitted as benchmarks, as members of schemes, or when forced."""


class _Set(NamedTuple):
    """Methods whose fits are cached as one array."""

    names: tuple[str, ...]
    steps: int
    cache: ArrayCache
    recipe: str
    has_notes: bool


class Fits:
    """Its arrays run origin by node by method, then step. The last origin is the present one.

    `work(tree, steps, names, is_present, *arguments)` fits one block at one origin, and gives method by node by
    column: the steps, then any details. Past origins keep one detail. If `noted`, it gives a pair: that, and an
    array of notes. `by_origin` has a hash of whatever else it reads at each origin.

    `shared` names some of the methods, their steps, which may be more, and another cache that keeps their fits and the
    notes. A `Fits` of those methods alone finds them there. Whatever both caches lack is fitted in one pass.

    A fit that is missing from the cache of the machine that needs it is made there again.
    """

    def __init__(
        self,
        backtest: Backtest,
        selection: Selection,
        work: Callable[..., Floats | tuple[Floats, Floats]],
        arguments: tuple[object, ...],
        cache: ArrayCache,
        progress: Progress = lambda done, count: None,
        noted: bool = False,
        shared: tuple[tuple[str, ...], int, ArrayCache] | None = None,
        by_origin: Sequence[str] = (),
    ) -> None:
        self.names, self.allowed = selection
        self._backtest, self._steps = backtest, backtest.steps
        self._work, self._arguments = work, arguments
        self._present = len(backtest.cuts) - 1
        first, first_steps, first_cache = shared or (self.names, self._steps, cache)
        others = tuple(name for name in self.names if name not in first)
        sets = ((first, first_steps, first_cache, noted), (others, self._steps, cache, False))
        self._sets = [
            _Set(names, steps, kept_in, text_digest(steps, names, arguments), has_notes)
            for names, steps, kept_in, has_notes in sets
            if names
        ]
        self._digests = {
            (block, origin): backtest.digest(block, origin) + (by_origin[origin] if by_origin else "")
            for origin in range(len(backtest.cuts))
            for block in range(len(backtest.blocks))
            if len(backtest.known_rows(block, origin)) > 1
        }
        lacking = [place for place in self._digests if self._lacking(place, backtest.fitted)]
        made = backtest.workers.by_block(self._make, [(place[0], place) for place in lacking], keeps=True)
        for done, notes in enumerate(made, 1):
            backtest.fitted.update(notes)
            for key, array in notes.items():
                if first_cache.get(key) is None:
                    first_cache.put(key, array)
            progress(len(self._digests) - len(lacking) + done, len(self._digests))

    def digest(self, origin: int) -> str:
        """Of all that the fits at an origin were made from."""
        return text_digest(
            [self._key(each, place) for each in self._sets for place in self._digests if place[1] == origin]
        )

    def forecasts(self, slab: Slab, names: Sequence[str], steps: int | None = None, first: int = 0) -> Floats:
        """From the `first` origin on. NaN where there is none."""
        values = empty_forecasts(self._present + 1 - first, len(slab.rows), len(names), steps or self._steps)
        self.fill(slab, names, values)
        return values

    def with_details(
        self, slab: Slab, names: Sequence[str], details: int, origins: int | None = None
    ) -> tuple[Floats, Floats]:
        """The forecasts of the last origins, by default all, and their first details."""
        shape = (origins or self._present + 1, len(slab.rows), len(names))
        arrays = empty_forecasts(*shape, self._steps), empty_forecasts(*shape, details)
        self.fill(slab, names, *arrays)
        return arrays

    def present(self, slab: Slab, names: Sequence[str], details: int = 0) -> tuple[Floats, Floats]:
        """The present origin alone: node by method by step, and node by method by detail."""
        forecasts, more = self.with_details(slab, names, details, origins=1)
        return forecasts[0], more[0]

    def notes(self, origin: int) -> Iterator[tuple[Ints, Floats]]:
        """Each block's rows at an origin, and what its work noted."""
        for place in self._digests:
            if place[1] == origin:
                yield self._backtest.known_rows(*place), self._stored(self._sets[0], place, _NOTES)

    def fill(self, slab: Slab, names: Sequence[str], forecasts: Floats, details: Floats | None = None) -> None:
        """Arrays from `empty_forecasts`, for as many of the last origins as they have. Others' names are left alone."""
        arrays = [by_node(each) for each in (forecasts, details) if each is not None]
        for each in self._sets:
            if not set(names).isdisjoint(each.names):
                self._fill_from(each, slab, names, list(zip((0, each.steps), arrays, strict=False)))

    def _fill_from(self, kept: _Set, slab: Slab, names: Sequence[str], parts: list[tuple[int, Floats]]) -> None:
        positions = np.flatnonzero([name in kept.names for name in names])
        methods = np.array([kept.names.index(name) for name in names if name in kept.names], dtype=np.int64)
        cuts, stored_rows = self._backtest.cuts, self._backtest.places(slab)
        for at, origin in enumerate(range(len(cuts) - parts[0][1].shape[1], len(cuts))):
            place, rows = (slab.block, origin), stored_rows[origin]
            if place not in self._digests:
                # None of this block's lines existed yet, but every block holds a fit of the total.
                place = next((other for other in self._digests if other[1] == origin), place)
                rows = np.where(rows < 0, rows, len(self._backtest.known_rows(*place)) - 1)
            stored = place in self._digests and Packed.of(self._stored(kept, place, _EXACT * (origin == self._present)))
            for first, values in parts:
                if stored:
                    stored.gather(rows, methods, first, values, at, positions)
                else:
                    values[:, at, :, positions] = np.nan

    def _key(self, kept: _Set, place: Place, part: str = "") -> str:
        return f"{kept.recipe}{self._digests[place]}{part}"

    def _lacking(self, place: Place, fitted: Container[str] = ()) -> list[_Set]:
        def is_held(kept: _Set) -> bool:
            if kept.has_notes and kept.cache.get(self._key(kept, place, _NOTES)) is None:
                return False
            exact, rounded = self._key(kept, place, _EXACT), self._key(kept, place)
            if kept.cache.get(exact if place[1] == self._present else rounded) is not None:
                return True
            if (array := kept.cache.get(exact)) is not None:  # it was an earlier run's present origin
                kept.cache.put(rounded, Packed.of(array).rounded(kept.steps + 1))
                kept.cache.discard(exact)
            return array is not None

        return [each for each in self._sets if self._key(each, place, _NOTES) not in fitted and not is_held(each)]

    def _stored(self, kept: _Set, place: Place, part: str) -> NDArray[Any]:
        if (array := kept.cache.get(self._key(kept, place, part))) is not None:
            return array
        self._make(place)
        return kept.cache.required(self._key(kept, place, part))

    def _make(self, place: Place) -> dict[str, NDArray[Any]]:
        """Gives the notes, which the driver of a cluster needs too."""
        is_present = place[1] == self._present
        if lacking := self._lacking(place):
            names, steps = tuple(name for each in lacking for name in each.names), lacking[0].steps
            made = self._work(self._backtest.known(*place), steps, names, is_present, *self._arguments)
            fits, notes = made if isinstance(made, tuple) else (made, None)
            for kept in lacking:
                own, fits = np.split(fits, [len(kept.names)])
                if kept.steps < steps:
                    own = np.delete(own, slice(kept.steps, steps), axis=2)
                if kept.has_notes and notes is not None:
                    kept.cache.put(self._key(kept, place, _NOTES), notes)
                if is_present:
                    kept.cache.put(self._key(kept, place, _EXACT), packed(own, own.shape[2], np.float64))
                else:
                    kept.cache.put(self._key(kept, place), packed(own, kept.steps + 1, np.float32))
        first = self._sets[0]
        return {(key := self._key(first, place, _NOTES)): first.cache.required(key)} if first.has_notes else {}
