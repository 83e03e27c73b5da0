"""Totals that their keys give away: a word such as `Total`, an empty key, or an item named like its line.

Such a key stands for all its values. The series is a total if it equals the sum of those that share its other keys.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.reading.language.vocabulary import beside_total, is_summary, squashed
from shelfcast.reading.totals.sum_rows import agree, is_telling

NEARLY_ALL = 0.9


def total_words(cells: pl.Series) -> dict[str, str]:
    """What each name with a word for a total says besides."""
    distinct = cells.unique()
    names = distinct.drop_nulls().to_list() if len(distinct) > 1 else []
    return {name: rest for name in names if (rest := beside_total(name)) is not None}


class NamedTotals:
    def __init__(self, names: pl.DataFrame, sales: Floats) -> None:
        self._names, self._sales = names, sales
        self._worded = np.zeros(names.height, dtype=bool)
        self.plainly_named: Bools = names["item"].is_null().to_numpy(writable=True)
        """`Total`, `Drinks total` beside a line `Drinks`, or no item at all."""
        self._scopes = self._find_scopes()
        self._suspect = self._scopes.select(pl.any_horizontal(pl.all().is_null())).to_series().to_numpy()

    def doubtful_sums(self) -> Bools:
        """Among names that a product could have, and empty lines or locations, those that are exact sums."""
        doubtful = self._suspect & ~self.plainly_named
        found = np.zeros(len(doubtful), dtype=bool)
        for others in (~self._suspect, ~self.plainly_named):
            for rows, sums, members in self._sums(doubtful, others):
                exact = agree(self._sales[rows], sums, members)
                if (exact & (members > 1) & (self._worded[rows] | is_telling(self._sales[rows], 4))).any():
                    found[rows[exact]] = True
        return found

    def grand_total(self) -> Floats | None:
        rows = np.flatnonzero(self.plainly_named & self._worded & self._scopes["item"].is_null().to_numpy())
        return self._sales[rows[0]] if len(rows) == 1 else None

    def plain_sums(self, known_sums: Bools) -> Bools:
        """A plainly named total may exceed its parts, as under a list of best sellers."""
        found = np.zeros(len(known_sums), dtype=bool)
        for cells in self._names:
            found |= _is_in(cells, [name for name in total_words(cells) if is_summary(name)])
        for rows, sums, members in self._sums(self.plainly_named, ~self.plainly_named & ~known_sums):
            sales = self._sales[rows]
            covers = (np.abs(sales) >= NEARLY_ALL * np.abs(sums)).mean(
                axis=1, where=(sales != 0) | ~sales.any(axis=1, keepdims=True)
            ) >= 0.8
            found[rows] |= agree(sales, sums, members) | (self._worded[rows] & covers & (members > 1))
            found[rows] |= self._worded[rows] & ~sales.any(axis=1)
        return found

    def _find_scopes(self) -> pl.DataFrame:
        """The keys, with null for each that stands for all its values."""
        names = self._names
        marks = {key: total_words(names[key]) for key in names.columns}
        scopes = names.with_columns(pl.when(~pl.col(key).is_in(list(marks[key]))).then(key) for key in names.columns)
        for key, marked in marks.items():
            self._worded |= _is_in(names[key], list(marked))
            self.plainly_named |= _is_in(names[key], [name for name, rest in marked.items() if not rest])
            for outer in (other for other in names.columns if marked and other != "item"):
                known = {squashed(name): name for name in scopes[outer].unique().drop_nulls()}
                meant = {name: known[squashed(rest)] for name, rest in marked.items() if squashed(rest) in known}
                named = pl.col(key).replace_strict(meant, default=None, return_dtype=pl.String)
                scopes = scopes.with_columns(scopes[outer].fill_null(names.select(named).to_series()))
                self.plainly_named |= _is_in(names[key], list(meant)) & (key == outer)
        if "line" in names:
            scopes = scopes.with_columns(pl.when(pl.col("item").ne_missing(pl.col("line"))).then("item"))
        return scopes

    def _sums(self, wanted: Bools, others: Bools) -> Iterator[tuple[Ints, Floats, Ints]]:
        """For each way to read some of the wanted series: their rows, what they would sum, and how many series."""
        if not wanted.any():
            return
        keys, filled = self._names.columns, self._scopes.select(pl.all().is_not_null()).to_numpy()
        for shared in (list(some) for size in range(len(keys)) for some in combinations(keys, size)):
            fits = wanted & filled[:, [keys.index(key) for key in shared]].all(axis=1)
            if "item" not in shared:
                fits &= ~filled[:, keys.index("item")]
            if fits.any():
                yield np.flatnonzero(fits), *self._group_sums(shared, fits, others)

    def _group_sums(self, shared: list[str], wanted: Bools, others: Bools) -> tuple[Floats, Ints]:
        both = pl.concat([self._names, self._scopes.filter(wanted)])
        group = (
            both.select(pl.struct(shared).rank("dense")).to_series().to_numpy()
            if shared
            else np.zeros(both.height, int)
        )
        own, sought = group[: len(others)], group[len(others) :]
        sums = np.zeros((group.max() + 1, self._sales.shape[1]))
        np.add.at(sums, own[others], self._sales[others])
        members = np.bincount(own[others], minlength=len(sums))
        counts_itself = others[wanted] & (own[wanted] == sought)
        return sums[sought] - self._sales[wanted] * counts_itself[:, None], members[sought] - counts_itself


def _is_in(cells: pl.Series, values: list[str]) -> Bools:
    return cells.is_in(values).fill_null(False).to_numpy()
