"""What the UI shows of a materialisation: its version, row count, columns and first rows."""

from typing import Any

import dagster as dg
import polars as pl

from shelfcast.assets.lineage import arrays_of
from shelfcast.pipeline.core.table import SERIES, Column
from shelfcast.pipeline.stages import INTERMEDIATES, TABLES
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version, rows_sql

PREVIEW_ROWS = 8
_SALES = SERIES | {
    "load": Column(pl.Int32, "The load that the row came from"),
    "date": Column(pl.Date, "As in the file"),
    "period": Column(pl.Date, "The period, named by its first day; weekly sales keep their own weekday"),
    "seasonal_group": Column(pl.String, "The items that share a season, where a file names them"),
    "quantity": Column(pl.Float64, "Units sold, less returns"),
}


def arrays_metadata(table: str) -> dict[str, dg.MetadataValue[str]]:
    """What a lead table stands for."""
    rows = [f"- `{name}`: {INTERMEDIATES[name].description}" for name in arrays_of(table)]
    return {"arrays": dg.MetadataValue.md("\n".join(rows))} if rows else {}


def table_metadata(store: Store, table: str, version: Version, count: int) -> dict[str, Any]:
    made_from = {"version": version.number, "loads": ", ".join(map(str, version.loads))}
    return query_metadata(store, table, rows_sql(store, version, table), count) | made_from


def query_metadata(store: Store, table: str, query: str, count: int) -> dict[str, Any]:
    """The preview is a table of plain values, so no name can act as Markdown."""
    first = store.connection.sql(f"{query} LIMIT {PREVIEW_ROWS}")
    meanings = {name: each.description for name, each in (TABLES[table].columns if table in TABLES else _SALES).items()}
    names = first.columns
    columns = [
        dg.TableColumn(name, str(kind), meanings.get(name)) for name, kind in zip(names, first.types, strict=True)
    ]
    records = [dg.TableRecord(dict(zip(names, map(_cell, row), strict=True))) for row in first.fetchall()]
    return {
        "dagster/row_count": count,
        "dagster/table_name": table,
        "dagster/column_schema": dg.TableSchema(columns),
        "preview": dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(name) for name in names])),
    }


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
