"""How often a promise was kept in the backtest."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Tally:
    """By node. A case is a past origin, or one of its steps, at which the node had sold lately."""

    cases: Floats
    promised: Floats
    """The cases, or for a fill rate their units."""
    covered: Floats
    origins: Bools
    """Which origins gave a case."""

    @classmethod
    def empty(cls, origins: int, nodes: int) -> "Tally":
        return cls(np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(origins, dtype=np.bool_))

    def add(self, origin: int, judged: Bools, covered: Floats | Bools, promised: Floats | float = 1.0) -> None:
        """By node. Where a lead time has several outcomes, `covered` is a probability."""
        self.cases[:] += judged
        self.promised[:] += np.where(judged, promised, 0.0)
        self.covered[:] += np.where(judged, covered, 0.0)
        self.origins[origin] |= judged.any()

    def add_counts(self, origin: int, nodes: Ints, cases: Ints, covered: Ints) -> None:
        self.cases[nodes] += cases
        self.promised[nodes] += cases
        self.covered[nodes] += covered
        self.origins[origin] |= cases.any()


def at_most(value: Floats, limit: Floats) -> Bools:
    """With the slack that keeps an exact forecast, stored in single precision, from counting as a miss."""
    return value <= limit * (1 + 1e-6)
