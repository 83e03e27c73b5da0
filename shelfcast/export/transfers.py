"""Transfers as a warehouse needs them: a pick list for each source, as a sheet or a page, or a flat file to import."""

from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.export.destination import replacing
from shelfcast.export.orders import MOST_SUPPLIER_SHEETS, add_sheet, only_from, sheet_name, without_decimal_zeros
from shelfcast.export.printing import PAGE_SUFFIXES, Section, require_known_format, write_page
from shelfcast.export.query import export_query
from shelfcast.export.workbook import Workbook, open_workbook

_PICKED = ("source", "item", "location", "quantity", "pack", "packs", "ship_date", "arrives")
_PRINTED = {
    "item": "Item",
    "location": "Send to",
    "reference": "Reference",
    "ship_date": "Ship on",
    "quantity": "Quantity",
    "pack": "Pack size",
    "packs": "Packs",
    "picked": "Picked",
}
_NEXT_SHIP_DAYS = """SELECT origin, line, item, location, next_order_date FROM stock_targets
    WHERE origin IN (SELECT origin FROM ({}))"""


def export_transfers(connection: DuckDBPyConnection, sql: str, path: Path | None, source: str | None = None) -> None:
    """`sql` gives rows of `transfers`."""
    require_known_format(path)
    sql = sql if source is None else only_from(connection, sql, "source", source)
    sql = f"FROM ({sql}) ORDER BY origin, source, ship_date, location, item, line"
    suffix = path.suffix.lower() if path else ".csv"
    if path and suffix in PAGE_SUFFIXES:
        write_page("Pick lists", list(map(pick_section, pick_lists(connection.sql(sql).pl()))), path)
    elif path and suffix == ".xlsx":
        rows = connection.sql(sql).pl()
        with replacing(path) as draft, open_workbook(draft) as workbook:
            if source is None:
                days = connection.sql(_NEXT_SHIP_DAYS.format(sql)).pl()
                listed = rows.join(days, days.columns[:-1], "left", nulls_equal=True, maintain_order="left")
                decided = {"approve": pl.lit(""), "as_exported": pl.col("quantity")}  # for `shelfcast orders load`
                further = ("line", "need", "proposed", "next_order_date", "reason")
                add_sheet(workbook, "Transfers", _with_packs(listed).select(*_PICKED, *further, **decided))
            add_pick_sheets(workbook, pick_lists(rows), {"transfers", "history"})
    else:
        plain = without_decimal_zeros("quantity")
        export_query(connection, f"SELECT * REPLACE ({plain}) FROM ({sql})" if suffix == ".csv" else sql, path)


def pick_lists(transfers: pl.DataFrame) -> list[pl.DataFrame]:
    """For each source, by day and receiver. Only approved transfers have a `reference`."""
    reference = pl.col("reference") if "reference" in transfers else pl.lit(None, pl.String)
    rows = _with_packs(transfers).select(*_PICKED, reference=reference)
    return rows.sort("source", "ship_date", "location", "item", maintain_order=True).partition_by("source")


def add_pick_sheets(workbook: Workbook, lists: list[pl.DataFrame], taken: set[str]) -> None:
    """Of too many sources, those with the most lines get a sheet."""
    largest = {each["source"][0] for each in sorted(lists, key=len, reverse=True)[:MOST_SUPPLIER_SHEETS]}
    for rows in (each for each in lists if each["source"][0] in largest):
        add_sheet(workbook, sheet_name(rows["source"][0], taken), rows, ("quantity",))


def pick_section(rows: pl.DataFrame) -> Section:
    status = "Approved" if rows["reference"].count() else "Proposed, and not approved yet"
    facts = {"Status": status, "Locations": rows["location"].n_unique(), "Lines": rows.height}
    return Section(f"Pick list for {rows['source'][0]}", facts, rows.with_columns(picked=pl.lit("")), _PRINTED)


def _with_packs(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(packs=(pl.col("quantity") / pl.col("pack")).round(6))
