"""What a promotion takes from the other items of its line at its location, and from the other lines there."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.terms import Role, Term

RIVALS = ("line", "location")


@dataclass(frozen=True)
class Cannibalisation:
    shelf: Ints
    """For each series, a number for its line at its location."""
    shop: Ints
    competes: Bools
    """By term. A holiday, which every item of a shop has at once, takes nothing from any of them."""

    def pressure(self, size: Floats, own: Floats) -> Floats:
        """What the others gain, as a share of the shelf's usual sales and of the shop's, on the logarithm.

        `size` is the usual sales and `own` the logarithm of the lift, by series and period.
        """
        gained = size * np.expm1(own)
        on_shelf, in_shop = _group_sum(gained, self.shelf), _group_sum(gained, self.shop)
        shares = (
            ratio(on_shelf - gained, _group_sum(size, self.shelf), 0.0),
            ratio(in_shop - on_shelf, _group_sum(size, self.shop), 0.0),
        )
        # A series alone on its shelf must get exactly zero, and not what rounding leaves.
        return np.round(np.log1p(np.maximum(shares, -0.9)), 9)


def rivals_of(tree: Tree, terms: list[Term]) -> Cannibalisation:
    keys = tree.keys.head(tree.series_count).with_columns(pl.col("location").fill_null(""))
    shelf, shop = (
        keys.select(pl.struct(names).rank("dense").cast(pl.Int64) - 1).to_series().to_numpy()
        for names in (["line", "location"], ["location"])
    )
    leader = np.unique(shop, return_index=True)[1][shop]

    def differs(term: Term) -> bool:
        row, values = term.grid.row, term.grid.values[:, : tree.calendar.length]
        other = row != row[leader]
        return bool((values[row[other]] != values[row[leader][other]]).any())

    return Cannibalisation(shelf, shop, np.array([term.role is not Role.AFTER and differs(term) for term in terms]))


def _group_sum(values: Floats, group: Ints) -> Floats:
    return sum_by(values, group, int(group.max()) + 1)[group]
