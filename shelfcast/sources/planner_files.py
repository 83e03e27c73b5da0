"""Loading planners' files. Those given together are stored in one transaction, or not at all."""

import getpass
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from itertools import takewhile
from pathlib import Path

from shelfcast.pipeline.core.phrases import counted
from shelfcast.sources.given import digest_of
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.kinds.kind import Known, PlannerFile, admitted, read_planner_file
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import KINDS
from shelfcast.warehouse.loads import next_number
from shelfcast.warehouse.planner_loads import active_planner_loads, write_load
from shelfcast.warehouse.store import now

Paths = Mapping[str, Sequence[Path]]
"""By kind."""


def try_reading(session: Session, paths: Paths) -> None:
    """Finds a bad file before the sales that come with it are stored."""
    config = session.config
    for kind, files in paths.items():
        for path in files:
            rows = read_planner_file(kind, path, Known(config)).rows
            if kind == "groups":  # the other files may name them
                config = config.model_copy(update={"groups": (*config.groups, *rows["title"].unique())})


def load_planner_files(session: Session, paths: Paths, as_of: date | None = None, author: str | None = None) -> bool:
    """Gives whether anything was new. They count as known from the origin that holds `as_of`, or else the latest."""

    def read(kind: str) -> list[PlannerFile]:
        session.listener.working(f"Reading the {kind.replace('_', ' ')}")
        return [read_planner_file(kind, path, known_to(session, as_of)) for path in paths[kind]]

    return load_read_files(session, (read(kind) for kind in KINDS if paths.get(kind)), as_of, author)


def load_read_files(
    session: Session, kinds: Iterable[Sequence[PlannerFile]], as_of: date | None = None, author: str | None = None
) -> bool:
    """Each kind's files are drawn once those before them are stored, since they may name what those bring."""
    stored: dict[int, PlannerFile] = {}
    with ExitStack() as closers:
        closers.callback(session.planner_loads_changed)
        for files in kinds:
            for file in _unseen(session, files, known_to(session, as_of)):
                known, number = known_to(session, as_of), next_number(session.store)
                record = {"loaded_at": now(), "author": author or user_name(), "known_from": known.first_day_ahead}
                if taken := admitted(file, {"load": number, **record}, known):
                    if not stored:  # begun late, so that a run with nothing new writes nothing
                        closers.enter_context(session.store.transaction())
                    store_file(session, taken, number, record | {"content_digest": digest_of(file.rows)})
                    stored[number] = taken
                    session.planner_loads_changed()
                else:
                    _tell(session, f"Nothing in {file.name} is new, so it changes nothing.", file)
    for number, file in stored.items():
        what = f"{counted(file.rows.height, 'row')} of {file.kind.replace('_', ' ')}"
        _tell(session, "\n  ".join([f"Loaded {file.name} as load {number}: {what}", *file.how_read]), file)
    return bool(stored)


def known_to(session: Session, as_of: date | None) -> Known:
    inputs = session.inputs
    if not inputs.loads:
        return inputs.given.known(None)
    return inputs.given.known(inputs.panel.until(inputs.calendar.index_of(inputs.origin_holding(as_of)) + 1))


def store_file(session: Session, file: PlannerFile, number: int, record: Mapping[str, object] | None = None) -> None:
    """Within the caller's transaction. Under the number of a load of sales, the rows are withdrawn with it."""
    facts = {"load": number, "kind": file.kind, "file": file.name, "rows": file.rows.height, "loaded_at": now()}
    facts |= {"how_read": list(file.how_read), "content_digest": "", **(record or {})}
    write_load(session.store, facts, file.rows)
    for note in file.notes:
        session.store.insert("notes", {"load": number, "note": note})


def _unseen(session: Session, files: Sequence[PlannerFile], known: Known) -> list[PlannerFile]:
    """A file that was loaded before counts again if another has followed it, which it may be meant to undo."""
    kind, digests = files[0].kind, [digest_of(file.rows) for file in files]
    loads = [load for load in reversed(active_planner_loads(session.store)) if load.kind == kind and load.digest]
    if kind_named(kind).is_snapshot:
        loads = [load for load in loads if load.known_from == known.first_day_ahead]
    twins = {load.digest: f"load {load.number}" for load in takewhile(lambda load: load.digest in digests, loads)}
    fresh = []
    for file, digest in zip(files, digests, strict=True):
        if digest in twins:
            session.listener.say(f"Nothing in {file.name} is new since {twins[digest]}, so it changes nothing.")
        else:
            twins[digest] = file.name
            fresh.append(file)
    return fresh


def _tell(session: Session, text: str, file: PlannerFile) -> None:
    session.listener.say(text)
    for note in file.notes:
        session.listener.note(note)


def user_name() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None
