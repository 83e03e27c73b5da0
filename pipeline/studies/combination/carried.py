"""The regressions' weights at each origin, carried from run to run under a hash of what they were learnt from.

Past weights are always rounded to single precision, like past fits, so it does not matter whether they were solved or
found. The simplex resumes from the basis that is kept with them.
"""

import hashlib

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.studies.combination.least_absolute import STAND_IN

_BASES = "-bases"
_RESUMED = 3  # of the last origins keep their bases, which serves a correction of the last periods too


class CarriedWeights:
    """The arrays are those of `combine`."""

    def __init__(self, members: Floats, actuals: Floats, cuts: Ints, schemes: list[str], cache: ArrayCache) -> None:
        origins, nodes, count, _ = members.shape
        self.values = np.zeros((origins, nodes, len(schemes), count + 1))
        """Origin by node by scheme by member, the intercept last."""
        self.bases = np.full(self.values.shape, STAND_IN, np.int32)
        """By coefficient in place of member. Of the origins that were found, only the last has them."""
        self.found = 0
        """The number of origins, from the first, that need not be solved."""
        self._cache, self._keys = cache, _keys(members, actuals, cuts, schemes)
        for key, rows in self._keys[:-1]:
            if (held := cache.get(key)) is None:
                break
            self.values[self.found, rows], self.found = held, self.found + 1
        while self.found:
            key, rows = self._keys[self.found - 1]
            if (held := cache.get(key + _BASES)) is not None:
                self.bases[self.found - 1, rows] = held
                break
            self.found -= 1

    def keep(self) -> None:
        """Once the other origins are filled in."""
        self.values[self.found : -1] = self.values[self.found : -1].astype(np.float32)
        for origin, (key, rows) in enumerate(self._keys[self.found :], self.found):
            self._cache.put(key, self.values[origin, rows].astype(np.float32))
            if origin >= len(self._keys) - _RESUMED:
                self._cache.put(key + _BASES, self.bases[origin, rows])


def _keys(members: Floats, actuals: Floats, cuts: Ints, schemes: list[str]) -> list[tuple[str, Ints]]:
    """Each origin's key and nodes. Nodes that came later leave the key as it is."""
    serving, targets = ~np.isnan(members[..., 0]), cuts[:, None] + np.arange(actuals.shape[2])
    digest, keys = hashlib.sha256(repr((schemes, members.shape[2:], actuals.shape[2])).encode()), []
    for origin, served in enumerate(np.logical_or.accumulate(serving.any(axis=2))):
        rows = np.flatnonzero(served)
        past, step = np.nonzero((targets[:origin] >= cuts[origin - 1]) & (targets[:origin] < cuts[origin]))
        for part in (cuts[origin], serving[max(origin - 1, 0) : origin + 1, rows], actuals[past, rows[:, None], step]):
            digest.update(part.tobytes())
        keys.append((digest.hexdigest()[:32], rows))
        digest.update(members[origin, rows].swapaxes(1, 2).tobytes())
    return keys
