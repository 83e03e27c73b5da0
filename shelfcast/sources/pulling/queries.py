"""The rows of a query as a frame. Only a batch at a time is held as Python's objects."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import sqlalchemy as sa

from shelfcast.config import SourceSettings
from shelfcast.connections.databases import in_transaction
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.sources.pulling.postgresql import copied_batches

BATCH_ROWS = 50_000
_TOKENS = re.compile(
    r"""(?P<comment>--[^\n]*|/\*.*?\*/)|'[^']*'|"[^"]*"|`[^`]*`|::|(?P<since>:since\b)|\w+|\S""", re.DOTALL
)


def uses_since(query: str) -> bool:
    return any(token["since"] for token in _TOKENS.finditer(query))


def fetch_rows(source: SourceSettings, where: str, since: date, base: Path) -> pl.DataFrame:
    assert source.url and source.query
    statement = _statement(source.query, since)

    def fetch(connection: sa.Connection) -> pl.DataFrame:
        is_copied = connection.dialect.driver == "psycopg"
        titles, batches = copied_batches(connection, statement) if is_copied else _fetched(connection, statement, where)
        if repeated := sorted({title for title in titles if titles.count(title) > 1}):
            raise ShelfcastError(f"{where}: the query has several columns {some_names(repeated)}. Name each with AS.")
        pieces: list[list[pl.Series]] = [[] for _ in titles]
        for batch in batches:
            for held, cells in zip(pieces, batch, strict=True):
                held.append(cells.cast(pl.Categorical) if cells.dtype == pl.String else cells)
        return pl.DataFrame({title: _joined(pieces.pop(0)) for title in titles})

    return in_transaction(source.url, where, fetch, base=base, read_only=True, time_limit=source.time_limit)


def _statement(query: str, since: date) -> sa.TextClause:
    """Without a closing semicolon. SQLAlchemy would take any other word after a colon for a parameter, even in text."""
    tokens = list(_TOKENS.finditer(query))
    end = max((token.end() for token in tokens if not token["comment"] and token[0] != ";"), default=0)
    text = _TOKENS.sub(lambda token: " :since " if token["since"] else token[0].replace(":", r"\:"), query[:end])
    return sa.text(text).bindparams(*[sa.bindparam("since", since, sa.Date)] * uses_since(query))


def _fetched(
    connection: sa.Connection, statement: sa.TextClause, where: str
) -> tuple[list[str], Iterator[list[pl.Series]]]:
    result = connection.execution_options(stream_results=True).execute(statement)
    if not result.returns_rows:
        raise ShelfcastError(f"{where}: the query gives no table. Write a SELECT.")

    def batches(cursor: Any) -> Iterator[list[pl.Series]]:
        try:
            for rows in result.partitions(BATCH_ROWS):
                yield [_column(cells) for cells in zip(*rows, strict=True)]
        finally:  # PyMySQL would try to read the rest from a lost connection, and print tracebacks
            if hasattr(stream := getattr(cursor, "_result", None), "unbuffered_active"):
                stream.unbuffered_active = False  # type: ignore[union-attr]

    return list(result.keys()), batches(result.cursor)


def _column(cells: Sequence[Any]) -> pl.Series:
    """Numbers and dates keep their types, so no decimal mark or order of dates is in doubt. All else is text."""
    types = set(map(type, cells)) - {type(None)}
    if types in (set(), {str}, {bool}, {date}, {float}):
        return pl.Series(cells)
    if types <= {date, datetime}:  # a time stamp keeps the day that it has in its own zone
        return pl.Series([cell.date() if isinstance(cell, datetime) else cell for cell in cells])
    if types <= {int, float, Decimal}:
        if all(cell is None or (cell == cell and abs(cell) < 2**63 and cell % 1 == 0) for cell in cells):
            return pl.Series([None if cell is None else int(cell) for cell in cells], dtype=pl.Int64)
        return pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)
    return pl.Series(list(map(_text, cells)), dtype=pl.String)


def _text(cell: Any) -> str | None:
    if isinstance(cell, bytes):  # MySQL gives a BIT as one byte
        return str(cell[0]) if cell in (b"\0", b"\1") else cell.decode(errors="backslashreplace")
    return None if cell is None else str(cell)


def _joined(pieces: list[pl.Series]) -> pl.Series:
    """A column's type may differ between batches, as it does between SQLite's rows."""
    types = {piece.dtype for piece in pieces} - {pl.Null()}
    if len(types) == 1:
        [common] = types
    elif types and all(each.is_numeric() for each in types):
        common = pl.Float64()
    else:
        common, pieces = pl.Categorical(), [piece.cast(pl.String) for piece in pieces]
    return pl.concat([pl.Series(dtype=common), *(piece.cast(common) for piece in pieces)], rechunk=True)
