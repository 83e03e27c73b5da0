"""A decision is the rows of planners' files that go through the journal. The next run loads them."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from io import StringIO
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import Caution
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.session import Session
from shelfcast.warehouse import journal, loads
from shelfcast.warehouse.queries import as_published
from shelfcast.warehouse.store import Store

if TYPE_CHECKING:
    from shelfcast.sources.kinds.kind import PlannerFile

PLAN = "plan"
"""The kind of a save in the app, whose files may be of several kinds, and of an undo."""
OF_THE_PLAN = (PLAN, "adjustments")
_LOAD = "load-"


class Taken(NamedTuple):
    """What became of a decision."""

    entry: journal.Entry
    outcome: str
    reason: str | None = None
    loads: tuple[int, ...] = ()


def write_decision(
    session: Session, files: Sequence["PlannerFile"], as_of: date | None, author: str | None, key: str | None = None
) -> str:
    """Gives its id. The session may be read-only."""
    content = content_of(files, as_of=as_of and str(as_of))
    with journal.held(session.home) as entries:
        return journal.append(session.store, author, files[0].kind, content, entries, key).id


def content_of(files: Sequence["PlannerFile"], **facts: object) -> str:
    """For the journal. The fact `undoes` is the id of a decision, or the `change_id` of a load, to take back."""
    listed = [vars(file) | {"rows": json.loads(file.rows.write_json())} for file in files]
    cautions = [note for file in files for note in file.notes if isinstance(note, Caution)]
    return json.dumps({"as_of": None, "files": listed, "cautions": cautions} | facts)


def files_of(decision: journal.Entry) -> list["PlannerFile"]:
    import polars as pl

    from shelfcast.sources.kinds.kind import PlannerFile

    content, files = json.loads(decision.content), []
    own = {"digest": decision.id} if decision.kind == PLAN else {}  # the same edit, saved twice, counts twice
    for each in content["files"]:
        rows = pl.read_json(StringIO(json.dumps(each["rows"])), schema=kind_named(each["kind"]).schema)
        notes = [Caution(note) if note in content.get("cautions", ()) else note for note in each.get("notes", ())]
        files.append(PlannerFile(**each | {"rows": rows, "notes": notes} | own))
    return files


def change_id(load: int) -> str:
    """Stands for a load that no decision brought."""
    return f"{_LOAD}{load}"


def undone_by(decision: journal.Entry, taken: Mapping[str, Taken]) -> tuple[int, ...]:
    """The loads that it takes back."""
    if decision.kind != PLAN or (undone := json.loads(decision.content).get("undoes")) is None:
        return ()
    if undone in taken:
        return taken[undone].loads
    return (int(undone.removeprefix(_LOAD)),) if undone.startswith(_LOAD) else ()


def taken_decisions(store: Store) -> dict[str, Taken]:
    """By id, oldest first. Only changes to the plan come with their content."""
    rows = store.rows(
        """SELECT id, made_at, author, kind, if(kind IN ?, content, '{}'), outcome, reason
        FROM stored.decisions ORDER BY rowid""",
        list(OF_THE_PLAN),
    )
    entries = ((journal.Entry(*entry), outcome, reason) for *entry, outcome, reason in rows)
    return {
        entry.id: Taken(entry, outcome, reason, tuple(json.loads(entry.content).get("loads", ())))
        for entry, outcome, reason in entries
    }


def take_in_decisions(session: Session) -> list[str]:
    """Gives the reasons of those that no longer hold, such as the second of two that conflict."""
    refused, flags = [], session.flags
    for decision in journal.waiting(session.home, session.store):
        _ = session.inputs.settings  # a bad item file is no fault of the decision's
        try:
            with session.store.transaction():
                first = loads.next_number(session.store)
                outcome = "loaded" if _undo(session, decision) or _load(session, decision) else "nothing new"
                brought = {"loads": list(range(first, loads.next_number(session.store)))}
                content = json.dumps(json.loads(decision.content) | brought)
                journal.settle(session.store, decision._replace(content=content), outcome)
        except ShelfcastError as error:
            journal.settle(session.store, decision, "refused", str(error))
            who = f"by {decision.author or 'someone'} on {decision.made_at:%Y-%m-%d %H:%M} UTC"
            refused.append(f"A change to the {decision.kind} {who} was refused: {error}")
        if session.flags != flags:
            session.use_flags(flags)
    return refused


def _undo(session: Session, decision: journal.Entry) -> bool:
    store = session.store
    if decision.kind != PLAN or "undoes" not in json.loads(decision.content):
        return False
    if numbers := sorted(set(undone_by(decision, taken_decisions(store))) - loads.withdrawn_loads(store)):
        loads.withdraw(store, numbers)
        session.planner_loads_changed()
    return bool(numbers)


def _load(session: Session, decision: journal.Entry) -> bool:
    """Under the flags of the plan that it was made on, such as its grain."""
    from shelfcast.sources.planner_files import load_read_files

    as_of = json.loads(decision.content)["as_of"]
    origin, flags = as_published(session.store, as_of and date.fromisoformat(as_of))
    if flags != session.flags:
        session.use_flags(flags)
    kinds = [list(files) for _, files in groupby(files_of(decision), lambda file: file.kind)]
    return load_read_files(session, kinds, origin, decision.author)
