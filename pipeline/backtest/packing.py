"""A block's fit as it is cached: a row for each node, in which a column that repeats the one before is kept once.

Many methods give every step the same value, and a method that serves no node gives only NaN.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel

_TILE = 16  # nodes


class Packed(NamedTuple):
    places: NDArray[Any]
    """Column by method: where in a row the value is."""
    rows: NDArray[Any]

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Packed":
        columns, methods, width = map(int, array[:3].tolist())
        first = 3 + columns * methods
        return cls(array[3:first].reshape(columns, methods), array[first:].reshape(-1, width))

    def rounded(self, columns: int) -> NDArray[Any]:
        """What `packed` gives for the first columns, in single precision."""
        places = self.places[:columns]
        width = int(places.max()) + 1
        array = np.empty(3 + places.size + len(self.rows) * width, np.float32)
        array[: 3 + places.size] = [*places.shape, width, *places.ravel()]
        Packed.of(array).rows[:] = self.rows[:, :width]
        return array

    def gather(self, rows: Ints, methods: Ints, first: int, values: Floats, origin: int, positions: Ints) -> None:
        """Fill some methods' positions at one origin of `values`, from the column `first` on. A row of -1 gets NaN."""
        nodes, origins, columns, count = values.shape
        sources = self.places[first : first + columns, methods].astype(np.uint32).ravel()
        targets = (np.arange(columns)[:, None] * count + positions).astype(np.uint32).ravel()
        _gather(self.rows, rows, sources, targets, origin, values.reshape(nodes, origins, columns * count))


def packed(fit: Floats, columns: int, kind: DTypeLike) -> NDArray[Any]:
    """From the first columns of method by node by column, one flat array. Early steps come first in a row."""
    methods, nodes, _ = fit.shape
    is_new = np.ones((min(columns, fit.shape[2]), methods), dtype=bool)
    _mark_new(fit, is_new)
    places = np.maximum.accumulate(np.where(is_new, is_new.cumsum().reshape(is_new.shape) - 1, 0), axis=0)
    head = np.concatenate([[*is_new.shape, is_new.sum()], places.ravel()])
    array = np.empty(len(head) + nodes * is_new.sum(), kind)
    array[: len(head)] = head
    _fill_rows(fit, is_new, places, Packed.of(array).rows)
    return array


@lean_kernel
def _mark_new(fit: Floats, is_new: Bools) -> None:
    for method in range(len(fit)):
        for column in range(1, len(is_new)):
            is_new[column, method] = False
            for node in range(fit.shape[1]):
                value, before = fit[method, node, column], fit[method, node, column - 1]
                if value != before and not (np.isnan(value) and np.isnan(before)):
                    is_new[column, method] = True
                    break


@lean_kernel
def _fill_rows(fit: Floats, is_new: Bools, places: Ints, rows: NDArray[Any]) -> None:
    for tile in range(0, len(rows), _TILE):
        for method in range(len(fit)):
            for column in range(len(is_new)):
                if is_new[column, method]:
                    place = np.uint64(places[column, method])
                    for node in range(np.uint64(tile), np.uint64(min(tile + _TILE, len(rows)))):
                        rows[node, place] = fit[method, node, column]


@lean_kernel
def _gather(
    stored: NDArray[Any], rows: Ints, sources: NDArray[Any], targets: NDArray[Any], origin: int, values: Floats
) -> None:
    for node in range(len(rows)):
        source, target = stored[rows[node]], values[node, origin]
        for each in range(len(sources)):
            target[targets[each]] = source[sources[each]]
        for each in range(len(sources) if rows[node] < 0 else 0):
            target[targets[each]] = np.nan
