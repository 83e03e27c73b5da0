"""The warehouse's format.

Rows are written to the schema `stored`. `history` shows every version of each table as users see it, and the plain
names show the current ones. Versions share rows that are the same, and `unpacked` shows those once.
A new result table or column needs no migration; any other change does.
"""

from pathlib import Path

from duckdb import CatalogException, DuckDBPyConnection

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.code_version import code_version, source_digest

FOLDER = Path(__file__).parent
SALES_TABLES = ("item_sales", "line_sales")

MIGRATIONS = [
    "\n".join(path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.sql")))
    for folder in [FOLDER / "format_2", FOLDER / "format_3", FOLDER / "format_4"]
]
"""The first takes format 1 to format 2, and so on. A released one is never changed."""


def newest_format() -> int:
    return 1 + len(MIGRATIONS)


def format_of(connection: DuckDBPyConnection, path: Path) -> int:
    """Refuses what this release cannot safely touch."""
    try:
        [(found,)] = connection.execute("SELECT format_version FROM stored.warehouse").fetchall()
    except CatalogException:
        raise ShelfcastError(f"{path} is not a Shelfcast warehouse. Move it away, or give another --home.") from None
    if found > newest_format():
        raise ShelfcastError(
            f"{path} was written by a newer Shelfcast (format {found}; this one knows {newest_format()}). "
            "It was left untouched. Upgrade Shelfcast to use it."
        )
    return found


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(_script("records.sql"))
    migrate(connection, 1)


def migrate(connection: DuckDBPyConnection, found: int) -> None:
    for script in MIGRATIONS[found - 1 :]:
        connection.execute(script)
    connection.execute("UPDATE stored.warehouse SET format_version = ?, declared_by = NULL", [newest_format()])


def is_declared(connection: DuckDBPyConnection) -> bool:
    """Whether this code last brought the tables in line, so that none that it knows is missing."""
    return connection.execute("SELECT declared_by FROM stored.warehouse").fetchall() == [(_declarer(),)]


def has_same_tables(connection: DuckDBPyConnection) -> bool:
    """Whether it has all of this code's tables and views, though other code may have declared them."""
    if is_declared(connection):
        return True
    from shelfcast.warehouse.schema.tables import has_every_column

    [(declarer,)] = connection.execute("SELECT declared_by FROM stored.warehouse").fetchall()
    return (declarer or "").endswith(f"-{source_digest(FOLDER)}") and has_every_column(connection)


def declare(connection: DuckDBPyConnection) -> None:
    """Bring tables and views in line with this code. What only other releases know is left as it is."""
    if is_declared(connection):
        return
    from shelfcast.warehouse.schema.tables import declare_results, declare_sales

    declare_sales(connection)
    declare_results(connection)
    _show(connection, {}, {})  # the records' views are built on the plain names
    connection.execute(_script("views.sql"))
    show_current(connection)
    connection.execute("UPDATE stored.warehouse SET declared_by = ?", [_declarer()])


def show_current(connection: DuckDBPyConnection) -> None:
    """Point the plain names at the current versions."""
    shown = connection.execute("""
        SELECT table_name, list(coalesce(rows_version, version) ORDER BY version) FROM stored.materializations
        WHERE version IN (FROM history.shown) GROUP BY 1
    """)
    versions = dict(shown.fetchall())
    standing = connection.execute("SELECT view_name, sql FROM duckdb_views() WHERE schema_name = 'main'")
    _show(connection, versions, dict(standing.fetchall()))
    mark_unpublished(connection)


def mark_unpublished(connection: DuckDBPyConnection) -> None:
    connection.execute("UPDATE stored.warehouse SET published_stamp = NULL")


def versioned_tables(connection: DuckDBPyConnection) -> list[str]:
    names = connection.execute("""
        SELECT view_name FROM duckdb_views() WHERE schema_name = 'unpacked'
        INTERSECT SELECT table_name FROM duckdb_tables() WHERE schema_name = 'stored' ORDER BY 1
    """)
    return [name for (name,) in names.fetchall()]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _declarer() -> str:
    return f"{code_version()}-{source_digest(FOLDER)}"


def _show(connection: DuckDBPyConnection, versions: dict[str, list[int]], standing: dict[str, str]) -> None:
    """The numbers are spelt out, so that DuckDB skips other versions' rows before it unnests any."""
    for name in versioned_tables(connection):
        shown = ", ".join(map(str, versions.get(name, ()))) or "NULL"
        if f" IN ({shown})" not in standing.get(name, ""):
            rows = f"SELECT * EXCLUDE (version) FROM unpacked.{quoted(name)} WHERE version IN ({shown})"
            connection.execute(f"CREATE OR REPLACE VIEW {quoted(name)} AS {rows}")


def _script(name: str) -> str:
    return (FOLDER / name).read_text(encoding="utf-8")
