"""The orders as a buyer needs them: a workbook with a sheet to send to each supplier, or a flat file to import."""

import re
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.export.destination import replacing
from shelfcast.export.query import export_query
from shelfcast.export.workbook import Layout, Workbook, open_workbook
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names

NO_SUPPLIER = "No supplier"
MOST_SUPPLIER_SHEETS = 200  # each holds a file open while the workbook is written
_LONGEST_NAME = 31
_OWN_SHEETS = ("Orders", "Suppliers", "History")  # the last is Excel's
_MONEY = dict.fromkeys(("unit_cost", "value"), "#,##0.00")
_SENT = ("supplier", "item", "location", "quantity", "pack", "unit_cost", "value", "order_date", "due")
_TITLES = {"due": "Deliver by", "abc_class": "Class", "pack": "Pack size"}
_NEXT_ORDER_DAYS = """SELECT origin, line, item, location, order_date, next_order_date FROM stock_targets
    WHERE origin IN (SELECT origin FROM ({}))"""


def export_orders(connection: DuckDBPyConnection, sql: str, path: Path | None, supplier: str | None = None) -> None:
    """`sql` gives rows of `orders`."""
    if supplier is not None:
        sql = only_from(connection, sql, "supplier", supplier)
    sql = f"FROM ({sql}) ORDER BY origin, supplier NULLS LAST, item, location, line"
    suffix = path.suffix.lower() if path else ".csv"
    if path and suffix == ".xlsx":
        with replacing(path) as draft, open_workbook(draft) as workbook:
            days = connection.sql(_NEXT_ORDER_DAYS.format(sql)).pl()
            rows = connection.sql(sql).pl()
            rows = rows.join(days, days.columns[:-1], "left", nulls_equal=True, maintain_order="left")
            _add_sheets(workbook, rows, for_one=supplier is not None)
    elif suffix == ".csv":
        plain = f"{without_decimal_zeros('quantity')}, round(value, 6) AS value"
        export_query(connection, f"SELECT * REPLACE ({plain}) FROM ({sql})", path)
    else:
        export_query(connection, sql, path)


def only_from(connection: DuckDBPyConnection, sql: str, column: str, name: str) -> str:
    """The rows of one `supplier` or `source`."""
    known = [each for (each,) in connection.sql(f"SELECT DISTINCT {column} FROM ({sql}) ORDER BY 1").fetchall()]
    alike = [each for each in known if each and each.casefold() == name.strip().casefold()]
    name = alike[0] if len(alike) == 1 else name
    if name not in known:
        what, word = ("orders for the supplier", "for") if column == "supplier" else ("transfers from", "from")
        others = f" There are {word} {some_names(filter(None, known))}." if any(known) else ""
        raise ShelfcastError(f"There are no {what} {quoted(name)}.{others}")
    literal = name.replace("'", "''")
    return f"FROM ({sql}) WHERE {column} = '{literal}'"


def without_decimal_zeros(*columns: str) -> str:
    """SQL for a CSV. An ERP that wants whole units refuses 24.0."""
    return ", ".join(rf"regexp_replace({each}::VARCHAR, '\.0$', '') AS {each}" for each in columns)


def _add_sheets(workbook: Workbook, orders: pl.DataFrame, for_one: bool) -> None:
    """A supplier's sheet says nothing of the buyer's stock or demand."""
    orders = orders.with_columns(pl.col("supplier").fill_null(NO_SUPPLIER), due=pl.coalesce("due", "arrives"))
    suppliers = orders.group_by("supplier", maintain_order=True).agg(
        orders=pl.len(), quantity=pl.sum("quantity"), value=_sum("value"), without_cost=pl.col("value").null_count()
    )
    if not for_one:
        decided = {"approve": pl.lit(""), "as_exported": pl.col("quantity")}  # for `shelfcast orders load`
        further = ("line", "abc_class", "position", "target", "proposed", "next_order_date", "reason")
        add_sheet(workbook, "Orders", orders.select(*_SENT, *further, **decided))
        summary = suppliers.with_columns(pl.col("without_cost").replace(0, None))
        add_sheet(workbook, "Suppliers", summary, ("orders", "quantity", "value", "without_cost"))
    largest = suppliers.sort("value", "quantity", descending=True, nulls_last=True, maintain_order=True)
    with_sheet, taken = set(largest["supplier"].head(MOST_SUPPLIER_SHEETS)), {name.lower() for name in _OWN_SHEETS}
    for (name,), rows in orders.select(_SENT).partition_by("supplier", as_dict=True).items():
        if name in with_sheet:
            add_sheet(workbook, sheet_name(str(name), taken), rows, ("quantity", "value"))


def add_sheet(workbook: Workbook, name: str, rows: pl.DataFrame, summed: tuple[str, ...] = ()) -> None:
    if rows.height:
        rows = rows.select(column for column in rows if column.null_count() < rows.height)
    if summed:
        total = rows.select(
            pl.lit("Total").alias(rows.columns[0]), *(_sum(each) for each in summed if each in rows.columns)
        )
        rows = pl.concat([rows, total], how="diagonal_relaxed")
    layout = Layout(
        headers=[_TITLES.get(column, column.replace("_", " ").capitalize()) for column in rows.columns],
        frozen_columns=2 if "item" in rows.columns else 1,
        column_formats=_MONEY,
        ends_with_total=bool(summed),
        fits_page=True,
    )
    workbook.add_table(name, [rows], layout)


def _sum(column: str) -> pl.Expr:
    return pl.when(pl.col(column).is_not_null().any()).then(pl.sum(column)).alias(column)


def sheet_name(supplier: str, taken: set[str]) -> str:
    """Excel refuses some characters, long names, and names that differ only in case."""
    plain = " ".join(re.sub(r"[\[\]:*?/\\\x00-\x1f\ufffe-\uffff\U00010000-\U0010ffff]", " ", supplier).split())
    name, count = plain[:_LONGEST_NAME].strip("' ") or "Supplier", 1
    while name.lower() in taken:
        count += 1
        name = f"{plain[: _LONGEST_NAME - len(str(count)) - 1]} {count}".strip("' ")
    taken.add(name.lower())
    return name
