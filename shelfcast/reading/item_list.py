"""A separate table that gives each item its line or seasonal group."""

from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.reading.account import Account
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import by_spelling, names
from shelfcast.reading.tables.table import RawTable

LISTED_FIELDS = ("line", "seasonal_group")


def with_listed_keys(rows: pl.DataFrame, table: RawTable, path: Path, account: Account) -> pl.DataFrame:
    """The list wins over the sales file; an item that it lacks keeps what it had."""
    columns = Columns(table, Account(account.options, {}), table.filled)
    items = rows["item"].unique().cast(pl.String)
    item = _item_column(columns, items)
    columns.take("item", item)
    for field in LISTED_FIELDS:
        if field not in account.columns or field in account.options.columns:
            _take_given(columns, field, account)
        columns.recognise(field)
    if not any(map(columns.chosen.get, LISTED_FIELDS)):
        columns.chosen["line"] = columns.only("line", columns.unused()) if columns.unused() else ""
    fields = {field: column for field in LISTED_FIELDS if (column := columns.chosen.get(field))}
    if not fields:
        raise columns.ask("line", [])
    for field, column in fields.items():
        values = _look_up(rows["item"], _pairs(table, item, column, field))
        rows = rows.with_columns((values.fill_null(rows[field]) if field in rows else values).alias(field))
        account.how_read.append(f"Item list: {field} from {quoted(column)} of {path.name}, matched on {quoted(item)}.")
    if len(unlisted := items.filter(~items.is_in(names(table.cells[item]).cast(pl.String).implode())).sort()):
        account.notes.append(f"{path.name} lacks {counted(len(unlisted), 'item')}: {some_names(unlisted)}.")
    return rows


def _item_column(columns: Columns, items: pl.Series) -> str:
    """The column that holds most of the items sold."""
    cells = columns.table.cells
    found = {column: items.is_in(names(cells[column]).cast(pl.String).implode()).sum() for column in columns.candidates}
    if not any(found.values()):
        raise ShelfcastError(f"It has none of the items sold, such as {some_names(items.sort(), 3)}. Spell them alike.")
    return max(columns.named_for("item") + columns.candidates, key=lambda column: found[column])


def _take_given(columns: Columns, field: str, account: Account) -> None:
    title = account.options.columns.get(field, account.remembered.get(field))
    column = title and columns.find(title)
    if column is not None:
        columns.chosen[field] = account.columns[field] = column
    elif field in account.options.columns and field not in account.columns:
        raise ShelfcastError(
            f"Neither it nor the sales have a column {quoted(title)} for --map {field}. {columns.listed()}"
        )


def _look_up(items: pl.Series, listed: dict[str, str]) -> pl.Series:
    return by_spelling(items, lambda distinct: pl.Series([listed.get(item) for item in distinct], dtype=pl.Categorical))


def _pairs(table: RawTable, item: str, column: str, field: str) -> dict[str, str]:
    pairs = pl.DataFrame({"item": names(table.cells[item]), "value": names(table.cells[column])}).drop_nulls().unique()
    if len(twice := pairs.filter(pl.col("item").is_duplicated())["item"].cast(pl.String).unique().sort()):
        raise ShelfcastError(
            f"It gives more than one {field.replace('_', ' ')} for {some_names(twice)}. Keep one row for each."
        )
    return dict(pairs.iter_rows())
