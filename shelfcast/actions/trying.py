"""How files would be read, and what they would change. They are loaded into a draft, and no model is fitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from shelfcast.actions.drafts import draft_of
from shelfcast.actions.forecasting import Run
from shelfcast.config import read_config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.questions import Answer, QuestionError
from shelfcast.pipeline.history.plausibility import doubts
from shelfcast.reading.peeking import FIRST_ROWS, Peek, peek
from shelfcast.sources.decisions import take_in_decisions
from shelfcast.sources.ingest import commit, try_out, unseen
from shelfcast.sources.planner_files import load_read_files, read_planner_files
from shelfcast.sources.sales_files import read_unless_loaded, remember
from shelfcast.sources.session import Session, writing_session
from shelfcast.warehouse import loads, versions
from shelfcast.warehouse.home import KINDS, Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.sales import read_panel

if TYPE_CHECKING:
    from shelfcast.reading import SalesFile


class Extent(NamedTuple):
    """Of the sales of a home."""

    calendar: Calendar
    series: int
    units: float


class SalesFigures(NamedTuple):
    items: int
    periods: int
    grain: str | None
    first: date
    last: date
    units: float
    skipped: int


class FileRead(NamedTuple):
    name: str
    rows: int
    first_rows: pl.DataFrame
    columns: list[tuple[str, str]]
    """Fields, each with the title of its column."""
    how_read: Sequence[str]
    sales: SalesFigures | None = None


@dataclass
class Part(Listener):
    """The files of one kind, which share their options. It listens while they are loaded."""

    kind: str
    peeks: dict[str, Peek] = field(default_factory=dict)
    """By the file's name."""
    files: list[FileRead] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[tuple[str, list[Answer]]] = field(default_factory=list)
    refusal: str | None = None
    is_read: bool = False
    """False too if it was not tried, since the sales that it is read against are not settled."""
    is_new: bool = False

    def say(self, text: str) -> None:
        if not text.lstrip().startswith(("Loaded ", "It changed ")):  # the trial tells that, and as a prospect
            self.notes.append(text)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)


@dataclass
class Trial:
    parts: list[Part] = field(default_factory=list)
    before: Extent | None = None
    after: Extent | None = None
    values_changed: int = 0
    ends_demo: bool = False

    @property
    def is_ready(self) -> bool:
        return all(part.is_read for part in self.parts)


def try_files(home: Home, run: Run, listener: Listener) -> Trial:
    """What stops one kind of file is told in its part, so that a person can mend several at once."""
    read_config(home, run.flags)  # so that an error names the real file
    trial, given = Trial(), {"sales": run.sales, **run.planner_files}
    listener.working("Opening what is loaded")
    with draft_of(home, listener) as draft, writing_session(draft, Listener(), run.flags) as session:
        run.introduce(session)
        if run.sales and loads.holds_generated(session.store):
            trial.ends_demo = True
            session.store.erase()
            session.loads_changed()
        take_in_decisions(session)
        for kind in filter(given.get, ("sales", *KINDS)):
            listener.working(f"Reading the {kind.replace('_', ' ')}")
            may_read = all(part.is_read for part in trial.parts if part.kind == "sales")
            session.listener = part = Part(kind, _peeks(session, kind, given[kind]))
            trial.parts.append(part)
            if may_read:
                _attempt(_load_sales if kind == "sales" else _load_planner_files, session, given[kind], part, trial)
    return trial


def _peeks(session: Session, kind: str, paths: Sequence[Path]) -> dict[str, Peek]:
    options = session.config.input
    if kind != "sales":
        own = session.flags.get("files", {}).get(kind, {})
        options = options.model_copy(update={"sheet": own.get("sheet"), "encoding": own.get("encoding")})
    return {session.file_names.get(path, path.name): peek(path, kind, options) for path in paths}


def _attempt(load: Callable[..., None], session: Session, paths: Sequence[Path], part: Part, trial: Trial) -> None:
    try:
        load(session, paths, part, trial)
        part.is_read = True
    except QuestionError as error:
        # Of several questions, only the whole names the file.
        named = next((f"{name}: " for name in part.peeks if str(error).startswith(f"{name}: ")), "")
        part.questions = [(named + str(each).removeprefix(named), each.answers) for each in error.questions]
    except ShelfcastError as error:
        part.refusal = str(error)


def _load_sales(session: Session, paths: Sequence[Path], part: Part, trial: Trial) -> None:
    arrivals = []
    for path in paths:
        if arrival := read_unless_loaded(session, path, session.flags.get("input", {}).get("columns", {})):
            arrivals.append(arrival)
            part.files.append(_sales_read(arrival.file))
    if fresh := unseen(session, arrivals):
        tried, sold = try_out(session, fresh), versions.current_sales(session.store)
        trial.before = _extent(read_panel(session.store, sold)) if sold else None
        trial.after = _extent(tried.sales.panel)
        trial.values_changed = sum(tried.outcomes[load.id].changed for load in tried.new)
        part.warnings += doubts(tried.sales.panel, date.today())
        commit(session, tried)
        part.is_new = True
    remember(session, arrivals)


def _load_planner_files(session: Session, paths: Sequence[Path], part: Part, _: Trial) -> None:
    files = read_planner_files(session, part.kind, paths, None)
    for file in files:
        columns = [(name, title) for title, name in file.columns.items()]
        part.files.append(FileRead(file.name, file.rows.height, file.rows.head(FIRST_ROWS), columns, file.how_read))
    part.is_new = load_read_files(session, [files])


def _sales_read(file: "SalesFile") -> FileRead:
    rows, dates = file.rows, file.rows["date"].unique().sort()
    units = float(rows["quantity"].sum())
    figures = SalesFigures(
        rows["item"].n_unique(), len(dates), file.grain, dates[0], dates[-1], units, file.rejected.height
    )
    first_rows = rows.head(FIRST_ROWS).cast({pl.Categorical: pl.String})
    return FileRead(file.name, rows.height, first_rows, list(file.taken.items()), file.how_read[:-1], figures)


def _extent(panel: Panel) -> Extent:
    return Extent(panel.calendar, panel.keys.height, float(panel.sales.sum()))
