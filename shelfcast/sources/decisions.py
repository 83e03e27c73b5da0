"""A decision is the rows of a planner's file that go through the journal. The next run loads them."""

import json
from collections.abc import Sequence
from datetime import date
from io import StringIO
from typing import TYPE_CHECKING

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import Caution
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.session import Session
from shelfcast.warehouse import journal
from shelfcast.warehouse.queries import as_published

if TYPE_CHECKING:
    from shelfcast.sources.kinds.kind import PlannerFile


def write_decision(
    session: Session, files: Sequence["PlannerFile"], as_of: date | None, author: str | None, key: str | None = None
) -> str:
    """Gives its id. The session may be read-only."""
    listed = [vars(file) | {"rows": json.loads(file.rows.write_json())} for file in files]
    cautions = [note for file in files for note in file.notes if isinstance(note, Caution)]
    content = json.dumps({"as_of": as_of and str(as_of), "files": listed, "cautions": cautions})
    with journal.held(session.home) as entries:
        return journal.append(session.store, author, files[0].kind, content, entries, key).id


def take_in_decisions(session: Session) -> list[str]:
    """Gives the reasons of those that no longer hold, such as the second of two that conflict."""
    refused, flags = [], session.flags
    for decision in journal.waiting(session.home, session.store):
        _ = session.inputs.settings  # a bad item file is no fault of the decision's
        try:
            with session.store.transaction():
                journal.settle(session.store, decision, "loaded" if _load(session, decision) else "nothing new")
        except ShelfcastError as error:
            journal.settle(session.store, decision, "refused", str(error))
            who = f"by {decision.author or 'someone'} on {decision.made_at:%Y-%m-%d %H:%M} UTC"
            refused.append(f"A change to the {decision.kind} {who} was refused: {error}")
        if session.flags != flags:
            session.use_flags(flags)
    return refused


def _load(session: Session, decision: journal.Entry) -> bool:
    """Under the flags of the plan that it was made on, such as its grain."""
    import polars as pl

    from shelfcast.sources.kinds.kind import PlannerFile
    from shelfcast.sources.planner_files import load_read_files

    content, schema = json.loads(decision.content), kind_named(decision.kind).schema
    files = []
    for each in content["files"]:
        rows = pl.read_json(StringIO(json.dumps(each["rows"])), schema=schema)
        notes = [Caution(note) if note in content.get("cautions", ()) else note for note in each.get("notes", ())]
        files.append(PlannerFile(**each | {"rows": rows, "notes": notes}))
    origin, flags = as_published(session.store, content["as_of"] and date.fromisoformat(content["as_of"]))
    if flags != session.flags:
        session.use_flags(flags)
    return load_read_files(session, [files], origin, decision.author)
