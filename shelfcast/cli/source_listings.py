"""What `shelfcast sources` prints."""

from collections.abc import Sequence
from contextlib import closing

import polars as pl

from shelfcast.cli.terminal import Terminal
from shelfcast.config import read_config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount
from shelfcast.pipeline.core.questions import Caution
from shelfcast.reading import SalesFile
from shelfcast.sources.kinds.kind import PlannerFile
from shelfcast.sources.pulling.pulls import FailedPull, tried_sources
from shelfcast.sources.pulling.records import load_name
from shelfcast.sources.pulling.sales import SalesPull
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.store import Store, reading

ROWS_SHOWN = 5


def show_sources(home: Home, kinds: Sequence[str]) -> None:
    config, failed = read_config(home), []
    config.require_sources(kinds)
    with Terminal() as terminal:
        if not config.sources:
            terminal.say(f"There are no sources. To add one, write [sources.sales] in {home.settings_file}.")
            if not config.destinations:
                return
        with reading(home, terminal) if home.warehouse.exists() else closing(Store(home.warehouse)) as store:
            for kind, pull in tried_sources(Session(home, store, terminal), kinds or config.sources, {}):
                terminal.heading(load_name(kind))
                if isinstance(pull, FailedPull):
                    terminal.say("It fails: see below.")
                    failed.append(pull.reason)
                    continue
                for file in [pull.file] if isinstance(pull, SalesPull) else pull.files[-1:]:
                    _show_file(terminal, file)
                terminal.say("A run would load it." if pull.is_new else "Nothing in it is new.")
                if not isinstance(pull, SalesPull) and pull.warning:
                    terminal.warn(pull.warning)
            if config.destinations and not kinds:
                failed += _show_destinations(terminal, Session(home, store, terminal))
    if failed:
        raise ShelfcastError("\n".join(failed))


def _show_destinations(terminal: Terminal, session: Session) -> list[str]:
    """Gives the reason for each that fails."""
    from shelfcast.destinations.writing import try_destination

    failed = []
    for name in session.config.destinations:
        terminal.heading(f"destinations.{name}")
        try:
            terminal.say(try_destination(session, name))
        except ShelfcastError as error:
            terminal.say("It fails: see below.")
            failed.append(str(error))
    return failed


def _show_file(terminal: Terminal, file: SalesFile | PlannerFile) -> None:
    terminal.say("\n  ".join(["It is read like this:", *file.how_read]))
    for note in file.notes:
        (terminal.warn if isinstance(note, Caution) else terminal.note)(str(note))
    shown = pl.DataFrame([cells.head(ROWS_SHOWN) for cells in file.rows if cells.count() and cells.name != "row"])
    rows = ([amount(cell) if isinstance(cell, float) else cell for cell in row] for row in shown.rows())
    terminal.table(shown.columns, rows, right=[at for at, dtype in enumerate(shown.dtypes) if dtype.is_numeric()])
