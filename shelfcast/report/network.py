"""The transfers, and each item's stock across the locations that supply each other."""

from typing import Any

import numpy as np
import polars as pl

from shelfcast.report.catalogue import Catalogue
from shelfcast.report.grids import read_projection
from shelfcast.report.packing import as_lists, rounded
from shelfcast.report.source import Source
from shelfcast.warehouse.network import NETWORK_STOCKS

MOST_STOCKS = 10_000  # more would not fit
_TRANSFERS = """
    SELECT line, item, location, source, ship_date, arrives, need, quantity, reason,
        coalesce(quantity != proposed, false) AS is_set, stock_reason IS DISTINCT FROM reason AS has_own_reason
    FROM transfers LEFT JOIN (
        SELECT line, item, location, reason AS stock_reason FROM stock_targets WHERE origin = $origin
    ) USING (line, item, location)
    WHERE origin = $origin ORDER BY quantity DESC, line, item, location, source
"""


def read_transfers(source: Source, catalogue: Catalogue) -> pl.DataFrame:
    return catalogue.placed(source.rows(_TRANSFERS))


def transfer_rows(transfers: pl.DataFrame) -> pl.DataFrame:
    """A transfer from a stock's own source has that stock's reason, which the page has already."""
    reason = pl.when("has_own_reason").then("reason")
    days = pl.col("ship_date", "arrives").cast(pl.String)
    return transfers.select("node", "own_location", "source", reason, "is_set", "need", "quantity", days)


def transfers_by_source(transfers: pl.DataFrame) -> list[dict[str, Any]]:
    """The largest first."""
    sums = transfers.group_by("source").agg(pl.sum("quantity"))
    return sums.sort(-pl.col("quantity"), "source").to_dicts()


def read_stocks(source: Source, catalogue: Catalogue, listing: pl.DataFrame) -> pl.DataFrame:
    """Under their items' nodes, in the listing's order. A warehouse has no panel, so it brings its projection."""
    stocks = catalogue.placed(source.rows(NETWORK_STOCKS)).rename({"node": "own_node"})
    items = listing.filter(~pl.col("at_cost"), level="item").select("node", "line", "item")
    stocks = items.with_row_index("turn").join(stocks, ["line", "item"]).sort("turn", "place")
    stocks = stocks.with_columns(stocks=pl.len().over("node")).head(MOST_STOCKS)
    warehouses = stocks.drop_nulls("own_location")
    if warehouses.height:
        curves = read_projection(source, warehouses)
        curves["lost"][~(curves["lost"] > 0).any(axis=1)] = np.nan
        warehouses = warehouses.select("node", "place", **{name: as_lists(each[:-1]) for name, each in curves.items()})
        stocks = stocks.join(warehouses, ["node", "place"], "left", maintain_order="left")
    return stocks.select(
        *("node", "stocks", "location", "source", "reason"),
        pl.when(pl.col("own_location").is_null()).then("own_node"),
        pl.col("on_hand", "on_order", "incoming").round(3),
        *(each for each in ("arrives", "lost", "stock") if each in stocks),
        outgoing=(pl.col("outgoing") + pl.col("to_ship")).round(3),
        cover=rounded(pl.col("cover_days").round()),
    )
