"""Terms that moved together in the past, so that the sales cannot tell their effects apart."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio
from shelfcast.pipeline.drivers.cannibalisation import RIVALS
from shelfcast.pipeline.drivers.pooling import EffectEvidence
from shelfcast.pipeline.drivers.terms import Role, Term

_DRIVER, _DETAIL, _DIP, _RIVAL = range(4)  # of two terms that coincide, the one of the earlier rank stays
_RANK = {Role.EVENT: _DRIVER, Role.MEASURE: _DRIVER, Role.LABEL: _DETAIL, Role.DEPTH: _DETAIL, Role.AFTER: _DIP}
# By rank, the share of its variation that a term must have to itself. Details overlap their driver by design.
_LEAST_SHARE = np.array([0.01, 0.0, 0.1, 0.02])
_ROUNDING = 1e-6


class Fate(IntEnum):
    FITTED = 0
    MERGED = 1
    COINCIDES = 2
    UNSETTLED = 3
    IMPLAUSIBLE = 4


@dataclass(frozen=True)
class Selection:
    """Which terms are fitted. Each array is by term, then by rival."""

    fate: Ints
    partner: Ints
    """The term that it was merged with, or coincides with most."""
    sign: Ints
    """-1 where it moves against its partner."""

    @classmethod
    def of_all(cls, width: int) -> "Selection":
        return cls(np.full(width, Fate.FITTED), np.arange(width), np.ones(width, np.int64))

    @property
    def is_fitted(self) -> Bools:
        return self.fate == Fate.FITTED

    @property
    def sharing(self) -> Floats:
        """Takes the fitted coefficients to those of all terms: a merged term has its partner's, a dropped one none."""
        return np.eye(len(self.fate))[self.partner].T * self.sign * (self.fate <= Fate.MERGED)

    def without(self, terms: Bools, fate: Fate) -> "Selection":
        return Selection(
            np.where(terms[self.partner] & (self.fate <= Fate.MERGED), fate, self.fate), self.partner, self.sign
        )

    def restricted(self, evidence: EffectEvidence) -> EffectEvidence:
        if self.is_fitted.all():
            return evidence
        sharing = self.sharing
        return evidence._replace(precision=sharing @ evidence.precision @ sharing.T, moment=evidence.moment @ sharing.T)


def separated(selection: Selection, terms: list[Term], precision: Floats) -> Selection:
    """Without the fitted terms that those before them explain. The twin of a term of its own rank is merged with it.

    `precision` is series by term by term. Terms are compared within each series, since series differ in their effects.
    """
    rank = np.array([*(_RANK[term.role] for term in terms), *[_RIVAL] * len(RIVALS)])
    order = np.argsort(rank, kind="stable")
    order = order[selection.is_fitted[order]]
    variation = np.einsum("sii->si", precision)
    whole = variation.sum(axis=0)
    share = ratio(_unexplained(precision, order), whole, 1.0)
    fate, partner, sign = selection.fate.copy(), selection.partner.copy(), selection.sign.copy()
    for at, term in enumerate(order):
        if share[term] < _LEAST_SHARE[rank[term]]:
            earlier = order[:at][fate[order[:at]] == Fate.FITTED]
            explained = ratio(precision[:, term, earlier] ** 2, variation[:, earlier], 0.0).sum(axis=0) / whole[term]
            other = earlier[explained.argmax()]
            is_twin = rank[other] == rank[term] != _RIVAL and 1 - explained.max() < _LEAST_SHARE[rank[term]]
            moved = partner == term
            fate[moved], partner[moved] = Fate.MERGED if is_twin else Fate.COINCIDES, other
            sign[moved] *= -1 if precision[:, term, other].sum() < 0 else 1
    return Selection(fate, partner, sign)


@kernel
def _unexplained(precision: Floats, order: Ints) -> Floats:
    """By term, over all series: the variation that is left once the terms before it in `order` are regressed out."""
    total = np.zeros(precision.shape[1])
    for series in range(len(precision)):
        left = precision[series].copy()
        for at in range(len(order)):
            term = order[at]
            if left[term, term] > _ROUNDING * precision[series, term, term]:
                total[term] += left[term, term]
                for one in order[at + 1 :]:
                    slope = left[one, term] / left[term, term]
                    if slope != 0:
                        for other in range(len(total)):
                            left[one, other] -= slope * left[term, other]
    return total
