"""What one run's blend hands to the next: the past origins' forecasts, and each node's ledger at the last of them.

Both are kept to the bit, under a hash of all that the origin had seen, so it does not matter whether they are found.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache


class Carried:
    """`inputs` has a hash of what each origin's members forecast, and of how they are blended."""

    def __init__(self, backtest: Backtest, inputs: Sequence[str], cache: ArrayCache) -> None:
        self._cache, self._cuts, self._steps = cache, backtest.cuts, backtest.learning_steps
        self._known = backtest.tree.listed < backtest.cuts[:-1, None]
        # The slabs set the order in which evidence is added up.
        sizes = np.array([self._known[:, slab.rows].sum(axis=1) for slab in backtest.slabs]).T
        news = [(inputs[at], backtest.actuals_digest(at), each[each > 0].tolist()) for at, each in enumerate(sizes)]
        self._keys = list(accumulate(news, text_digest, initial=""))[1:]
        self.found = next((at for at, key in enumerate(self._keys) if cache.get(key) is None), len(self._keys))
        """The number of origins, from the first, that need no blending."""

    def restore(self, forecast: Floats, gaps: Floats) -> None:
        """Fill the found origins of the arrays of `reconcile`."""
        for origin, (key, known) in enumerate(zip(self._keys[: self.found], self._known, strict=False)):
            held = self._cache.required(key)
            forecast[origin, known], gaps[origin, known] = held[:, :-1], held[:, -1]

    def keep(self, forecast: Floats, gaps: Floats) -> None:
        for origin, known in enumerate(self._known[self.found :], self.found):
            self._cache.put(self._keys[origin], np.column_stack([forecast[origin, known], gaps[origin, known]]))

    def ledgers(self, slab: Slab, size: int) -> tuple[int, int, Floats]:
        """The first origin whose forecasts are needed, the origin to resume from, and the nodes' ledgers there."""
        ledgers, last = np.zeros((len(slab.rows), size)), self.found - 1
        if last < 0 or (held := self._cache.get(self._ledger_key(slab, last))) is None:
            return 0, 0, ledgers
        ledgers[self._known[last, slab.rows]] = held
        return int(np.searchsorted(self._cuts + self._steps, self._cuts[last], side="right")), last, ledgers

    def keep_ledgers(self, slab: Slab, resumed: int, ledgers: Floats) -> None:
        """They take the place of those that were resumed, which are as large as several origins' fits."""
        if resumed < (last := len(self._keys) - 1):
            self._cache.put(self._ledger_key(slab, last), ledgers[self._known[last, slab.rows]])
            self._cache.discard(self._ledger_key(slab, resumed))

    def _ledger_key(self, slab: Slab, origin: int) -> str:
        """Nodes that came later leave it as it is."""
        known = self._known[origin]
        return text_digest(self._keys[origin], np.cumsum(known)[slab.rows[known[slab.rows]]].tobytes())
