"""Work in one transaction on a database that a URL names. Its errors are the user's to mend, and hold no secret."""

import math
import os
import re
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from shelfcast.connections.retries import TIME_LIMIT, LostConnectionError, Result, retried
from shelfcast.connections.secrets import expanded_url, scrubbed
from shelfcast.pipeline.core.errors import ShelfcastError

_DRIVERS = {
    "postgresql": "postgresql+psycopg",
    "postgres": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",  # this dialect serves both, and finds out which it has
}
_EXTRAS = {"psycopg": "postgresql", "pymysql": "mysql"}
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
    # For the session, since a statement such as DROP ends the transaction before it runs.
    "mysql": "SET SESSION TRANSACTION READ ONLY",
    "mariadb": "SET SESSION TRANSACTION READ ONLY",
    "sqlite": "PRAGMA query_only = ON",
}
_CONNECT_SECONDS = 20
# Another try would not help, and may lock the account.
_REFUSED = re.compile(
    "authentication|password|access denied|permission denied|login failed|logon denied|pg_hba|does not exist"
    "|unknown database|unable to open database|invalid",
    re.IGNORECASE,
)


def in_transaction(
    url: str,
    where: str,
    work: Callable[[sa.Connection], Result],
    *,
    base: Path,
    read_only: bool = False,
    time_limit: float = TIME_LIMIT,
) -> Result:
    """Commits, unless it is read-only. `work` starts again from its beginning if the connection is lost.

    `url` is as in the settings, `where` names them, as in `sources.sales`, and a SQLite file is found from `base`.
    """
    address = _address(url, where, base, must_exist=read_only)

    def attempt(seconds: float) -> Result:
        engine, connection = _engine(address, where, seconds), None
        time_is_up = threading.Event()
        try:
            with engine.connect() as connection, _cut_off_after(seconds, connection, time_is_up):
                try:
                    _begin(connection, read_only)
                    result = work(connection)
                except BaseException:
                    connection.invalidate()  # closing undoes the work too, and a rollback's error would hide this one
                    raise
                if not read_only:
                    connection.commit()
                return result
        except Exception as error:
            is_drivers = isinstance(error, sa.exc.SQLAlchemyError | engine.dialect.loaded_dbapi.Error)
            if connection is not None and not is_drivers:
                raise
            reason = _reason(error)
            if connection is None:
                is_lost = is_drivers and not _REFUSED.search(reason)
            else:
                is_lost = time_is_up.is_set() or _is_disconnect(error, engine)
        finally:
            engine.dispose()
        if is_lost:
            raise LostConnectionError(reason)
        remedy = "Check the url and its password." if connection is None else f"Check the settings under [{where}]."
        raise ShelfcastError(f"{where}: the database answered: {reason}. {remedy}")

    return retried(attempt, where, time_limit)


def _address(url: str, where: str, base: Path, must_exist: bool) -> sa.URL:
    full, address = expanded_url(url, f"{where}.url"), None
    with suppress(sa.exc.ArgumentError, ValueError):
        address = sa.make_url(full)
    if address is None or (address.password is not None and _has_stray_at(full)):
        raise ShelfcastError(
            f"{where}.url is not a database's URL. Write it as in postgresql://user:${{PASSWORD}}@host/database, "
            "mysql://user:${PASSWORD}@host/database or sqlite:///file.db. "
            "In a password that is written into the URL itself, write %40 for @ and %25 for %."
        )
    address = address.set(drivername=_DRIVERS.get(address.drivername, address.drivername))
    if address.get_backend_name() == "sqlite" and address.database and "uri" not in address.query:
        file = base / Path(address.database).expanduser()
        if must_exist and not file.is_file():
            raise ShelfcastError(scrubbed(f"{where}.url: {file} does not exist. A full path follows four slashes."))
        return address.set(database=str(file))
    return address


def _has_stray_at(url: str) -> bool:
    """The password ends at its first @, so its rest would be taken for the host, be looked up and be shown."""
    after_password = url.partition("://")[2].partition(":")[2].partition("@")[2]
    return "@" in re.split(r"\?\w+=", after_password)[0]


def _engine(address: sa.URL, where: str, seconds: float) -> sa.Engine:
    try:
        arguments = _driver_arguments(address, seconds)
        return sa.create_engine(address, poolclass=sa.NullPool, hide_parameters=True, connect_args=arguments)
    except ImportError as error:
        if extra := _EXTRAS.get(address.get_driver_name()):
            remedy = f'Install Shelfcast with the extra {extra}: pip install ".[{extra}]" in its folder'
        else:
            remedy = "Install it with pip"
            if plain := _DRIVERS.get(address.get_backend_name()):
                extra = _EXTRAS[plain.partition("+")[2]]
                remedy += f", or start the url with {extra}:// and install Shelfcast's extra {extra}"
        problem = f"its driver, {error.name or address.get_driver_name()}, is not installed. {remedy}."
    except sa.exc.NoSuchModuleError:
        problem = (
            f"{address.drivername} is no kind of database that SQLAlchemy knows here. "
            "Start it with postgresql, mysql, mariadb or sqlite, or install the package that adds that kind."
        )
    except (sa.exc.ArgumentError, ValueError, TypeError) as error:
        problem = f"{_reason(error)}. Correct it."
    raise ShelfcastError(scrubbed(f"{where}.url: {problem}"))


def _driver_arguments(address: sa.URL, seconds: float) -> dict[str, Any]:
    """The URL's own options come first."""
    driver, wait = address.get_driver_name(), math.ceil(min(seconds, _CONNECT_SECONDS))
    arguments: dict[str, Any] = {}
    if driver in ("psycopg", "psycopg2"):
        arguments = {"connect_timeout": wait, "client_encoding": "utf8", "application_name": "shelfcast"}
    elif driver in ("pymysql", "mysqldb"):
        arguments = {"connect_timeout": wait, "charset": "utf8mb4"}
        arguments |= dict.fromkeys(("read_timeout", "write_timeout"), math.ceil(seconds))
        if driver == "pymysql" and address.password:
            arguments["password"] = address.password.encode()  # it would take text for Latin-1
    elif driver == "pysqlite":
        arguments = {"timeout": wait}
    return {name: value for name, value in arguments.items() if name not in address.query}


def _begin(connection: sa.Connection, read_only: bool) -> None:
    if read_only and (statement := _READ_ONLY.get(connection.dialect.name)):
        connection.exec_driver_sql(statement)
    if connection.dialect.name == "sqlite":  # its driver would leave CREATE and DROP outside the transaction
        connection.exec_driver_sql("BEGIN" if read_only else "BEGIN IMMEDIATE")


@contextmanager
def _cut_off_after(seconds: float, connection: sa.Connection, time_is_up: threading.Event) -> Iterator[None]:
    """A server that hangs answers no request to cancel, so the socket is shut where the driver shows it."""
    driver: Any = connection.connection.driver_connection

    def cut_off() -> None:
        time_is_up.set()
        with suppress(Exception):  # the work may have ended meanwhile
            if own := getattr(driver, "_sock", None):
                own.shutdown(socket.SHUT_RDWR)
            elif hasattr(driver, "fileno"):
                with socket.socket(fileno=os.dup(driver.fileno())) as twin:
                    twin.shutdown(socket.SHUT_RDWR)
            else:
                (getattr(driver, "interrupt", None) or driver.cancel)()

    timer = threading.Timer(seconds, cut_off)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _is_disconnect(error: BaseException | None, engine: sa.Engine) -> bool:
    """Work that uses the driver directly raises the driver's errors, which SQLAlchemy has not judged."""
    while error is not None:
        if getattr(error, "connection_invalidated", False):
            return True
        if isinstance(error, engine.dialect.loaded_dbapi.OperationalError):
            state = getattr(error, "sqlstate", "")
            is_psycopgs = engine.dialect.driver == "psycopg" and (state is None or state.startswith(("08", "57P")))
            if is_psycopgs or engine.dialect.is_disconnect(error, None, None):
                return True
        error = error.__context__
    return False


def _reason(error: Exception) -> str:
    """The driver's first line. The others repeat the statement and its values."""
    cause = getattr(error, "orig", None) or error
    is_numbered = len(cause.args) == 2 and isinstance(cause.args[0], int)
    lines = scrubbed(str(cause.args[1] if is_numbered else cause)).strip().splitlines()
    return " ".join(lines[0].split()).rstrip(".") if lines else type(cause).__name__
