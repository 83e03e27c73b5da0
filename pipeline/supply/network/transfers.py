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
        "ship_date": Column(pl.Date, "The receiver's first order day from the newest count of the item on"),
        "arrives": Column(pl.Date, "The receiver's lead time later, or when it opens"),
    }
    | number_columns(need="What the receiver asks for, in whole packs", quantity="What it is sent")
    | text_columns(reason="The sum, in words")
    | number_columns(
        proposed="The quantity, but for what a buyer has set", pack="From the item file", unit_cost="From the item file"
    ),
    compute=transfers,
)
