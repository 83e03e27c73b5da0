"""Approved orders as they are sent: a workbook, a page to print, or a CSV to import. None tells of stock or demand."""

from collections.abc import Sequence
from pathlib import Path

import duckdb
import polars as pl

from shelfcast.export.destination import replacing
from shelfcast.export.orders import MOST_SUPPLIER_SHEETS, NO_SUPPLIER, add_sheet, sheet_name, without_decimal_zeros
from shelfcast.export.printing import PAGE_SUFFIXES, Section, require_known_format, write_page
from shelfcast.export.query import export_query
from shelfcast.export.transfers import add_pick_sheets, pick_lists, pick_section
from shelfcast.export.workbook import open_workbook
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.supply.orders.ledger import OrderLine

_SCHEMA = dict.fromkeys(("supplier", "source", "item", "location", "reference"), pl.String) | {
    **dict.fromkeys(("order_date", "due"), pl.Date),
    **dict.fromkeys(("quantity", "pack", "unit_cost"), pl.Float64),
}
_AMOUNTS = ("quantity", "pack", "packs", "unit_cost", "value")
_COLUMNS = ("supplier", "item", "location", "reference", "order_date", "due", *_AMOUNTS)
_SHOWN = {
    "item": "Item",
    "location": "Deliver to",
    "due": "Deliver by",
    "quantity": "Quantity",
    "pack": "Pack size",
    "packs": "Packs",
    "unit_cost": "Unit cost",
    "value": "Value",
}


def export_purchase_orders(lines: Sequence[OrderLine], path: Path | None) -> None:
    """A sheet or a page for each order, which is for one supplier; and a pick list for each source's transfers."""
    rows = pl.DataFrame([vars(line) for line in lines], schema=_SCHEMA)
    rows = rows.with_columns(
        packs=(pl.col("quantity") / pl.col("pack")).round(6), value=(pl.col("quantity") * pl.col("unit_cost")).round(6)
    )
    rows = rows.select(*_COLUMNS, *["source"] * bool(rows["source"].count()))
    is_bought = pl.Series([line.source is None for line in lines])
    orders, suffix = rows.filter(is_bought).partition_by("reference"), path.suffix.lower() if path else ".csv"
    moved = rows.filter(~is_bought).rename({"order_date": "ship_date", "due": "arrives"})
    picks = pick_lists(moved) if moved.height else []
    require_known_format(path)
    if path and suffix in PAGE_SUFFIXES:
        title = ", ".join(rows["reference"].unique(maintain_order=True).head(3))
        write_page(title, [*map(_section, orders), *map(pick_section, picks)], path)
    elif path and suffix == ".xlsx":
        if (count := len(orders) + len(picks)) > MOST_SUPPLIER_SHEETS:
            raise ShelfcastError(f"{count:,} orders are too many for one workbook. Name a supplier or a reference.")
        with replacing(path) as draft, open_workbook(draft) as workbook:
            taken = {"history"}
            for order in orders:
                name = sheet_name(f"{order['reference'][0]} {order['supplier'][0] or ''}", taken)
                add_sheet(
                    workbook, name, order.with_columns(pl.col("supplier").fill_null(NO_SUPPLIER)), ("quantity", "value")
                )
            add_pick_sheets(workbook, picks, taken)
    else:
        with duckdb.connect() as connection:
            connection.register("sent", rows)
            plain = without_decimal_zeros("quantity", "pack", "packs")
            export_query(connection, f"SELECT * REPLACE ({plain}) FROM sent" if suffix == ".csv" else "FROM sent", path)


def _section(order: pl.DataFrame) -> Section:
    facts = {"Supplier": order["supplier"][0], "Order date": order["order_date"].min(), "Lines": order.height}
    return Section(f"Purchase order {order['reference'][0]}", facts, order, _SHOWN)
