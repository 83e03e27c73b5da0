"""Writing each destination from the published results, and trying one without writing.

Every run writes them all, so nothing has to remember a write that failed, or notice a table that was dropped.
"""

from typing import NamedTuple

import sqlalchemy as sa

from shelfcast.connections.databases import in_transaction
from shelfcast.destinations.ownership import is_there
from shelfcast.destinations.replacing import replace_rows, table_named
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.sources.session import Session
from shelfcast.warehouse import schema
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.queries import export_sql, require_table
from shelfcast.warehouse.store import Store

BATCH_ROWS = 20_000


class Write(NamedTuple):
    """What became of one destination. With neither rows nor a failure, there was nothing to write."""

    name: str
    rows: int | None = None
    failure: str | None = None


def write_destination(session: Session, name: str) -> Write:
    """For a caller that holds the lock, and has published the warehouse as it stands."""
    store, listener, settings = session.store, session.listener, session.config.destinations[name]
    where, table = f"destinations.{name}", settings.table_for(name)
    if holds_generated(store):
        listener.note(f"{where} is not written, since these are the demo's generated results.")
        return Write(name)

    def replace(connection: sa.Connection) -> int:
        assert query
        with store.connection.sql(query).to_arrow_reader(BATCH_ROWS) as rows:
            return replace_rows(connection, table, rows, where)

    try:
        _require_known(store, name)
        if not (query := _query(session, name)):
            return Write(name)
        listener.working(f"Writing {name} to its destination")
        count = in_transaction(settings.url, where, replace, base=session.home.base, time_limit=settings.time_limit)
    except ShelfcastError as error:
        return Write(name, failure=f"{error}\nThe results are published, and the next run tries the write again.")
    listener.say(f"Wrote {counted(count, 'row')} of {name} to the table {table}.")
    return Write(name, count)


def try_destination(session: Session, name: str) -> str:
    """Connects, and says what a run would do. It changes no table."""
    home, store, settings = session.home, session.store, session.config.destinations[name]
    where, table = f"destinations.{name}", table_named(settings.table_for(name))
    if not home.warehouse.exists():  # the empty one that stands in for it has no result tables yet
        schema.declare(store.connection)
    _require_known(store, name)

    def look(connection: sa.Connection) -> bool:
        return is_there(connection, table, table.name, where)

    if in_transaction(settings.url, where, look, base=home.base, time_limit=settings.time_limit):
        return f"Connected. Each publication replaces the rows of {table.fullname}, which Shelfcast created."
    return f"Connected. The next run creates the table {table.fullname}."


def _require_known(store: Store, name: str) -> None:
    if name == "plan":
        raise ShelfcastError("destinations.plan: the plan is a workbook. For its rows, use [destinations.demand_plan].")
    try:
        require_table(store, name)
    except ShelfcastError as error:
        raise ShelfcastError(f"destinations.{name}: {error}") from None


def _query(session: Session, name: str) -> str | None:
    """A run of the plan alone has no studies, and a withdrawal may leave no forecast. Neither is a failure."""
    try:
        return export_sql(session.store, name, as_of=None, version=None, every_origin=False)
    except ShelfcastError as error:
        session.listener.warn(f"destinations.{name} keeps the rows that it has. {error}")
        return None
