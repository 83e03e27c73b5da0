"""A throwaway copy of a home's inputs, on which a change can be tried."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shelfcast.pipeline.stages import TABLES
from shelfcast.sources.inbox import waiting_files
from shelfcast.warehouse import versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.schema import SALES_TABLES
from shelfcast.warehouse.store import Store, reading


@contextmanager
def draft_of(home: Home, listener: Listener) -> Iterator[Home]:
    with tempfile.TemporaryDirectory(prefix="shelfcast-preview-") as folder:
        draft = Home(Path(folder), home)
        _copy_inputs(home, draft, listener)
        yield draft


def _copy_inputs(home: Home, draft: Home, listener: Listener) -> None:
    draft.create()
    if home.warehouse.exists() or home.published.exists():
        with reading(home, listener) as store:
            store.copy_to(draft.warehouse, _input_rows(store))
    for path in (home.settings_file, home.journal, *waiting_files(home)):
        if path.exists():
            shutil.copy2(path, draft.path / path.relative_to(home.path))


def _input_rows(store: Store) -> dict[str, str]:
    stored = store.column("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'stored'")
    sales = versions.current_sales(store)
    current = dict.fromkeys(SALES_TABLES, f"version = {sales.number if sales else 0}")
    return {name: "true" for name in stored if name not in {*TABLES, "nodes"}} | current
