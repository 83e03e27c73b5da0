"""Kits that are made up already serve the earliest demand, which then needs no parts."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.supply.requirements.counts import Counts
from shelfcast.pipeline.supply.requirements.customer_orders import HAIR, due_before


class ToMake(NamedTuple):
    """The kits that must be made up. Arrays are series by step."""

    open: Floats
    firm: pl.DataFrame
    change: Floats
    """What the stock file adds to the kits' demand: their backorders, less those in stock."""


def to_make(kits: Ints, demand: Floats, firm: pl.DataFrame, counts: Counts) -> ToMake:
    """For some series, from the open and the firm demand of all. Within a period, firm demand is served first."""
    firm = firm.filter(pl.col("series").is_in(kits))
    unlisted = _unlisted_backorders(kits, demand, firm, counts)
    firm, steps = pl.concat([unlisted, firm]), demand.shape[1]
    stocks, stock = np.unique(counts.stock[kits], return_inverse=True)
    ahead = sum_by(demand[kits] * counts.left[kits], stock, len(stocks))
    before, held = np.pad(ahead.cumsum(axis=1), ((0, 0), (1, 0))), counts.on_hand[stocks]

    of_row = np.searchsorted(stocks, counts.stock[firm["series"].to_numpy()])
    at_hand = held[of_row] - before[of_row, counts.step_of(firm["due"])] - due_before(firm, counts)
    served = firm.with_columns(quantity=at_hand.clip(0, firm["quantity"].to_numpy()))
    firm_so_far = sum_by(counts.by_step(firm)[kits], stock, len(stocks)).cumsum(axis=1)
    share = np.zeros_like(demand)
    share[kits] = ratio(held[:, None] - before[:, :steps] - firm_so_far, ahead, otherwise=0.0).clip(0, 1)[stock]
    return ToMake(
        open=demand * (1 - share),
        firm=firm.with_columns(pl.col("quantity") - served["quantity"]).filter(pl.col("quantity") > HAIR),
        change=counts.by_step(unlisted) - counts.by_step(served) - demand * counts.left * share,
    )


def _unlisted_backorders(kits: Ints, demand: Floats, firm: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """What a kit's stock owes beyond the known orders is due at once, at the largest series that it serves."""
    listed = np.bincount(counts.stock[firm["series"].to_numpy()], firm["quantity"].to_numpy(), len(counts.owed))
    falling = kits[np.argsort(-demand[kits].sum(axis=1), kind="stable")]
    stocks, first = np.unique(counts.stock[falling], return_index=True)
    series = falling[first]
    rows = pl.DataFrame({"series": series, "due": counts.day[series], "quantity": (counts.owed - listed)[stocks]})
    return rows.filter(pl.col("quantity") > HAIR)
