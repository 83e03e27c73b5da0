"""The orders and transfers before and after a planner's edits."""

import math
from functools import cached_property
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.running.trial_orders import TrialOrders

_ORDER_KEYS, _TRANSFER_KEYS = (*SERIES_KEYS, "supplier"), (*SERIES_KEYS, "source")


class Change(NamedTuple):
    before: float
    after: float


class OrderEffect:
    """Its frames have `units_before`, `units_after`, `value_before` and `value_after`, with the largest change first.

    A value leaves out the items that have no unit cost. Without a stock file, all is zero or empty.
    """

    def __init__(self, before: TrialOrders, after: TrialOrders) -> None:
        figures = {"units": pl.col("quantity"), "value": pl.col("quantity") * pl.col("unit_cost")}
        self._bought, self._moved = (
            [each.tables[table].with_columns(**figures) for each in (before, after)]
            for table in ("orders", "transfers")
        )
        self.units, self.value = _change(self._bought, "units"), _change(self._bought, "value")
        """Of all orders."""
        self.transfer_units = _change(self._moved, "units")
        self.stocks_sized = 0 if after is before else after.sized
        """How many stocks had to be worked out again."""

    @cached_property
    def suppliers(self) -> pl.DataFrame:
        """By `supplier`, those whose order changes. Items that have none are under null."""
        return _changed(self._bought, ("supplier",))

    @cached_property
    def lines(self) -> pl.DataFrame:
        """By `line, item, location, supplier`, the orders that change."""
        return _changed(self._bought, _ORDER_KEYS)

    @cached_property
    def transfers(self) -> pl.DataFrame:
        """By `line, item, location, source`, the transfers that change."""
        return _changed(self._moved, _TRANSFER_KEYS)


def _change(sides: list[pl.DataFrame], figure: str) -> Change:
    """Summed exactly, so that the order of the rows makes no difference."""
    return Change(*(math.fsum(rows[figure].drop_nulls().to_numpy()) for rows in sides))


def _changed(sides: list[pl.DataFrame], keys: tuple[str, ...]) -> pl.DataFrame:
    was, now = (
        rows.group_by(keys).agg(pl.col("units", "value").sum().name.suffix(suffix))
        for rows, suffix in zip(sides, ("_before", "_after"), strict=True)
    )
    rows = was.join(now, keys, "full", nulls_equal=True, coalesce=True)
    rows = rows.select(*keys, pl.col("units_before", "units_after", "value_before", "value_after").fill_null(0.0))
    moves = [(pl.col(f"{name}_after") - pl.col(f"{name}_before")).abs().round(6) for name in ("value", "units")]
    return rows.filter((moves[0] > 0) | (moves[1] > 0)).sort(*moves, *keys, descending=[True] * 2 + [False] * len(keys))
