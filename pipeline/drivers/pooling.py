"""Coefficients that depart from the catalogue's to the line's, the item's and the series', each as far as it has shown.

The model is Gaussian on a tree, so one pass up and one down give its exact posterior means.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio, sum_by
from shelfcast.pipeline.core.tree import Level, Tree

_OF_THE_EFFECT, _OF_THE_SPREAD = 0.25, 0.1  # the assumed size of a departure
_LARGEST = 50.0  # far beyond any lift
_ASSUMED_NODES = 2.0  # what the assumed size of departures counts for, beside those that were measured


class EffectEvidence(NamedTuple):
    """Of each series, perhaps by fold first. The log likelihood is `moment @ b - b @ precision @ b / 2`."""

    precision: Floats
    moment: Floats
    design_effect: Floats
    """By series: the variance of its item's errors, over what it would be if the locations shared none."""

    def without(self, fold: int | None = None) -> "EffectEvidence":
        """The sum of the other folds."""
        precision, moment = (
            sum(part for at, part in enumerate(each) if at != fold) + np.zeros(())
            for each in (self.precision, self.moment)
        )
        return self._replace(precision=precision, moment=moment)


class Pooled(NamedTuple):
    """Node by term."""

    mean: Floats
    variance: Floats
    own_share: Floats
    """How much of a node's coefficient rests on its own sales."""


def assumed_variances(spread: Floats, catalogue: Floats) -> Floats:
    """Level by term: of a node's departure from the node above it. A large effect varies more than a small one."""
    variances = np.tile((_OF_THE_EFFECT * catalogue) ** 2 + (_OF_THE_SPREAD * spread) ** 2, (len(Level), 1))
    variances[Level.TOTAL] = spread**2
    return variances


def pool(tree: Tree, evidence: EffectEvidence, variances: Floats) -> Pooled:
    """An error that an item's locations share is one more departure of the item, which is then taken out again."""
    precision, moment, _ = evidence
    nodes, terms = len(tree), moment.shape[1]
    precisions, moments = np.zeros((nodes, terms, terms)), np.zeros((nodes, terms))
    precisions[: len(moment)], moments[: len(moment)] = precision, moment
    pooled = Pooled(*np.zeros((3, nodes, terms)))
    lasting = variances[tree.level]
    shared = _shared_variances(tree, evidence) * (lasting > 0)
    _pool(tree.parent, lasting + shared, precisions, moments, pooled)
    passing = ratio(shared, lasting + shared, 0.0)
    error = passing * (pooled.mean - pooled.mean[tree.parent])
    pooled.mean[:] -= error + error[tree.parent]
    pooled.own_share[:] *= 1 - passing
    # Absurd values, such as prices that differ a billionfold, leave nothing but rounding errors to fit.
    np.clip(np.nan_to_num(pooled.mean), -_LARGEST, _LARGEST, out=pooled.mean)
    return pooled


def _shared_variances(tree: Tree, evidence: EffectEvidence) -> Floats:
    """Node by term: what the errors that an item's locations share add to the variance of its coefficients."""
    item, shared = tree.parent[: len(evidence.moment)], np.zeros((len(tree), evidence.moment.shape[1]))
    information = sum_by(np.einsum("sii->si", evidence.precision), item, len(tree))
    shared[item] = ratio(evidence.design_effect[:, None] - 1, information[item], 0.0)
    return shared


def measured_variances(tree: Tree, pooled: Pooled, spread: Floats) -> Floats:
    """MacKay's update: the squared departures, over the number of them that the sales have settled."""
    variances = assumed_variances(spread, pooled.mean[-1])
    departures = (pooled.mean - pooled.mean[tree.parent]) ** 2
    for level in range(tree.level[0], Level.TOTAL):
        rows = tree.rows_at(Level(level))
        settled = pooled.own_share[rows].sum(axis=0)
        variances[level] = (departures[rows].sum(axis=0) + _ASSUMED_NODES * variances[level]) / (
            settled + _ASSUMED_NODES
        )
    return variances


@kernel
def _pool(parent: Ints, variances: Floats, precisions: Floats, moments: Floats, pooled: Pooled) -> None:
    """Going up, each node's evidence becomes what it says of its parent's coefficients."""
    nodes, terms = moments.shape
    for node in range(nodes):
        precision, moment = precisions[node], moments[node]
        # The departures are independent, so they are integrated out one at a time.
        for term in range(terms):
            if precision[term, term] > 0 and variances[node, term] > 0:
                gain = variances[node, term] / (1 + variances[node, term] * precision[term, term])
                column, pull = precision[term].copy(), moment[term]
                for one in range(terms):
                    moment[one] -= gain * column[one] * pull
                    for other in range(terms):
                        precision[one, other] -= gain * column[one] * column[other]
        if node < nodes - 1:
            for one in range(terms):
                moments[parent[node], one] += moment[one]
                for other in range(terms):
                    precisions[parent[node], one, other] += precision[one, other]
    for node in range(nodes - 1, -1, -1):
        above, uncertain = pooled.mean[parent[node]].copy(), pooled.variance[parent[node]].copy()
        for term in range(terms):
            pull, variance = moments[node, term], variances[node, term]
            for other in range(terms):
                pull -= precisions[node, term, other] * above[other]
            share = pooled.own_share[node, term] = min(max(variance * precisions[node, term, term], 0.0), 1.0)
            pooled.mean[node, term] = above[term] + variance * pull
            pooled.variance[node, term] = (1 - share) * variance + (1 - share) ** 2 * uncertain[term]
