"""A forecast may lack the studies' tables. Its readers then show the latest that are not from a later origin."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from shelfcast.warehouse.schema import quoted

_LATEST = """
    SELECT last_period, version, coalesce(rows_version, version)
    FROM stored.materializations JOIN history.on_calendar USING (version)
    WHERE table_name = ? AND last_period <= ? AND published_at IS NOT NULL
    ORDER BY last_period DESC, is_current DESC, version DESC LIMIT 1
"""


class Study(NamedTuple):
    rows: str
    """SQL that stands for the table."""
    origin: date | None
    """None if the studies have not been run. There are no rows then."""
    version: int | None
    wanted: date

    def remark(self, what: str, name: Callable[[date], str] = str) -> str | None:
        """For a reader who would take `what` for the wanted origin's own."""
        if self.origin is None:
            command = f"shelfcast run --with-studies --as-of {self.wanted}"
            return f"The studies have not been run, so the {what} are missing. To run them: `{command}`"
        if self.origin < self.wanted:
            return f"The {what} are from the latest studies, on the sales up to {name(self.origin)}."
        return None


def latest_study(connection: DuckDBPyConnection, table: str, origin: date) -> Study:
    with connection.cursor() as cursor:
        found, version, written = cursor.execute(_LATEST, [table, origin]).fetchone() or (None, None, "NULL")
    return Study(f"(FROM unpacked.{quoted(table)} WHERE version = {written})", found, version, origin)
