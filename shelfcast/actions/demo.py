"""The demo: a few monthly cycles on generated files, so that the last has a track record."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import polars as pl

from shelfcast.actions.action import Action, Outcome
from shelfcast.actions.updating import Recorder, update
from shelfcast.config_file import keep_flags
from shelfcast.demo_files import demo_files, write_files
from shelfcast.demo_sales import CALENDAR
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.forecast.learner.openmp import require_openmp
from shelfcast.reading import read_frame
from shelfcast.running.builder import Builder
from shelfcast.sources.ingest import Arrival, ingest
from shelfcast.sources.planner_files import load_planner_files
from shelfcast.sources.session import Session
from shelfcast.warehouse import loads
from shelfcast.warehouse.home import DEFAULT_HOME, Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import reading

DEMO_HOME = Path("shelfcast-demo")
CYCLES = 4
_FIRST_LOADED = {
    "drivers": 0,
    "adjustments": 2,
}
"""The cycle that brings a kind of file. The others come with the last."""


@dataclass(frozen=True)
class Demo(Action):
    def prepared(self, home: Home, listener: Listener) -> Self:
        return self

    def apply(self, session: Session) -> Outcome:
        require_openmp()
        if loads.holds_real(session.store):
            raise ShelfcastError(
                f"{session.home.path} holds real sales, and the demo's generated ones must not mix with them. "
                f"Give it a home of its own: shelfcast demo --home {DEMO_HOME}"
            )
        keep_flags(session.home, {}, None, overwrite=False)
        return Outcome([CALENDAR.last])

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        session, files = builder.session, demo_files()
        paths = write_files(files, session.home.examples)
        del paths["sales"]
        for cycle, origin in enumerate(CALENDAR.dates()[-CYCLES:].tolist()):
            if not session.inputs.loads or session.inputs.calendar.last <= origin:  # a second demo has nothing to redo
                sales = files["sales"].filter(pl.col("date") <= origin)
                export = read_frame(sales, name=f"generated demo sales to {origin:%Y-%m}")
                ingest(session, [Arrival(export, loads.Fingerprint("generated", ""), generated=True, author="demo")])
                given = {kind: [path] for kind, path in paths.items() if _FIRST_LOADED.get(kind, CYCLES - 1) <= cycle}
                load_planner_files(session, given, author="demo")
                update(builder, [origin], record)
        super().finish(builder, outcome, record)


def home_for_demo(home: Home, listener: Listener) -> Home:
    if home.path == DEFAULT_HOME and home.warehouse.exists():
        with reading(home, listener) as store:
            if loads.holds_real(store):
                listener.note(f"{home.path} holds real sales, so the demo takes a home of its own: {DEMO_HOME}")
                return Home(DEMO_HOME)
    return home
