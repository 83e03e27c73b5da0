"""Approved orders as they are sent: a workbook, a page to print, or a CSV to import. None tells of stock or demand."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import duckdb
import polars as pl

from shelfcast.export.destination import replacing
from shelfcast.export.orders import MOST_SUPPLIER_SHEETS, NO_SUPPLIER, add_sheet, sheet_name
from shelfcast.export.query import export_query
from shelfcast.export.workbook import open_workbook
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount
from shelfcast.pipeline.supply.orders.ledger import OrderLine

_SCHEMA = dict.fromkeys(("supplier", "item", "location", "reference"), pl.String) | {
    **dict.fromkeys(("order_date", "due"), pl.Date),
    **dict.fromkeys(("quantity", "pack", "unit_cost"), pl.Float64),
}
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
_STYLE = """
body { font: 10.5pt/1.4 system-ui, sans-serif; color: #111; margin: 0 auto; max-width: 190mm; }
section { padding: 10mm 0; } section + section { break-before: page; }
h1 { font-size: 18pt; margin: 0 0 4mm; } dl { display: grid; grid-template-columns: 30mm auto; margin: 0 0 6mm; }
dt { color: #555; } dd { margin: 0; overflow-wrap: anywhere; } table { border-collapse: collapse; width: 100%; }
th, td { padding: 1.5mm 2mm; text-align: left; border-bottom: 1px solid #ccc; overflow-wrap: anywhere; }
th, .total td { font-weight: 600; border-bottom: 1.5px solid #111; } tr { break-inside: avoid; }
.number { text-align: right; } .number, .due, th { white-space: nowrap; }
"""


def export_purchase_orders(lines: Sequence[OrderLine], path: Path | None) -> None:
    """A sheet or a page for each order, which is for one supplier."""
    rows = pl.DataFrame([vars(line) for line in lines], schema=_SCHEMA)
    rows = rows.with_columns(
        packs=(pl.col("quantity") / pl.col("pack")).round(6), value=(pl.col("quantity") * pl.col("unit_cost")).round(6)
    )
    rows = rows.select(
        "supplier",
        "item",
        "location",
        "reference",
        "order_date",
        "due",
        "quantity",
        "pack",
        "packs",
        "unit_cost",
        "value",
    )
    orders, suffix = rows.partition_by("reference", maintain_order=True), path.suffix.lower() if path else ".csv"
    if suffix not in (".xlsx", ".html", ".htm", ".csv", ".parquet"):
        raise ShelfcastError(
            f"The name {path} does not say which format to write. End it in .xlsx, .csv, or .html, which a browser "
            "prints as a PDF."
        )
    if path and suffix in (".html", ".htm"):
        with replacing(path) as draft:
            draft.write_text("".join(_page(orders)), encoding="utf-8", errors="replace")
    elif path and suffix == ".xlsx":
        if len(orders) > MOST_SUPPLIER_SHEETS:
            raise ShelfcastError(
                f"{len(orders):,} orders are too many for one workbook. Name a supplier or a reference."
            )
        with replacing(path) as draft, open_workbook(draft) as workbook:
            taken = {"history"}
            for order in orders:
                name = sheet_name(f"{order['reference'][0]} {order['supplier'][0] or ''}", taken)
                add_sheet(
                    workbook, name, order.with_columns(pl.col("supplier").fill_null(NO_SUPPLIER)), ("quantity", "value")
                )
    else:
        with duckdb.connect() as connection:
            connection.register("sent", rows)
            plain = ", ".join(
                rf"regexp_replace({each}::VARCHAR, '\.0$', '') AS {each}" for each in ("quantity", "pack", "packs")
            )
            export_query(connection, f"SELECT * REPLACE ({plain}) FROM sent" if suffix == ".csv" else "FROM sent", path)


def _page(orders: list[pl.DataFrame]) -> Iterator[str]:
    title = escape(", ".join(order["reference"][0] for order in orders[:3]))
    yield f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style><body>'
    for order in orders:
        first = order.row(0, named=True)
        facts = {"Supplier": first["supplier"], "Order date": order["order_date"].min(), "Lines": order.height}
        yield f"<section><h1>Purchase order {escape(first['reference'])}</h1><dl>"
        yield from (f"<dt>{name}</dt><dd>{escape(str(fact))}</dd>" for name, fact in facts.items() if fact)
        columns = [column for column in _SHOWN if order[column].count()]
        yield "</dl><table><thead><tr>"
        yield from (f'<th class="{_class(order, column)}">{_SHOWN[column]}</th>' for column in columns)
        yield "</tr></thead><tbody>"
        total = {"item": "Total", "quantity": order["quantity"].sum(), "value": order["value"].sum()}
        for row in (*order.iter_rows(named=True), total):
            yield '<tr class="total">' if row is total else "<tr>"
            yield from (f'<td class="{_class(order, each)}">{_cell(each, row.get(each))}</td>' for each in columns)
            yield "</tr>"
        yield "</tbody></table>"
        if 0 < (unpriced := order["value"].null_count()) < order.height:
            yield f"<p>The total value leaves out {unpriced:,} of the lines, which have no cost.</p>"
        yield "</section>"
    yield "</body></html>"


def _class(order: pl.DataFrame, column: str) -> str:
    return "number" if order[column].dtype.is_numeric() else column


def _cell(column: str, value: object) -> str:
    if isinstance(value, float):
        return (
            f"{value:,.2f}"
            if column == "value" or (column == "unit_cost" and value == round(value, 2))
            else amount(value)
        )
    return "" if value is None else escape(str(value))
