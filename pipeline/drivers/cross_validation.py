"""A driver has to earn its place: what the other folds found must foretell each fold's sales."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.pooling import EffectEvidence, Pooled, pool

_DOUBT = 2.0  # squared standard errors that a claim must exceed
_UNTESTED = 0.9  # of a claim's evidence in one fold, which leaves none to test it
_CHANCE = 9.0  # the chi-square that an untested claim must exceed
_SWEEPS = 20


def earned(tree: Tree, by_fold: EffectEvidence, variances: Floats, claim: Ints) -> tuple[Pooled, Floats]:
    """The fit without the claims that failed, and the share of each term's coefficient that is kept."""
    member = (claim[:, None] == np.arange(claim.max() + 1)) * 1.0
    whole = by_fold.without()
    pooled = pool(tree, whole, variances)
    kept = _kept(tree, by_fold, variances, pooled, member)[claim]
    failed = (kept == 0) & pooled.mean.any(axis=0)
    if failed.any() and kept.any():
        variances = variances * ~failed
        pooled = pool(tree, whole, variances)
        kept = _kept(tree, by_fold, variances, pooled, member)[claim]
    return pooled, kept


def _kept(tree: Tree, by_fold: EffectEvidence, variances: Floats, pooled: Pooled, member: Floats) -> Floats:
    """For each claim, the multiple of it that fits unseen folds best, less what their disagreement puts in doubt."""
    series, folds = tree.series_count, range(len(by_fold.moment))

    def curvature(fold: int, found: Floats) -> Floats:
        return member.T @ np.einsum("si,sij,sj->ij", found, by_fold.precision[fold], found) @ member

    found = [pool(tree, by_fold.without(fold), variances).mean[:series] for fold in folds]
    slopes = np.array([(found[fold] * by_fold.moment[fold]).sum(axis=0) @ member for fold in folds])
    curvatures = np.array([curvature(fold, found[fold]) for fold in folds])
    seen = np.array([curvature(fold, pooled.mean[:series]).diagonal() for fold in folds])
    tested = seen.max(axis=0) < _UNTESTED * seen.sum(axis=0)
    slope, total = slopes.sum(axis=0), curvatures.sum(axis=0)
    best = np.ones(len(slope))
    for _ in range(_SWEEPS):
        for each in np.flatnonzero(tested & (total.diagonal() > 0)):
            best[each] = np.clip(best[each] + (slope[each] - total[each] @ best) / total[each, each], 0.0, 2.0)
    # Series share their shocks, so the folds' own scatter says more than the likelihood's curvature.
    scatter = np.maximum(((slopes - curvatures @ best) ** 2).sum(axis=0), total.diagonal())
    doubt = ratio(_DOUBT * scatter, (best * total.diagonal()) ** 2, 1.0)
    return np.where(tested, np.minimum(best * (1 - doubt), 1.0), 1 - ratio(_CHANCE, seen.sum(axis=0), 1.0)).clip(0.0)
