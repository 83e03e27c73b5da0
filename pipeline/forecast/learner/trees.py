"""Boosted trees. LightGBM grows them; they are kept as one array, which a kernel walks many rows at a time."""

from collections.abc import Mapping

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.drivers.values import Singles
from shelfcast.pipeline.forecast.learner.openmp import require_openmp

LEAVES = 15
NO_TREES = np.zeros((1, 4, LEAVES))  # where there was too little to learn from
_TILE = 512  # rows
_LEAF, _FEATURE, _THRESHOLD, _VALUE = range(4)
PARAMETERS = {
    "objective": "poisson",
    "poisson_max_delta_step": 0.1,
    "num_leaves": LEAVES,
    # Series share their shocks, so rows say less than their number suggests. Random splits chase those shocks less.
    "extra_trees": True,
    "feature_fraction": 0.5,
    "max_bin": 31,
    "bin_construct_sample_cnt": 5000,
    "use_missing": False,
    # One thread adds in one order.
    "num_threads": 1,
    "force_col_wise": True,
    "deterministic": True,
    "seed": 0,
    "verbose": -1,
}


def grow(features: Singles, target: Floats, growth: Mapping[str, float]) -> Floats:
    """From feature by row, a forest: tree by (leaf split, feature, threshold, leaf value) by split or leaf."""
    require_openmp()  # this may be another machine of a cluster
    import lightgbm  # it takes a second, and most runs train nothing

    booster = lightgbm.train({**PARAMETERS, **growth}, lightgbm.Dataset(features.T, target))
    return forest_of(booster.model_to_string())


def has_trees(forest: Floats) -> bool:
    return bool(forest.any())


def forest_of(model: str) -> Floats:
    """LightGBM numbers splits as it makes them. Split k keeps a leaf's number on its left; its right is leaf k + 1."""
    trees = model.split("\nTree=")[1:]
    forest = np.zeros((len(trees), 4, LEAVES))
    forest[:, _THRESHOLD] = np.inf
    for tree, text in zip(forest, trees, strict=True):
        fields = dict(line.split("=") for line in text.split("\n\n")[0].splitlines()[1:])
        for place, name in ((_FEATURE, "split_feature"), (_THRESHOLD, "threshold"), (_VALUE, "leaf_value")):
            values = fields[name].split()
            tree[place, : len(values)] = values
        for split, child in reversed(list(enumerate(map(int, fields["left_child"].split())))):
            tree[_LEAF, split] = ~child if child < 0 else tree[_LEAF, child]
    return forest


def predict(forest: Floats, features: Singles) -> Floats:
    """From feature by row, the expected target."""
    total = np.zeros(features.shape[1])
    _walk(np.array(forest), features, np.empty(_TILE, np.int64), total)
    return np.exp(total)


@kernel
def _walk(forest: Floats, features: Singles, leaf: Ints, total: Floats) -> None:
    """Every row meets every split, with no branch, so that the loop runs in vector registers."""
    for first in range(0, len(total), _TILE):
        part = total[first : first + _TILE]
        for tree in forest:
            for row in range(len(part)):
                leaf[row] = 0
            for split in range(LEAVES - 1):
                values = features[int(tree[_FEATURE, split]), first : first + _TILE]
                parent, threshold = int(tree[_LEAF, split]), tree[_THRESHOLD, split]
                for row in range(len(part)):
                    leaf[row] = split + 1 if (leaf[row] == parent) & (values[row] > threshold) else leaf[row]
            for row in range(len(part)):
                part[row] += tree[_VALUE, leaf[row]]
