"""One publication, held open by a reader that lives long. Later publications neither change it nor wait for it."""

import os
import shutil
import tempfile
import uuid
import weakref
from contextlib import suppress
from pathlib import Path

from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import stamp_of
from shelfcast.warehouse.store import Store


class Snapshot:
    """DuckDB reuses an open file by its name, so each snapshot opens `published.duckdb` under a name of its own."""

    def __init__(self, home: Home) -> None:
        alias = _alias_of(home.published)
        self._path, self._store = home.published, Store(alias)
        weakref.finalize(self, _remove, alias)
        self.stamp = stamp_of(alias)
        self.is_outdated = self._store.is_outdated
        """Whether an earlier release published it, with other tables than today's."""
        _remove(alias)  # the open file stays readable, and a killed process leaves nothing behind

    def store(self) -> Store:
        """For one thread, and for reading only."""
        return Store(self._path, self._store.connection.cursor())


def _alias_of(path: Path) -> Path:
    name = f"reading_{uuid.uuid4().hex}.duckdb"
    try:
        os.link(path, alias := path.with_name(f".{name}"))
    except OSError:  # a file system without links
        shutil.copy2(path, alias := Path(tempfile.gettempdir(), name))
    return alias


def _remove(path: Path) -> None:
    with suppress(OSError):  # Windows keeps an open file
        path.unlink()
