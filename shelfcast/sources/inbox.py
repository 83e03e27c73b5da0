"""Files dropped in `inbox/`. Sales lie in it, and a planner's files in a folder for their kind.

Each ends in `loaded/` where it lay, or in `failed/` beside its reason.
"""

import shlex
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.sources.sales_files import read_options, read_unless_loaded, remember
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import KINDS, Home

if TYPE_CHECKING:
    from shelfcast.sources.ingest import Arrival, TrialLoad

_UNFINISHED = (".crdownload", ".filepart", ".part", ".partial", ".tmp")
_REASON = ".reason.txt"
_NOT_SALES = ("desktop.ini", "thumbs.db")


@dataclass
class Intake:
    is_new: bool = False
    reasons: list[str] = field(default_factory=list)
    """One for each file that was set aside, or source that failed."""
    is_held_up: bool = False
    """Whether something failed that the orders cannot do without."""

    def raise_for_refused(self) -> None:
        if self.reasons:
            raise ShelfcastError("\n".join(self.reasons))


def waiting_files(home: Home) -> list[Path]:
    """Oldest first, so that a later file corrects an earlier one."""
    found = []
    for path in (path for folder in _folders(home) for path in folder.glob("*")):
        if not is_passed_over(path.name) and path.is_file():
            with suppress(FileNotFoundError):
                found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found)]


def is_passed_over(name: str) -> bool:
    name = name.lower()
    return name.startswith((".", "~")) or name.endswith((*_UNFINISHED, _REASON)) or name in _NOT_SALES


def failed_files(home: Home) -> dict[Path, str]:
    """Those that still lie aside, with their reasons."""
    found = (note for folder in _folders(home) for note in folder.glob(f"failed/*{_REASON}"))
    notes = {note.with_name(note.name.removesuffix(_REASON)): note for note in found}
    return {path: note.read_text(encoding="utf-8").strip() for path, note in sorted(notes.items()) if path.exists()}


def forget_failure(path: Path) -> None:
    """Takes a file off `failed_files`. It stays where it lies."""
    path.with_name(f"{path.name}{_REASON}").unlink(missing_ok=True)


def finished_files(paths: list[Path], settle_seconds: float) -> list[Path]:
    """Those that have lain unchanged for long enough, and that no program on this machine has open for writing."""
    settled = [path for path in paths if _age(path) >= settle_seconds]
    open_paths = _open_for_writing() if settled else set()
    return [path for path in settled if path.resolve() not in open_paths and path.exists()]


def load_inbox(session: Session, mapping: Mapping[str, str]) -> Intake:
    """A bad file does not hold up the good ones."""
    intake, arrivals, paths = Intake(), {}, _await_files(session)
    for path in (path for path in paths if path.parent == session.home.inbox):
        read_options(session)  # a wrong setting is no fault of the file's
        try:
            arrival = read_unless_loaded(session, path, mapping)
        except MemoryError:  # the machine's fault, not the file's
            raise
        except Exception as error:  # whatever a file does to the reader, it must not stop every later night
            if path.exists():
                _set_aside(path, error, intake)
            continue
        if arrival:
            arrivals[path] = replace(arrival, author=_owner(path))
        else:
            _move(path, "loaded")
    if arrivals:
        _load_those_that_fit(session, arrivals, intake)
    remember(session, [])
    for kind in KINDS:
        for path in (path for path in paths if path.parent == session.home.inbox / kind):
            _load_planners_file(session, kind, path, intake)
    return intake


def _folders(home: Home) -> list[Path]:
    return [home.inbox, *(home.inbox / kind for kind in KINDS)]


def _load_planners_file(session: Session, kind: str, path: Path, intake: Intake) -> None:
    from shelfcast.sources.planner_files import load_planner_files

    _ = session.inputs.settings  # a bad item file is no fault of this one's
    try:
        intake.is_new |= load_planner_files(session, {kind: [path]}, author=_owner(path))
    except ShelfcastError as error:
        if path.exists():
            _set_aside(path, error, intake)
    else:
        _move(path, "loaded")


def _owner(path: Path) -> str | None:
    """Who dropped a file says more than who runs the night's job."""
    try:
        return path.owner()
    except (KeyError, OSError, NotImplementedError):
        return None


def _await_files(session: Session) -> list[Path]:
    paths, settle = waiting_files(session.home), session.config.inbox.settle_seconds
    if (pause := settle - min(map(_age, paths), default=settle)) > 0:
        session.listener.aside(f"A file has only just arrived. Waiting {pause:.0f} s to be sure that it is complete.")
        time.sleep(pause + 0.05)
    finished = finished_files(paths, settle)
    for path in paths:
        if path not in finished:
            session.listener.note(f"{path.name} is still being written, and is left for the next run.")
    return finished


def _load_those_that_fit(session: Session, arrivals: dict[Path, "Arrival"], intake: Intake) -> None:
    from shelfcast.sources.ingest import commit, unseen

    trial, errors = _largest_trial(session, unseen(session, list(arrivals.values())))
    if trial:
        commit(session, trial)
        remember(session, trial.arrivals)
        intake.is_new = True
    for path, arrival in arrivals.items():
        if arrival.file.digest in errors:
            _set_aside(path, errors[arrival.file.digest], intake)
        else:
            _move(path, "loaded")


def _largest_trial(session: Session, arrivals: list["Arrival"]) -> tuple["TrialLoad | None", dict[str, ShelfcastError]]:
    """A trial of as many as fit the history and each other, and the others' errors by their digest."""
    from shelfcast.pipeline.history.deciding.step import OverlapError
    from shelfcast.sources.ingest import try_out

    errors: dict[str, ShelfcastError] = {}
    try:
        return (try_out(session, arrivals) if arrivals else None), {}
    except OverlapError as error:
        trial, errors = _largest_trial(session, [each for each in arrivals if each.file.name not in error.names])
        return trial, errors | {each.file.digest: error for each in arrivals if each.file.name in error.names}
    except ShelfcastError:
        trial = None
        for arrival in arrivals:
            try:
                trial = try_out(session, [*(trial.arrivals if trial else []), arrival])
            except ShelfcastError as error:
                errors[arrival.file.digest] = error
        return trial, errors


def _set_aside(path: Path, error: Exception, intake: Intake) -> None:
    target = _move(path, "failed")
    reason = str(error)
    if isinstance(error, QuestionError):
        flag = f"--{path.parent.name.replace('_', '-')} " if path.parent.name in KINDS else ""
        reason += f" To answer, run: shelfcast ingest {flag}{shlex.quote(str(target))}"
    target.with_name(f"{target.name}{_REASON}").write_text(f"{reason}\n", encoding="utf-8", errors="replace")
    intake.reasons.append(f"{path.name} was set aside in {target.parent}: {reason}")


def _move(path: Path, folder_name: str) -> Path:
    """Nightly exports often keep one name, so a number in front tells them apart."""
    folder = path.parent / folder_name
    folder.mkdir(exist_ok=True)
    targets = (folder / (f"{number}-{path.name}" if number > 1 else path.name) for number in count(1))
    return path.rename(next(target for target in targets if not target.exists()))


def _age(path: Path) -> float:
    """A sender's clock may be ahead of ours. The time of the last change to the file's entry is our own."""
    try:
        facts = path.stat()
    except FileNotFoundError:
        return float("inf")
    return max(0.0, time.time() - (facts.st_mtime if facts.st_mtime <= time.time() else facts.st_ctime))


def _open_for_writing() -> set[Path]:
    """Only Linux tells how a file was opened. Elsewhere the settling time has to do."""
    paths = set()
    for link in Path("/proc").glob("[0-9]*/fd/*"):
        with suppress(OSError):
            if link.lstat().st_mode & 0o200:
                paths.add(link.readlink())
    return paths
