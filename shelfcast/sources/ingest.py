"""Loading sales. Files are read and tried against the history first, then stored in one transaction or not at all."""

import json
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, some_names
from shelfcast.pipeline.core.questions import Caution, QuestionError
from shelfcast.pipeline.history.deciding.loads import Decider, fitting_grain
from shelfcast.pipeline.history.deciding.parts import LoadEffect
from shelfcast.pipeline.history.deciding.step import OverlapError
from shelfcast.pipeline.history.decisions import Decision, Load, Stated
from shelfcast.pipeline.history.plausibility import dated_ahead, times_largest_sales
from shelfcast.reading.fields.other_kinds import quantity_title, stock_doubt
from shelfcast.reading.group_columns import SPLIT_BY
from shelfcast.sources.kinds import drivers, groups
from shelfcast.sources.planner_files import load_read_files, store_file
from shelfcast.sources.sales_files import stands
from shelfcast.sources.session import Session
from shelfcast.warehouse import loads, schema
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.sales import Sales, lay_out, read_decisions, read_loads, store_decision

if TYPE_CHECKING:
    from shelfcast.reading import SalesFile


@dataclass(frozen=True)
class Arrival:
    file: "SalesFile"
    fingerprint: loads.Fingerprint
    generated: bool = False
    since: date | None = None
    """For a pull, the day from which it replaces all sales."""
    author: str | None = None

    @property
    def replaces(self) -> str | None:
        return f"since {self.since}" if self.since else None


@dataclass(frozen=True)
class TrialLoad:
    """What the history would be with the arrivals in it."""

    arrivals: list[Arrival]
    new: list[Load]
    misread: list[int]
    """Earlier loads of the same bytes or sales, which were taken another way."""
    decisions: dict[int, Decision]
    outcomes: dict[int, LoadEffect]
    sales: Sales


def ingest(session: Session, arrivals: Sequence[Arrival]) -> bool:
    """Gives whether anything was new."""
    fresh = unseen(session, arrivals)
    if fresh:
        commit(session, try_out(session, fresh))
    return bool(fresh)


def unseen(session: Session, arrivals: Sequence[Arrival]) -> list[Arrival]:
    known = {
        load.content_digest: f"load {load.number}"
        for load in loads.active_loads(session.store)
        if stands(session, load)
    }
    fresh = []
    for arrival in arrivals:
        if (twin := known.get(arrival.file.digest)) and not _is_added(session):
            outcome = "its groups are all that is new" if load_groups(session, arrival.file) else "it changes nothing"
            session.listener.say(f"{arrival.file.name} holds the same sales as {twin}, so {outcome}.")
        else:
            known[arrival.file.digest] = arrival.file.name
            fresh.append(arrival)
    return fresh


def try_out(session: Session, arrivals: Sequence[Arrival]) -> TrialLoad:
    session.listener.working("Laying out the sales")
    known = [] if _ends_demo(session, arrivals) else loads.active_loads(session.store)
    misread = [load.number for load in known if any(_is_same_file(session, load, arrival) for arrival in arrivals)]
    replaces = _replaces(session, [load for load in known if load.number not in misread])
    kept = [load.number for load in known if load.number not in misread]
    earlier = read_loads(session.store, kept, thinned=all(arrival.since for arrival in arrivals))
    first = 1 if _ends_demo(session, arrivals) else loads.next_number(session.store)
    overlap = session.config.overlap or "replace"
    stated: Stated = "flag" if "overlap" in session.flags else "setting" if session.config.overlap else "default"
    new = [
        Load(number, file.name, timed_rows(file), file.grain, overlap, first, stated, arrival.replaces or replaces)
        for number, arrival in enumerate(arrivals, first)
        for file in [arrival.file]
    ]
    _check_split(session, arrivals, earlier)
    for arrival in arrivals if earlier else ():
        _check_not_stock(session, arrival.file)
    shown = [loads.habits(session.store), *(arrival.file.learnt for arrival in arrivals)]
    fiscal = session.config.input.fiscal_named(ChainMap(*reversed(shown)).get("period_names"))
    every = [*earlier, *new]
    decisions = {} if _ends_demo(session, arrivals) else read_decisions(session.store)
    history = Decider(every, decisions, session.config.same_items, fitting_grain(every), fiscal)
    sales = lay_out(history.merged(every), session.config.grain, fiscal)
    raise_questions(new, history.outcomes)
    return TrialLoad(list(arrivals), new, misread, history.decisions, history.outcomes, sales)


def raise_questions(new: Sequence[Load], outcomes: Mapping[int, LoadEffect]) -> None:
    for load in new:
        if isinstance(question := outcomes[load.id].question, OverlapError):
            raise question
        if question:
            raise QuestionError(f"{load.name}: {question}", question.answers)


def commit(session: Session, trial: TrialLoad) -> None:
    if _ends_demo(session, trial.arrivals):
        _erase_demo(session)
    session.listener.working("Storing the sales")
    with session.store.transaction():
        loads.mark_withdrawn(session.store, trial.misread)
        for arrival, load in zip(trial.arrivals, trial.new, strict=True):
            _store(session, arrival, load, trial.outcomes[load.id])
            store_decision(session.store, load.id, trial.decisions[load.id])
        schema.mark_unpublished(session.store.connection)
    session.loads_changed(trial.sales)
    for arrival, load in zip(trial.arrivals, trial.new, strict=True):
        _tell(session, arrival.file, load.id, trial.outcomes[load.id])
    for number in trial.misread:
        session.listener.note(f"Load {number} was the same file taken another way, so it is withdrawn.")


def withdraw_loads(session: Session, numbers: list[int]) -> None:
    loads.withdraw(session.store, numbers)
    session.loads_changed()


def load_groups(session: Session, file: "SalesFile") -> bool:
    """Of a file whose sales are loaded already. Gives whether any are new."""
    if (grouped := groups.in_sales(file)) is None or not session.inputs.loads:
        return False
    calendar = session.inputs.calendar
    held, given = session.inputs.given.source("groups", calendar), groups.seen(grouped.rows, calendar)
    if held is not None and given.join(held, on=given.columns, how="anti", nulls_equal=True).is_empty():
        return False
    return load_read_files(session, [[grouped]])


def _check_split(session: Session, arrivals: Sequence[Arrival], earlier: Sequence[Load]) -> None:
    """Sales under `York` and under `York / Web` would be counted twice."""
    splits = [(arrival.file.name, arrival.file.learnt.get(SPLIT_BY)) for arrival in arrivals]
    splits += [(earlier[0].name, loads.habits(session.store).get(SPLIT_BY))] if earlier else []
    if len(named := {split: name for name, split in splits}) > 1:
        split = max(filter(None, named), key=len)
        other = next(name for each, name in named.items() if each != split)
        raise ShelfcastError(
            f"In {named[split]}, items sell under several values of {some_names(json.loads(split))} at once, which "
            f"makes those part of the location. In {other} they are not. Load all the sales as one file into another "
            "--home, or leave out that --group."
        )


def _check_not_stock(session: Session, file: "SalesFile") -> None:
    """A file of one date, laid out unlike the sales, in which most items have far more than they ever sold."""
    is_as_before = file.columns.items() >= session.config.input.columns.items()
    if (
        is_as_before
        or file.rows["date"].n_unique() > 1
        or "quantity" in session.flags.get("input", {}).get("columns", {})
    ):
        return
    if times := times_largest_sales(file.rows, session.inputs.panel):
        evidence = f"it has one date, other columns than before, and {times:,.1f} times its items' largest sales"
        question = stock_doubt(evidence).question(quantity_title(file.columns))
        raise QuestionError(f"{file.name}: {question}", question.answers)


def _is_added(session: Session) -> bool:
    return session.flags.get("replaces") == "none"


def _is_same_file(session: Session, load: loads.KnownLoad, arrival: Arrival) -> bool:
    """Two stores may sell the same, and `--replaces none` under another name says so."""
    if arrival.since:  # a pull follows the one before it, and is never that one read another way
        return False
    is_alike = load.fingerprint.source == arrival.fingerprint.source or load.content_digest == arrival.file.digest
    return is_alike and (load.file == arrival.file.name or not _is_added(session))


def _replaces(session: Session, known: Sequence[loads.KnownLoad]) -> str | None:
    given: str | None = session.flags.get("replaces")
    if given not in (None, "all", "none") and not {str(load.number) for load in known} >= set(str(given).split(",")):
        raise ShelfcastError(
            f"--replaces takes all, none, or the numbers of other loads of sales, as in 2,3; not {given!r}. "
            "`shelfcast status` lists the loads."
        )
    return given


def timed_rows(file: "SalesFile") -> pl.DataFrame:
    return file.rows if file.times is None else file.rows.with_columns(time=file.times.cast(pl.Int32))


def _notes(file: "SalesFile", outcome: LoadEffect) -> list[str]:
    ahead = dated_ahead(file.rows, date.today())
    return [*file.notes, *outcome.notes, *([Caution(ahead)] if ahead else [])]


def _store(session: Session, arrival: Arrival, load: Load, outcome: LoadEffect) -> None:
    file = arrival.file
    record = {"load": load.id, "file": file.name, "loaded_at": now(), "rows": file.rows.height, "grain": file.grain}
    record |= {"first_date": file.rows["date"].min(), "last_date": file.rows["date"].max()}
    record |= {"overlap": load.overlap, "batch": load.batch, "stated": load.stated, "replaces": load.replaces}
    record |= {"values_changed": outcome.changed, "generated": arrival.generated, "learnt": json.dumps(file.learnt)}
    record |= {"author": arrival.author or session.author}
    digests = {"source_digest": arrival.fingerprint.source, "options_digest": arrival.fingerprint.options}
    session.store.insert("loads", {**record, **digests, "content_digest": file.digest, "how_read": file.how_read})
    session.store.append("raw_sales", load.rows, {"load": load.id})
    for carried in filter(None, (groups.in_sales(file), drivers.in_sales(file))):
        store_file(session, carried, load.id)
    if file.rejected.height:
        session.store.append("rejected_rows", file.rejected, {"load": load.id})
    for note in _notes(file, outcome):
        session.store.insert("notes", {"load": load.id, "note": str(note)})


def _tell(session: Session, file: "SalesFile", number: int, outcome: LoadEffect) -> None:
    session.listener.say("\n  ".join([f"Loaded {file.name} as load {number}", *file.how_read]))
    if outcome.changed:
        session.listener.say(f"  It changed {counted(outcome.changed, 'earlier value')}.")
    for note in _notes(file, outcome):
        (session.listener.warn if isinstance(note, Caution) else session.listener.note)(str(note))
    if file.rejected.height:
        skipped = counted(file.rejected.height, "row")
        session.listener.warn(f"{skipped} of {file.name} could not be read. See them: shelfcast export rejected_rows")


def _ends_demo(session: Session, arrivals: Sequence[Arrival]) -> bool:
    return not arrivals[0].generated and loads.holds_generated(session.store)


def _erase_demo(session: Session) -> None:
    """Generated sales never share a home with real ones."""
    for origin in session.store.column("SELECT last_period FROM stored.versions WHERE kind = 'forecast'"):
        session.home.report(origin).unlink(missing_ok=True)
    session.home.published.unlink(missing_ok=True)
    session.store.erase()
    session.listener.note("The demo's generated sales and their results were removed, to make way for yours.")
