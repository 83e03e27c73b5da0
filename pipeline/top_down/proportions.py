"""Each series' share of its line."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.kernels import ratio
from pipeline.tree import Tree

METHODS = {"F": "The share of all past sales"}


def shares(tree: Tree, steps: int, methods: tuple[str, ...]) -> Floats:
    """Node by method by step: floored at zero and summing to one within each line. Lines and the total have 1."""
    sold = tree.add_up(np.maximum(tree.sales[: tree.series_count].sum(axis=1), 1e-9))
    share = ratio(sold, sold[tree.line])
    return np.broadcast_to(share[:, None, None], (len(tree), len(methods), steps))
