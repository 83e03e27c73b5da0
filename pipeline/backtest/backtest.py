"""The window of origins that every method is tried at, and the split of the work on it."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Annotated, TypeVar

import numpy as np

from shelfcast.pipeline.backtest.blocks import Slab, split_into_blocks, split_into_slabs
from shelfcast.pipeline.backtest.digests import digests_of
from shelfcast.pipeline.backtest.window import window_cuts
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.execution import ArrayCache, Workers
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Intermediate, Only
from shelfcast.pipeline.core.tree import Tree, build_tree

Result = TypeVar("Result")


class Backtest:
    def __init__(
        self, tree: Tree, study_steps: int, settings: Annotated[Settings, Only("backtest")], workers: Workers
    ) -> None:
        self.tree, self.calendar, self.workers = tree, tree.calendar, workers
        self.steps = study_steps
        """Steps that are fitted."""
        self.learning_steps = settings.learning_steps(tree.calendar.grain)
        """Steps whose errors choose models and weights. They do not follow the horizon, so no forecast does."""
        self.cuts = window_cuts(tree.calendar, settings.backtest)
        """Periods seen at each origin of the window. Step 1 from a cut is the period with that index."""
        self.blocks = split_into_blocks(tree)
        self._origins = settings.backtest.origins or tree.calendar.facts.origins
        self.slabs = self._slabs()
        self.fitted: set[str] = set()
        """The keys of the notes whose fits this run has had made. A cluster keeps those fits out of its sight."""
        self._places: dict[int, Ints] = {}
        self._digests: dict[int, list[str]] = {}

    def with_steps(self, steps: int) -> "Backtest":
        longer = copy(self)
        longer.steps = steps
        longer.slabs = longer._slabs()
        return longer

    def _slabs(self) -> list[Slab]:
        return split_into_slabs(self.blocks, self.tree.listed < self.cuts[0], self._origins * self.steps)

    def actuals(self, rows: Ints, steps: int | None = None) -> Floats:
        """Origin by node by step. NaN after the present origin, and at origins that did not know the node."""
        actuals = np.empty((len(self.cuts), len(rows), steps or self.steps))
        _fill_actuals(self.tree.sales, self.tree.listed, rows, self.cuts, actuals)
        return actuals

    def known_rows(self, block: int, origin: int) -> Ints:
        rows = self.blocks[block]
        return rows[self.tree.listed[rows] < self.cuts[origin]]

    def places(self, slab: Slab) -> Ints:
        """Origin by node: where it is among the `known_rows` of its block, or -1."""
        rows = self.blocks[slab.block]
        if slab.block not in self._places:
            known = self.tree.listed[rows] < self.cuts[:, None]
            self._places[slab.block] = np.where(known, known.cumsum(axis=1) - 1, -1)
        return self._places[slab.block].take(np.searchsorted(rows, slab.rows), axis=1)

    def known(self, block: int, origin: int) -> Tree:
        """A block as an origin saw it."""
        return self.tree.take(self.known_rows(block, origin), int(self.cuts[origin]))

    def digest(self, block: int, origin: int) -> str:
        """Of `known`."""
        if block not in self._digests:
            self._digests[block] = digests_of(self.tree, self.blocks[block], self.cuts)
        return self._digests[block][origin]

    def actuals_digest(self, origin: int) -> str:
        """Of what `digest` does not tell of the `actuals` that an origin is the first to know."""
        return ""

    def over_slabs(
        self, work: Callable[[Slab], Result], slabs: Sequence[Slab] | None = None
    ) -> Iterator[tuple[Slab, Result]]:
        """On the workers. They may be other machines, so `work` changes nothing, and all that it refers to travels."""
        slabs = self.slabs if slabs is None else slabs
        return zip(slabs, self.workers.by_block(work, [(slab.block, slab) for slab in slabs]), strict=True)


class SlabArrays:
    """`work(slab)` for every slab, on a shelf: for arrays too large to hold and too costly to make twice."""

    def __init__(self, backtest: Backtest, shelf: ArrayCache, work: Callable[[Slab], Floats]) -> None:
        self._slabs, self._shelf = backtest.slabs, shelf
        lacking = [number for number in range(len(self._slabs)) if shelf.get(str(number)) is None]
        made = backtest.over_slabs(work, [self._slabs[number] for number in lacking])
        for number, (_, array) in zip(lacking, made, strict=True):
            shelf.put(str(number), array)

    def __iter__(self) -> Iterator[tuple[Slab, Floats]]:
        return ((slab, self._shelf.required(str(number))) for number, slab in enumerate(self._slabs))


@lean_kernel
def _fill_actuals(sales: Floats, listed: Ints, rows: Ints, cuts: Ints, actuals: Floats) -> None:
    for node, row in enumerate(rows):
        for origin, cut in enumerate(cuts):
            for step in range(actuals.shape[2]):
                is_known = listed[row] < cut and cut + step < sales.shape[1]
                actuals[origin, node, step] = sales[row, cut + step] if is_known else np.nan


def _tree(ordinary_sales: Panel) -> Tree:
    return build_tree(ordinary_sales)


ASSETS = (
    Intermediate("tree", "The ordinary sales, with their sums by item, line and total.", _tree, kept=False),
    Intermediate("backtest", "The past origins at which every method is tried, and their sales.", Backtest, kept=False),
)
