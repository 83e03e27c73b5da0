"""The table of what to move between locations."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.table import ORIGIN, Column, Table, number_columns, text_columns
from shelfcast.pipeline.supply.orders.replenishment import Replenishment


def transfers(replenishment: Replenishment | None) -> Iterator[pl.DataFrame]:
    if replenishment is not None and replenishment.transfers is not None:
        yield replenishment.transfers


TABLE = Table(
    name="transfers",
    description="What to move now: from a location's source, or from another that has a surplus.",
    columns=ORIGIN
    | text_columns(
        line="The product line",
        item="The item",
        source="The location that ships it",
        location="The location that gets it",
    )
    | {
        "ship_date": Column(pl.Date, "The receiver's first order day on or after the item's latest count"),
        "arrives": Column(pl.Date, "`ship_date` plus the receiver's lead time, or the day it opens"),
    }
    | number_columns(need="The units that the receiver needs, in whole packs", quantity="The units to send")
    | text_columns(reason="The calculation, in words")
    | number_columns(
        proposed="The quantity that Shelfcast proposed, before any change by a buyer",
        pack="From the item file",
        unit_cost="From the item file",
    ),
    compute=transfers,
)
