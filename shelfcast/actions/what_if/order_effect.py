"""The orders and transfers before and after a planner's edits."""

from functools import cached_property
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.evaluation import Evaluation

_ORDER_KEYS, _TRANSFER_KEYS = (*SERIES_KEYS, "supplier"), (*SERIES_KEYS, "source")


class Change(NamedTuple):
    before: float
    after: float


class Orders(NamedTuple):
    """The keys, `units` and `value` of the tables `orders` and `transfers`."""

    bought: pl.DataFrame
    moved: pl.DataFrame

    @classmethod
    def of(cls, evaluation: Evaluation) -> "Orders":
        figures = {"units": pl.col("quantity"), "value": pl.col("quantity") * pl.col("unit_cost")}
        bought, moved = evaluation.frame("orders"), evaluation.frame("transfers")
        return cls(bought.select(*_ORDER_KEYS, **figures), moved.select(*_TRANSFER_KEYS, **figures))


class OrderEffect:
    """Its frames have `units_before`, `units_after`, `value_before` and `value_after`, with the largest change first.

    A value leaves out the items that have no unit cost. Without a stock file, all is zero or empty.
    """

    def __init__(self, before: Orders, after: Orders) -> None:
        self._before, self._after = before, after
        self.units, self.value = (_change(before.bought, after.bought, name) for name in ("units", "value"))
        """Of all orders."""
        self.transfer_units = _change(before.moved, after.moved, "units")

    @cached_property
    def suppliers(self) -> pl.DataFrame:
        """By `supplier`, those whose order changes. Items that have none are under null."""
        return _changed(self._before.bought, self._after.bought, ("supplier",))

    @cached_property
    def lines(self) -> pl.DataFrame:
        """By `line, item, location, supplier`, the orders that change."""
        return _changed(self._before.bought, self._after.bought, _ORDER_KEYS)

    @cached_property
    def transfers(self) -> pl.DataFrame:
        """By `line, item, location, source`, the transfers that change."""
        return _changed(self._before.moved, self._after.moved, _TRANSFER_KEYS)


def _change(before: pl.DataFrame, after: pl.DataFrame, figure: str) -> Change:
    return Change(float(before[figure].sum()), float(after[figure].sum()))


def _changed(before: pl.DataFrame, after: pl.DataFrame, keys: tuple[str, ...]) -> pl.DataFrame:
    was, now = (
        rows.group_by(keys).agg(pl.col("units", "value").sum().name.suffix(suffix))
        for rows, suffix in ((before, "_before"), (after, "_after"))
    )
    rows = was.join(now, keys, "full", nulls_equal=True, coalesce=True)
    rows = rows.select(*keys, pl.col("units_before", "units_after", "value_before", "value_after").fill_null(0.0))
    moves = [(pl.col(f"{name}_after") - pl.col(f"{name}_before")).abs().round(6) for name in ("value", "units")]
    return rows.filter((moves[0] > 0) | (moves[1] > 0)).sort(*moves, *keys, descending=[True] * 2 + [False] * len(keys))
