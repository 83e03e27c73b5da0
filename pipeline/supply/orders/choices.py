"""Where a buyer's word takes the place of the rule's: a quantity that they set, or an approval that stands."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.purchases import CHOICE, PURCHASE_SCHEMA

_TOLD = ("quantity", "order_date", "until", "most", "reference", "decided_by")


def choices_of(decided: pl.DataFrame | None, stocks: pl.DataFrame) -> pl.DataFrame:
    """A row for each stock, of nulls where there is no choice."""
    rows = (PURCHASE_SCHEMA.to_frame() if decided is None else decided).filter(status=CHOICE)
    return stocks.select(SERIES_KEYS).join(rows, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")[_TOLD]


class Chosen(NamedTuple):
    """By stock."""

    quantity: Floats
    """NaN where the rule decides."""
    is_settled: Bools
    """An approval has settled it, so it is no part of its supplier's next order."""
    words: pl.DataFrame
    """`chosen_by`, and the reference that it is `settled_by`."""

    @classmethod
    def of(cls, choices: pl.DataFrame, order_date: Dates, gap: Floats) -> "Chosen":
        """For the first stocks, as many as have a gap."""
        choices, today = choices.head(len(gap)), pl.lit(pl.Series(order_date[: len(gap)]))
        is_current = (today < pl.col("until")) | (today <= pl.col("order_date"))
        is_small = (pl.lit(pl.Series(gap)) <= pl.col("most")).fill_null(True)
        holds = (pl.col("quantity") > 0) | (is_current & is_small)
        rows = choices.select(
            pl.when(holds).then("quantity"),
            chosen_by=pl.when(holds).then(pl.col("decided_by").fill_null("a buyer")),
            settled_by=pl.when(holds).then("reference"),
        )
        return cls(rows["quantity"].to_numpy(), rows["settled_by"].is_not_null().to_numpy(), rows.drop("quantity"))

    def over(self, proposed: Floats, target: Floats, usable: Floats) -> tuple[Floats, Floats]:
        """The final quantity and target. A choice moves the target, as a top-up or a budget does."""
        quantity = np.where(np.isnan(self.quantity), proposed, self.quantity)
        is_moved = (quantity != proposed) | (self.is_settled & (target > usable))
        return quantity, np.where(is_moved, (usable + quantity).round(9), target)
