"""Topping up a supplier's order at a buyer's request, by the expected costs that a run uses for its own top-ups."""

from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.joint_orders import MOST_YEARS, whole_order
from shelfcast.running.trial import Trial
from shelfcast.sources.published import published
from shelfcast.warehouse.home import Home

_LIMITS = f"the items' caps and {MOST_YEARS} years of their demand"


class TopUp:
    """For the published plan with all decisions so far. It uses the cached fits, takes no lock and stores nothing.

    Making one repeats the order rule for the whole catalogue. Each top-up after that is quick. Threads may share it.
    """

    def __init__(self, home: Home) -> None:
        plan = published(home)
        made = Trial.on_cache(plan.draft, plan.sales_digest, home.cache).of(plan.pending().draft)["replenishment"]
        if made is None:
            raise ShelfcastError("There are no orders without a stock file. Load one first.")
        self._stocks, self._lines = made.points.facts.select(SERIES_KEYS).with_row_index("row"), made.order_lines()

    def raised(
        self, order: pl.DataFrame, value: float, weight: float | None = None, volume: float | None = None
    ) -> pl.DataFrame:
        """The rows of `order` that must rise for it to be worth `value`, and to fill whole loads of that size.

        `order` has a row for each of the supplier's stocks, with its keys and its `quantity`. One that `is_fixed`
        stays as it is. The result has the new quantity as `topped_up`.
        """
        order = order.join(self._stocks, SERIES_KEYS, nulls_equal=True, maintain_order="left")
        rows, own = order["row"].to_numpy().astype(np.int64), order["quantity"].to_numpy(writable=True)
        whole, doubts = whole_order(self._lines, rows, own, None, weight, volume)
        if doubts and not whole.has_loads:
            raise ShelfcastError(
                "The load cannot be filled while a line has no weight or volume. Load the item file with them."
            )
        whole = replace(whole, minimum=value, ceiling=np.where(order["is_fixed"].to_numpy(), own, whole.ceiling))
        if (found := whole.topped_up(own)) is None:
            moves = self._lines.upward(rows, own, whole.unit_cost, whole.ceiling)
            highest = np.maximum(own + moves.pack, moves.least) + (moves.steps - 1) * moves.pack
            if (room := whole.value(np.where(moves.steps > 0, highest, own) - own)) < value - whole.value(own):
                raise ShelfcastError(
                    f"A top-up can add at most {room:,.2f}, within {_LIMITS}. It leaves alone the lines that you "
                    "typed or lowered, and items with no unit cost. Give a smaller amount, or type the quantities."
                )
            raise ShelfcastError(f"No top-up fills the load within {_LIMITS}. Type the quantities instead.")
        return order.with_columns(topped_up=found).filter(pl.col("topped_up") > pl.col("quantity") + 1e-9).drop("row")
