"""What is on its way to each stock point, from the list of open orders, the count and the approved orders together."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.matching import NO_ROW, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.purchases import Purchases

OPEN_ORDER_SCHEMA = pl.Schema(
    dict.fromkeys(SERIES_KEYS, pl.String()) | {"quantity": pl.Float64(), "due": pl.Date(), "reference": pl.String()}
)
"""Of the source `raw_open_orders`."""


@dataclass(frozen=True)
class Addresses:
    """Which stock points an order is for."""

    places: pl.DataFrame
    """Keys, with their `point`, the point that is their `buyer`, and their planned `volume`."""
    central: pl.Series
    """The items of the stock's rows that have no location."""

    def shared_out(self, *orders: pl.DataFrame) -> pl.DataFrame:
        """`point, quantity, due, reference, source`. One for several points is split by demand, or else equally."""
        listed = self._as_held(pl.concat(orders, how="diagonal"))
        pairs = matches(listed, self.places)
        is_placed = listed["location"].is_not_null().gather(pairs.row)
        parts = self.places.select("point", "buyer", "volume")[pairs.series].with_columns(order=pairs.row)
        parts = parts.with_columns(pl.when(is_placed).then("point").otherwise("buyer")).filter(
            pl.col("point") != NO_ROW
        )
        parts = parts.group_by("order", "point", maintain_order=True).agg(pl.sum("volume"))
        weight = pl.col("volume") + (pl.sum("volume").over("order") == 0)
        parts = parts.with_columns(weight=weight).with_columns(share=pl.col("weight") / pl.sum("weight").over("order"))
        rows = parts.hstack(listed[parts["order"]])
        return rows.select("point", pl.col("quantity") * pl.col("share"), "due", "reference", "source")

    def _as_held(self, listed: pl.DataFrame) -> pl.DataFrame:
        """An order to a warehouse that is not known is for the item's central stock, if it has one."""
        has_central = pl.col("item").is_in(self.central.implode()) | self.central.has_nulls()
        is_known = pl.col("location").is_in(self.places["location"].drop_nulls().unique().implode())
        return listed.with_columns(pl.when(is_known | ~has_central).then("location"))


def with_orders(
    facts: pl.DataFrame, addresses: Addresses, listed: pl.DataFrame | None, purchases: Purchases
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points' facts with what was `received` since the count, and their open orders."""
    listed = purchases.taken_from(OPEN_ORDER_SCHEMA.to_frame() if listed is None else listed)
    uncounted = addresses.shared_out(purchases.uncounted)
    uncounted = uncounted.filter((uncounted["due"] > facts["date"].gather(uncounted["point"])).fill_null(True))
    received, ended = (by_point(each, facts.height) for each in (uncounted, addresses.shared_out(purchases.ended)))
    facts = facts.with_columns(received=received, on_order=(pl.col("on_order") - pl.Series(ended)).clip(0))
    restocked = pl.col("on_hand").clip(0) + pl.col("received")
    facts = facts.with_columns(on_hand=pl.when(pl.col("received") > 0).then(restocked).otherwise("on_hand"))
    in_files = _with_undated(addresses.shared_out(listed, purchases.in_count), facts["on_order"])
    approved = addresses.shared_out(purchases.approved)
    return facts, pl.concat([in_files.with_columns(is_approved=False), approved.with_columns(is_approved=True)])


def to_ship(facts: pl.DataFrame, purchases: Purchases) -> pl.DataFrame:
    """`point, quantity, due` of the approved transfers that a count still has."""
    counted = facts.with_columns(point=pl.int_range(pl.len())).filter("is_counted")
    rows = purchases.unshipped.join(
        counted.select(*SERIES_KEYS, "point"), ["item", "location"], suffix="_held", maintain_order="left_right"
    )
    return rows.filter((pl.col("line") == pl.col("line_held")).fill_null(True)).select("point", "quantity", "due")


def by_point(orders: pl.DataFrame, count: int) -> Floats:
    return np.bincount(orders["point"].to_numpy(), orders["quantity"].to_numpy(), count).astype(np.float64)


def _with_undated(listed: pl.DataFrame, on_order: pl.Series) -> pl.DataFrame:
    """Both files tell of the same orders, so the larger of their sums counts."""
    known = by_point(listed, len(on_order))
    rest = pl.DataFrame({"point": np.arange(len(on_order)), "quantity": on_order.to_numpy() - known})
    return pl.concat([listed, rest], how="diagonal").filter(pl.col("quantity") > 1e-9)
