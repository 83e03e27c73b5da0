"""A stored table for each of the pipeline's, and the view that unpacks its lists into rows."""

import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.pipeline.core.table import Table
from shelfcast.pipeline.stages import TABLES
from shelfcast.warehouse.calendars import period_after
from shelfcast.warehouse.schema import quoted


def declare_sales(connection: DuckDBPyConnection) -> None:
    for name, keys in (("item_sales", "line, item, location"), ("line_sales", "line")):
        connection.execute(f"""
            CREATE OR REPLACE VIEW unpacked.{name} AS
            SELECT version, {period_after("first_period", "passed", "grain")} AS period, {keys}, quantity FROM (
                SELECT * REPLACE (unnest(quantity) AS quantity), unnest(range(len(quantity)))::INTEGER AS passed
                FROM stored.{name}
            );
            CREATE OR REPLACE VIEW history.{name} AS FROM unpacked.{name}
        """)


def declare_results(connection: DuckDBPyConnection) -> None:
    held = _stored_columns(connection)
    for table in TABLES.values():
        name = quoted(table.name)
        wanted = connection.from_arrow(_without_rows(table).to_arrow())
        columns = {
            column: f"{quoted(column)} {kind}" for column, kind in zip(wanted.columns, wanted.types, strict=True)
        }
        if present := held.get(table.name, []):
            for column in (column for column in columns if column not in present):
                connection.execute(f"ALTER TABLE stored.{name} ADD COLUMN {columns[column]}")
        else:
            listed = ", ".join(columns.values())
            connection.execute(f"CREATE TABLE stored.{name} (version INTEGER, origin DATE, _grain VARCHAR, {listed})")
        own = _with_text(table)
        shared = f"""(
            SELECT made.version, own.* EXCLUDE (version) FROM {own} AS own JOIN stored.materializations AS made
            ON made.table_name = '{table.name}' AND coalesce(made.rows_version, made.version) = own.version
        )"""
        for place, source in (("unpacked", own), ("history", shared)):
            rows = _unpacking(table, _widened(table, source, present))
            connection.execute(f"CREATE OR REPLACE VIEW {place}.{name} AS {rows}")


def has_every_column(connection: DuckDBPyConnection) -> bool:
    held = _stored_columns(connection)
    return all(set(_without_rows(table).columns) <= set(held.get(name, ())) for name, table in TABLES.items())


def _stored_columns(connection: DuckDBPyConnection) -> dict[str, list[str]]:
    sql = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE schema_name = 'stored' GROUP BY 1"
    return dict(connection.execute(sql).fetchall())


def _without_rows(table: Table) -> pl.DataFrame:
    return as_written(table, pl.DataFrame(schema=table.stored | dict.fromkeys(table.words, pl.Int16())))


def as_written(table: Table, piece: pl.DataFrame) -> pl.DataFrame:
    """Single precision and numbers for text go in columns of their own, so that older rows stay as they are."""
    narrow = _narrow(table)
    apart = (*narrow, *table.words, *["node"] * table.numbered)
    return piece.cast(narrow).rename({name: f"_{name}" for name in apart})  # type: ignore[arg-type]


def _narrow(table: Table) -> dict[str, pl.DataType]:
    single = {pl.Float64(): pl.Float32(), pl.List(pl.Float64): pl.List(pl.Float32)}
    return {name: single[kind] for name, kind in table.stored.items() if table.compact and kind in single}


def _with_text(table: Table) -> str:
    """The stored rows beside the text that their numbers stand for."""
    stored = f"stored.{quoted(table.name)}"
    if not table.numbered:
        return stored
    texts = [f"nodes.{name} AS _{name}_text" for name in table.keys]
    texts += [f"{name}_words.word AS _{name}_text" for name in table.words]
    joins = ["stored.nodes ON nodes.version = own.version AND nodes.node = own._node"]
    joins += [f"stored.words AS {name}_words ON {name}_words.number = own._{name}" for name in table.words]
    return f"(SELECT own.*, {', '.join(texts)} FROM {stored} AS own LEFT JOIN {' LEFT JOIN '.join(joins)})"


def _widened(table: Table, source: str, present: list[str]) -> str:
    """The rows with their text, every number in double precision, and the derived columns. A stored one goes first."""
    widened = {name: f"{quoted('_' + name)}::DOUBLE{'[]' * (name in table.packed)}" for name in _narrow(table)}
    widened |= {name: f"_{name}_text" for name in (*table.keys, *table.words)}
    for made in filter(None, (widened, table.derived)):
        held = [quoted(name) for name in made if name in present]
        columns = (
            f"{f'coalesce({quoted(name)}, {sql})' if name in present else sql} AS {quoted(name)}"
            for name, sql in made.items()
        )
        others = f"* EXCLUDE ({', '.join(held)})" if held else "*"
        source = f"(SELECT {others}, {', '.join(columns)} FROM {source})"
    return source


def _unpacking(table: Table, source: str) -> str:
    """The SQL twin of `Table.unpack`."""
    columns = {name: quoted(name) for name in table.columns}
    if table.packed:
        lists = [quoted(name) for name in table.packed]
        unnested = ", ".join(f"unnest({name}) AS {name}" for name in lists)
        longest = ", ".join(f"len({name})" for name in lists)
        counter = f"unnest(range(1, greatest({longest}) + 1))::INTEGER AS _position"
        source = f"(SELECT * REPLACE ({unnested}), {counter} FROM {source})"
        columns[table.position] = f"_position AS {table.position}"
        if "period" in columns:
            columns["period"] = f"{period_after('origin', '_position', '_grain')} AS period"
    return f"SELECT version, {', '.join(columns.values())} FROM {source}"
