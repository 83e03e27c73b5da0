"""A hash of a block as each origin saw it, from one pass over its sales."""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.tree import Tree

_MIXER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


def digests_of(tree: Tree, rows: Ints, cuts: Ints) -> list[str]:
    """Neither later sales and nodes nor the other cuts change one."""
    sales, digests = np.empty((len(cuts), len(rows)), np.uint64), []
    _running_hashes(tree.sales.view(np.uint64), rows, cuts, sales)

    @cache
    def keys_listed_by(period: int) -> bytes:
        known = rows[tree.listed[rows] <= period]
        return hashlib.sha256(tree.keys[known].write_csv().encode() + tree.listed[known].tobytes()).digest()

    for cut, hashes in zip(cuts.tolist(), sales, strict=True):
        calendar, is_known = tree.calendar.until(cut), tree.listed[rows] < cut
        keys = keys_listed_by(int(tree.listed[rows[is_known]].max(initial=-1)))
        total_begins = min(int(tree.first_sale[-1]), cut)  # its sales do not tell, where a return cancels a sale
        facts = calendar, calendar.fiscal, keys, total_begins
        digests.append(hashlib.sha256(repr(facts).encode() + hashes[is_known].tobytes()))
    return [digest.hexdigest()[:32] for digest in digests]


@lean_kernel
def _running_hashes(sales: NDArray[Any], rows: Ints, cuts: Ints, hashes: NDArray[Any]) -> None:
    """Each step can be undone, so one changed value always changes the hash."""
    for node in range(len(rows)):
        running, period = np.uint64(1), 0
        for origin in range(len(cuts)):
            for bits in sales[rows[node], period : cuts[origin]]:
                running = (running ^ bits ^ bits >> _HALF) * _MIXER
                running = (running ^ running >> _HALF) * _MIXER
            hashes[origin, node], period = running, cuts[origin]
