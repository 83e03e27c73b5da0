"""Loading planners' files. Those given together are stored in one transaction, or not at all."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.config_file import save_settings
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.supply.terms import periods_to_cover
from shelfcast.sources.given import digest_of
from shelfcast.sources.kinds import groups, kind_named
from shelfcast.sources.kinds.kind import Known, PlannerFile, admitted, read_planner_file, with_overlaps_told
from shelfcast.sources.kinds.matching import with_matches
from shelfcast.sources.planner_frames import given_in_memory
from shelfcast.sources.session import Session
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import KINDS
from shelfcast.warehouse.loads import holds_generated, next_number
from shelfcast.warehouse.planner_loads import active_planner_loads, write_load

if TYPE_CHECKING:
    from shelfcast.sources.ingest import TrialLoad

Paths = Mapping[str, Sequence[Path]]
"""By kind."""


def try_reading(session: Session, paths: Paths, trial: "TrialLoad", as_of: date | None) -> None:
    """Finds a bad file before the sales that come with it are stored."""
    panel = trial.sales.panel
    if as_of is not None and 0 <= (index := panel.calendar.index_of(as_of)) < panel.calendar.length:
        panel = panel.until(index + 1)
    carried = [file for arrival in trial.arrivals if (file := groups.in_sales(arrival.file))]
    before = None if holds_generated(session.store) else session.inputs.given
    files = {**paths, "groups": [*carried, *paths.get("groups", ())]}
    given_in_memory(session.config, panel, files, session.flags, before, session.file_names)


def load_planner_files(session: Session, paths: Paths, as_of: date | None = None, author: str | None = None) -> bool:
    """Gives whether anything was new. They count as known from the origin that holds `as_of`, or else the latest."""
    kinds = (read_planner_files(session, kind, paths[kind], as_of) for kind in KINDS if paths.get(kind))
    is_new = load_read_files(session, kinds, as_of, author)
    remember_answers(session, paths)
    return is_new


def read_planner_files(session: Session, kind: str, paths: Sequence[Path], as_of: date | None) -> list[PlannerFile]:
    """Each is read as if those before it were loaded."""
    session.listener.working(f"Reading the {kind.replace('_', ' ')}")
    known, given, files = known_to(session, as_of), session.inputs.given, []
    for path in paths:
        so_far = replace(known, source=given.known(known.panel).source, alias=session.file_names.get(path))
        files.append(read_planner_file(kind, path, so_far))
        given = given.after(files[-1], known)
    return with_overlaps_told(files, known)


def remember_answers(session: Session, kinds: Iterable[str]) -> None:
    """They are kept unasked, since the next file of that kind would raise the same questions."""
    flagged = session.flags.get("files", {})
    if answers := {kind: flagged[kind] for kind in kinds if kind in flagged}:
        save_settings(session.home, {"files": answers}, session.inputs.calendar.grain if session.inputs.loads else None)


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
                record = {"loaded_at": now(), "author": author or session.author, "known_from": known.first_day_ahead}
                if taken := admitted(file, {"load": number, **record}, known):
                    if not stored:  # begun late, so that a run with nothing new writes nothing
                        closers.enter_context(session.store.transaction())
                    taken, *events = with_matches(taken, known)
                    store_file(session, taken, number, record | {"content_digest": _digest(file)})
                    for each in events:
                        store_file(session, each, number, record)
                    stored[number] = taken
                    session.planner_loads_changed()
                    _require_plannable(session, file)
                else:
                    _tell(session, f"Nothing in {file.name} is new, so it changes nothing.", file)
    for number, file in stored.items():
        what = f"{counted(file.rows.height, 'row')} of {file.kind.replace('_', ' ')}"
        _tell(session, "\n  ".join([f"Loaded {file.name} as load {number}: {what}", *file.how_read]), file)
    return bool(stored)


def known_to(session: Session, as_of: date | None) -> Known:
    inputs = session.inputs
    panel = inputs.panel.until(inputs.calendar.index_of(inputs.origin_holding(as_of)) + 1) if inputs.loads else None
    return replace(inputs.given.known(panel), flagged=session.flags.get("files", {}), counted_on=session.counted_on)


def store_file(session: Session, file: PlannerFile, number: int, record: Mapping[str, object] | None = None) -> None:
    """Within the caller's transaction. Under the number of a load of sales, the rows are withdrawn with it."""
    facts = {"load": number, "kind": file.kind, "file": file.name, "rows": file.rows.height, "loaded_at": now()}
    facts |= {"how_read": list(file.how_read), "content_digest": "", **(record or {})}
    write_load(session.store, facts, file.rows)
    for note in file.notes:
        session.store.insert("notes", {"load": number, "note": str(note)})


def _require_plannable(session: Session, file: PlannerFile) -> None:
    """Terms that are fine one by one may be too long together. The error undoes the load."""
    if file.kind in ("items", "suppliers") and session.inputs.loads:
        try:
            periods_to_cover(session.inputs.settings, session.inputs.calendar.grain)
        except ShelfcastError as error:
            raise ShelfcastError(f"{file.name} was not loaded. With it: {error}") from None


def _unseen(session: Session, files: Sequence[PlannerFile], known: Known) -> list[PlannerFile]:
    """A file that was loaded before counts again if another has followed it, which it may be meant to undo."""
    kind, digests = files[0].kind, list(map(_digest, files))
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


def _digest(file: PlannerFile) -> str:
    return file.digest or digest_of(file.rows)


def _tell(session: Session, text: str, file: PlannerFile) -> None:
    session.listener.say(text)
    for note in file.notes:
        (session.listener.warn if isinstance(note, Caution) else session.listener.note)(str(note))
