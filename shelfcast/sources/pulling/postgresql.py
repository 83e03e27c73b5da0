"""PostgreSQL's rows through COPY, which polars parses. Making Python's objects of them takes several times as long."""

import selectors
from collections.abc import Iterator
from typing import Any

import polars as pl
import sqlalchemy as sa

BATCH_BYTES = 1 << 22
_SELECTOR = getattr(selectors, "PollSelector", selectors.SelectSelector)  # poll takes any descriptor, in one call
_NUMBERS = {"int2", "int4", "int8", "numeric", "float4", "float8"}
_DATES = {"date", "timestamp", "timestamptz"}


def copied_batches(connection: sa.Connection, statement: sa.TextClause) -> tuple[list[str], Iterator[list[pl.Series]]]:
    """The titles, and the columns of each batch. COPY takes no parameters, so the driver quotes them."""
    from psycopg import ClientCursor, postgres

    driver: Any = connection.connection.driver_connection
    compiled, cursor = statement.compile(connection), ClientCursor(driver)
    query = cursor.mogrify(str(compiled), compiled.params)
    cursor.execute("SET LOCAL DateStyle = ISO")
    columns = cursor.execute(f"SELECT * FROM ({query}\n) AS pulled LIMIT 0").description or []
    types = [getattr(postgres.types.get(column.type_code), "name", "") for column in columns]

    def batches() -> Iterator[list[pl.Series]]:
        schema = {str(position): pl.String for position in range(len(columns))}
        for text in _copied(driver, f"COPY ({query}\n) TO STDOUT (FORMAT csv)"):
            yield list(map(_typed, pl.read_csv(text, has_header=False, schema=schema), types))

    return [column.name for column in columns], batches()


def _copied(driver: Any, statement: str) -> Iterator[bytes]:
    """Whole rows. The driver's own loop spends most of its time between them, so this one asks libpq directly."""
    from psycopg import errors, pq

    line, text = driver.pgconn, bytearray()
    next_row = line.get_copy_data
    line.send_query(statement.encode())
    while line.flush():
        _wait(line, selectors.EVENT_WRITE)
    while True:
        while line.is_busy():
            _await_input(line)
        if (result := line.get_result()) is None:
            break
        if result.status == pq.ExecStatus.FATAL_ERROR:
            raise errors.error_from_result(result)
        while result.status == pq.ExecStatus.COPY_OUT:
            size, row = next_row(1)
            while size > 0:
                text += row
                size, row = next_row(1)
            if size < 0:
                break
            if len(text) >= BATCH_BYTES:
                yield bytes(text)
                text.clear()
            _await_input(line)
    if text:
        yield bytes(text)


def _await_input(line: Any) -> None:
    _wait(line, selectors.EVENT_READ)
    line.consume_input()


def _wait(line: Any, event: int) -> None:
    with _SELECTOR() as selector:
        selector.register(line.socket, event)
        selector.select()


def _typed(cells: pl.Series, type_name: str) -> pl.Series:
    """What does not fit, such as the date `infinity`, stays text for the reader to judge."""
    if type_name == "bool":
        return cells == "t"
    if type_name in _DATES:  # a time stamp keeps the day that it has in the session's zone
        days = cells.str.slice(0, 10)
        fits = [days.str.to_date("%Y-%m-%d", strict=False)]
        cells = days
    else:
        fits = [cells.cast(dtype, strict=False) for dtype in (pl.Int64, pl.Float64) if type_name in _NUMBERS]
    return next((each for each in fits if each.null_count() == cells.null_count()), cells)
