"""The plan's revenue, cost and margin, read from `plan_value` so that the page has that table's figures."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.plan.value import LEFT_OUT, MONEY
from shelfcast.report.catalogue import TOTAL, Catalogue
from shelfcast.report.grids import add_up, read_ahead
from shelfcast.report.packing import as_lists, rounded
from shelfcast.report.source import Source


@dataclass(frozen=True)
class Money:
    grids: dict[str, Floats]
    """Series by step, under the page's names, such as `plan_revenue`. A figure that no series has is left out."""
    members: csr_array
    left_out: dict[str, int]
    """How many series have planned units without a price, and without a cost."""

    @classmethod
    def read(cls, source: Source, catalogue: Catalogue) -> "Money":
        names, is_series = (*MONEY, *LEFT_OUT), f"level = '{catalogue.lowest}'"
        read = read_ahead(source, catalogue.series, "plan_value", ", ".join(names), is_series)
        grids = dict(zip(names, read, strict=True))
        known = {f"plan_{name}": grids[name] for name in MONEY if not np.isnan(grids[name]).all()}
        return cls(known, catalogue.members, {name: int((grids[name] > 0).any(axis=1).sum()) for name in LEFT_OUT})

    def totals(self, nodes: pl.Series) -> pl.DataFrame:
        """Over the horizon."""
        sums = {name: np.where(np.isnan(each).all(1), np.nan, np.nansum(each, 1)) for name, each in self._sums(nodes)}
        return nodes.to_frame().with_columns(rounded(pl.lit(each)).alias(name) for name, each in sums.items())

    def curves(self, nodes: pl.Series) -> pl.DataFrame:
        return nodes.to_frame().with_columns(as_lists(each).alias(name) for name, each in self._sums(nodes))

    def whole(self) -> dict[str, float]:
        """The catalogue's totals, under the table's names."""
        return {name.removeprefix("plan_"): float(np.nansum(each)) for name, each in self._sums(pl.Series([TOTAL]))}

    def _sums(self, nodes: pl.Series) -> list[tuple[str, Floats]]:
        return list(zip(self.grids, add_up(self.members[nodes.to_numpy()], self.grids.values()), strict=True))


def beside_units(rows: pl.DataFrame, figures: pl.DataFrame) -> pl.DataFrame:
    """A node's second row, at cost, does not repeat them."""
    figures = figures.unique("node").with_columns(at_cost=pl.lit(None, rows["at_cost"].dtype))
    return rows.join(figures, on=["node", "at_cost"], how="left", nulls_equal=True, maintain_order="left")
