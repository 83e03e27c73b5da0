"""Some methods' fits of every block at every origin of a window, made once and kept in a cache.

Past origins are always rounded to single precision, whether just fitted or found in the cache.
That halves the cache, and a result never depends on what the cache held.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.layout import by_node, empty_forecasts
from shelfcast.pipeline.backtest.packing import Packed, packed
from shelfcast.pipeline.core.arrays import Floats, Ints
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


class Fits:
    """Its arrays run origin by node by method, then step. The last origin is the present one.

    `work(tree, steps, names, is_present, *arguments)` fits one block at one origin, and gives method by node by
    column: the steps, then any details. Past origins keep one detail. If `noted`, it gives a pair: that, and an
    array of notes.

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
    ) -> None:
        self.names, self.allowed = selection
        self._backtest, self._cache, self._steps = backtest, cache, backtest.steps
        self._work, self._arguments, self._noted = work, arguments, noted
        self._present = len(backtest.cuts) - 1
        recipe = text_digest(self._steps, self.names, arguments)
        self._keys = {
            (block, origin): text_digest(recipe, backtest.digest(block, origin))
            for origin in range(len(backtest.cuts))
            for block in range(len(backtest.blocks))
            if len(backtest.known_rows(block, origin)) > 1
        }
        lacking = [place for place in self._keys if not self._is_held(place)]
        made = backtest.workers.by_block(self._make, [(place[0], place) for place in lacking], keeps=True)
        for done, arrays in enumerate(made, 1):
            for key, array in arrays.items():
                if cache.get(key) is None:
                    cache.put(key, array)
            progress(len(self._keys) - len(lacking) + done, len(self._keys))

    def forecasts(self, slab: Slab, names: Sequence[str], steps: int | None = None) -> Floats:
        """NaN where there is none."""
        values = empty_forecasts(self._present + 1, len(slab.rows), len(names), steps or self._steps)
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
        for place in self._keys:
            if place[1] == origin:
                yield self._backtest.known_rows(*place), self._stored(place, _NOTES)

    def fill(self, slab: Slab, names: Sequence[str], forecasts: Floats, details: Floats | None = None) -> None:
        """Arrays from `empty_forecasts`, for as many of the last origins as they have. Others' names are left alone."""
        positions = np.flatnonzero([name in self.names for name in names])
        if not len(positions):
            return
        methods = np.array([self.names.index(name) for name in names if name in self.names], dtype=np.int64)
        tree, cuts, block_rows = self._backtest.tree, self._backtest.cuts, self._backtest.blocks[slab.block]
        known, in_block = tree.listed[block_rows] < cuts[:, None], np.searchsorted(block_rows, slab.rows)
        stored_rows = np.where(known, known.cumsum(axis=1) - 1, -1).take(in_block, axis=1)
        parts = [(first, by_node(each)) for first, each in ((0, forecasts), (self._steps, details)) if each is not None]
        for at, origin in enumerate(range(len(cuts) - len(forecasts), len(cuts))):
            place, rows = (slab.block, origin), stored_rows[origin]
            if place not in self._keys:
                # None of this block's lines existed yet, but every block holds a fit of the total.
                place = next((other for other in self._keys if other[1] == origin), place)
                rows = np.where(rows < 0, rows, len(self._backtest.known_rows(*place)) - 1)
            stored = place in self._keys and Packed.of(self._stored(place, _EXACT * (origin == self._present)))
            for first, values in parts:
                if stored:
                    stored.gather(rows, methods, first, values, at, positions)
                else:
                    values[:, at, :, positions] = np.nan

    def _is_held(self, place: Place) -> bool:
        parts = ["", *[_EXACT] * (place[1] == self._present), *[_NOTES] * self._noted]
        return all(self._cache.get(self._keys[place] + part) is not None for part in parts)

    def _stored(self, place: Place, part: str) -> NDArray[Any]:
        if (array := self._cache.get(self._keys[place] + part)) is not None:
            return array
        self._make(place)
        return self._cache.required(self._keys[place] + part)

    def _make(self, place: Place) -> dict[str, NDArray[Any]]:
        """Gives the notes, which the driver of a cluster needs too."""
        key, is_present = self._keys[place], place[1] == self._present
        if not self._is_held(place):
            made = self._work(self._backtest.known(*place), self._steps, self.names, is_present, *self._arguments)
            if isinstance(made, tuple):
                self._cache.put(key + _NOTES, made[1])
                made = made[0]
            self._cache.put(key, packed(made, self._steps + 1, np.float32))
            if is_present:
                self._cache.put(key + _EXACT, packed(made, made.shape[2], np.float64))
        return {key + _NOTES: self._cache.required(key + _NOTES)} if self._noted else {}
