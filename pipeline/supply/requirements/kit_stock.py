"""Kits that are made up already serve the earliest demand, which then needs no parts."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.supply.network.routes import tiers_of
from shelfcast.pipeline.supply.requirements.counts import Counts
from shelfcast.pipeline.supply.requirements.customer_orders import HAIR, due_before


class ToMake(NamedTuple):
    """The kits that must be made up. Arrays are series by step."""

    open: Floats
    firm: pl.DataFrame
    change: Floats
    """What the stock file adds to the kits' demand: their backorders, less those in stock."""


def to_make(kits: Ints, demand: Floats, firm: pl.DataFrame, counts: Counts) -> ToMake:
    """For some series, from the open and the firm demand of all.

    Their own stocks serve first, then their sources, and last what the whole plan leaves over at other locations.
    """
    firm = firm.filter(pl.col("series").is_in(kits))
    rest = pl.concat([_unlisted_backorders(kits, demand, firm, counts), firm])
    serves_directly = np.isin(np.arange(len(counts.owed)), counts.stock[kits])
    held = np.where(serves_directly, counts.on_hand, (counts.on_hand - counts.owed).clip(0))
    unserved, stock, tiers = demand.copy(), counts.stock.copy(), np.append(tiers_of(counts.source), NO_ROW)
    for tier in range(tiers.max() + 1):
        now = kits[tiers[stock[kits]] == tier]
        rest = _serve(now, unserved, rest, stock, held, counts)
        stock[now] = counts.source[stock[now]]
    pool, is_pooled = counts.pool[counts.stock], counts.pool != NO_ROW
    left_over = sum_by(held[is_pooled].clip(0), counts.pool[is_pooled], counts.pool.max() + 1)
    rest = _serve(kits[pool[kits] != NO_ROW], unserved, rest, pool, left_over, counts)
    change = counts.by_step(rest) - counts.by_step(firm) - (demand - unserved) * counts.left
    return ToMake(unserved, rest.filter(pl.col("quantity") > HAIR), change)


def _serve(kits: Ints, demand: Floats, firm: pl.DataFrame, stock: Ints, held: Floats, counts: Counts) -> pl.DataFrame:
    """Takes what their stocks serve off `demand` and `held`, and gives the firm demand that is left."""
    is_theirs = firm["series"].is_in(kits)
    theirs = firm.filter(is_theirs)
    share, served = _served(kits, demand, theirs, stock, held, counts)
    np.subtract.at(held, stock[kits], (demand[kits] * counts.left[kits] * share).sum(axis=1))
    np.subtract.at(held, stock[theirs["series"].to_numpy()], served)
    demand[kits] *= 1 - share
    return pl.concat([firm.filter(~is_theirs), theirs.with_columns(pl.col("quantity") - served)])


def _served(
    kits: Ints, demand: Floats, firm: pl.DataFrame, stock: Ints, held: Floats, counts: Counts
) -> tuple[Floats, Floats]:
    """The share of those series' open demand in each step, and the units of each firm row. Those go first in a step."""
    stocks, at = np.unique(stock[kits], return_inverse=True)
    ahead, ordered = (sum_by(each[kits], at, len(stocks)) for each in (demand * counts.left, counts.by_step(firm)))
    before, of_row = np.pad(ahead.cumsum(axis=1), ((0, 0), (1, 0))), stock[firm["series"].to_numpy()]
    sold_before = before[np.searchsorted(stocks, of_row), counts.step_of(firm["due"])]
    share = ratio(held[stocks, None] - before[:, :-1] - ordered.cumsum(axis=1), ahead, otherwise=0.0).clip(0, 1)
    return share[at], (held[of_row] - sold_before - due_before(firm, of_row)).clip(0, firm["quantity"].to_numpy())


def _unlisted_backorders(kits: Ints, demand: Floats, firm: pl.DataFrame, counts: Counts) -> pl.DataFrame:
    """What a kit's stock owes beyond the known orders is due at once, at the largest series that it serves."""
    listed = np.bincount(counts.stock[firm["series"].to_numpy()], firm["quantity"].to_numpy(), len(counts.owed))
    falling = kits[np.argsort(-demand[kits].sum(axis=1), kind="stable")]
    stocks, first = np.unique(counts.stock[falling], return_index=True)
    series = falling[first]
    rows = pl.DataFrame({"series": series, "due": counts.day[series], "quantity": (counts.owed - listed)[stocks]})
    return rows.filter(pl.col("quantity") > HAIR)
