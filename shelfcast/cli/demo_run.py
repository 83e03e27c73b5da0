"""What `demo` does: a few monthly cycles on generated files, so that the last has a track record."""

from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.assets.updating import update
from shelfcast.cli import summary
from shelfcast.cli.terminal import Terminal
from shelfcast.config_file import keep_flags
from shelfcast.demo_files import demo_files, write_files
from shelfcast.demo_sales import CALENDAR
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading import read_frame
from shelfcast.running.work import Work, working
from shelfcast.sources.ingest import Arrival, ingest
from shelfcast.sources.planner_files import load_planner_files
from shelfcast.warehouse import loads
from shelfcast.warehouse.home import DEFAULT_HOME, Home
from shelfcast.warehouse.store import reading

DEMO_HOME = Path("shelfcast-demo")
CYCLES = 4
_FIRST_LOADED = {"drivers": 0, "adjustments": 2, "items": 3, "stock": 3, "open_orders": 3}
"""The cycle that brings each kind of file."""


class _Quiet(Terminal):
    """Shows progress, and nothing of the many loads."""

    def say(self, text: str, style: str = "") -> None:
        pass


def run_demo(home: Home) -> None:
    home = _free_home(home)
    with Terminal() as terminal, _Quiet() as quiet, working(home, quiet) as work:
        if loads.holds_real(work.store):
            raise ShelfcastError(
                f"{home.path} holds real sales, and the demo's generated ones must not mix with them. "
                f"Give it a home of its own: shelfcast demo --home {DEMO_HOME}"
            )
        files = demo_files()
        paths = write_files(files, home.examples)
        keep_flags(home, {}, None, overwrite=False)
        origins = CALENDAR.dates()[-CYCLES:].tolist()
        for cycle, origin in enumerate(origins):
            if not work.inputs.loads or work.inputs.calendar.last <= origin:  # a second demo has nothing to redo
                given = {kind: [paths[kind]] for kind, first in _FIRST_LOADED.items() if first <= cycle}
                _cycle(work, files["sales"], origin, given)
        quiet.pause()
        summary.show_run(terminal, work, origins[-1])
        terminal.say(f"  Examples  {home.examples} has the files behind all this")


def _cycle(work: Work, sales: pl.DataFrame, origin: date, paths: dict[str, list[Path]]) -> None:
    export = read_frame(sales.filter(pl.col("date") <= origin), name=f"generated demo sales to {origin:%Y-%m}")
    ingest(work, [Arrival(export, loads.Fingerprint("generated", ""), generated=True)])
    load_planner_files(work, paths, author="demo")
    update(work, [origin])


def _free_home(home: Home) -> Home:
    if home.path == DEFAULT_HOME and home.warehouse.exists():
        with Terminal() as terminal, reading(home, terminal) as store:
            if loads.holds_real(store):
                terminal.note(f"{home.path} holds real sales, so the demo takes a home of its own: {DEMO_HOME}")
                return Home(DEMO_HOME)
    return home
