"""An upload in hand: how its files were read, the answers and corrections, and the word to load them."""

import hashlib
import json
import re
from collections.abc import Callable
from datetime import date
from functools import reduce
from typing import Any

import polars as pl
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from shelfcast.actions.forecasting import Run
from shelfcast.actions.trying import FileRead, Part
from shelfcast.app.jobs import Job
from shelfcast.app.roles import WORK
from shelfcast.app.routes import change, page, question
from shelfcast.app.screens.data import choices as choosing
from shelfcast.app.screens.data.kinds import FILE_KINDS, SALES, known_kind
from shelfcast.app.screens.data.runs import watching
from shelfcast.app.screens.data.state import Held, held_sales
from shelfcast.app.screens.data.uploading import loading_job, require_at_rest
from shelfcast.app.screens.data.work import Recognise, Try, Update
from shelfcast.app.uploads import KEPT_DAYS, HeldFile, Upload
from shelfcast.app.visit import Done, NotFound, View, Visit
from shelfcast.config import merged, read_config, usable_config
from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.reading.files.limits import MOST_BYTES
from shelfcast.report.words import day_name, period_name
from shelfcast.warehouse.home import KINDS

_READING = "Reading the files"
_CHOSEN = "="
"""Starts each value of a select, to tell the choice of no column from no choice."""


def review(visit: Visit) -> View | Response:
    upload = _upload(visit)
    if job := loading_job(visit, upload):
        return RedirectResponse(watching(job), 303)
    held = held_sales(visit)
    with visit.site.uploads.lock:
        upload = _upload(visit)
        job = _recognising(visit, upload) or visit.site.trials.once(
            Job(_READING, Try(_run(visit, upload)), visit.person.name, _trial_id(upload, held))
        )
    trial = job.result if job.state == "done" and isinstance(job.work, Try) else None
    context = {"upload": upload, "job": job, "trial": trial, "held": held}
    context["is_reading"] = job.is_open or not isinstance(job.work, Try)
    context["config"] = usable_config(visit.home)
    context["barred"] = [file.name for file in upload.files if not visit.person.may(FILE_KINDS[file.kind].right)]
    return View("data_upload.html", context | _HELPERS)


def _recognising(visit: Visit, upload: Upload) -> Job | None:
    """The job that is telling the files' kinds from their columns. Once it has ended, the files take those."""
    uploads = visit.site.uploads
    if not (guessed := [file for file in upload.files if file.is_guess]):
        return None
    work, key = Recognise([uploads.path(upload, file) for file in guessed]), "".join(file.id for file in guessed)
    if (job := visit.site.trials.once(Job(_READING, work, visit.person.name, f"kinds-{key}"))).is_open:
        return job
    for file in guessed:
        file.kind, file.is_guess = (job.result or {}).get(file.id, file.kind), False
    uploads.save(upload)
    return None


def load(visit: Visit) -> Done:
    uploads = visit.site.uploads
    with uploads.lock:
        upload = _upload(visit)
        require_at_rest(visit, upload)
        for file in upload.files:
            visit.require(FILE_KINDS[file.kind].right)
        if visit.text("trial") != _trial_id(upload, held_sales(visit)):
            raise Conflict("These files, or the sales that they join, have changed since you looked. Check them again.")
        tried = visit.site.trials.find(visit.text("trial") or "")
        if not (tried and tried.result and tried.result.is_ready):
            raise Conflict("These files are not ready to load. See how they were read, and answer what is open.")
        names = [file.name for file in upload.files]
        what = ", ".join(names) if len(names) <= 3 else counted(len(names), "file")
        aside = [visit.home.inbox / file.set_aside for file in upload.files if file.set_aside]
        work = Update(_run(visit, upload), uploads.folder(upload.id), aside)
        job = Job(f"Loading {what}", work, visit.person.name)
        upload.job = job.id
        uploads.save(upload)
        visit.site.runs.add(job)
    return Done(f"Started loading {what}.", watching(job))


def _answer(visit: Visit, upload: Upload) -> None:
    kind = known_kind(visit.text("kind"))
    try:
        given = {str(name): str(value) for name, value in json.loads(visit.text("answer") or "").items()}
    except (ValueError, AttributeError):
        raise ShelfcastError("That answer cannot be read. Reload the page, and choose again.") from None
    _choose(visit, upload, kind, upload.choices.get(kind, {}) | given)


def _correct(visit: Visit, upload: Upload) -> None:
    """The form holds every choice for its kind, so what it leaves empty is found by the reader again."""
    kind, choices = known_kind(visit.text("kind")), {}
    options = choosing.options_of(kind)
    for name in (*(choosing.COLUMN + field for field in choosing.fields_of(kind)), *options):
        if text := "\n".join(visit.texts(name)).strip():
            is_select = name not in options or options[name].control == "select"
            choices[name] = text.removeprefix(_CHOSEN) if is_select else text
    _choose(visit, upload, kind, choices)


def _choose(visit: Visit, upload: Upload, kind: str, choices: dict[str, str]) -> None:
    read_config(visit.home)
    for name, value in choices.items():
        flags = choosing.flags_for(kind, {name: value})
        try:
            read_config(visit.home, flags)
        except ShelfcastError as error:
            raise ShelfcastError(f"{choosing.label_of(name)}: {str(error).partition(': ')[2]}") from None
    upload.choices[kind] = choices


def _date_count(visit: Visit, upload: Upload) -> None:
    if (day := visit.day("day")) and day > date.today():
        raise ShelfcastError(f"{day_name(day)} has not come yet. Give the day on which the stock was counted.")
    upload.counted_on = day


def _set_kind(visit: Visit, upload: Upload) -> None:
    file = _file(visit, upload)
    file.kind, file.is_guess = known_kind(visit.text("kind")), False


def _remove(visit: Visit, upload: Upload) -> None:
    visit.site.uploads.remove(upload, [_file(visit, upload)])


def _discard(visit: Visit, upload: Upload) -> None:
    visit.site.uploads.remove(upload, upload.files)


def _read_again(_: Visit, upload: Upload) -> None:
    upload.tries += 1


def _editing(name: str, edit: Callable[[Visit, Upload], None]) -> Route:
    def answer(visit: Visit) -> dict[str, Any]:
        with visit.site.uploads.lock:
            upload = _upload(visit)
            require_at_rest(visit, upload)
            edit(visit, upload)
            visit.site.uploads.save(upload)
        return {} if upload.files else {"go": "/data" if visit.latest else "/start"}

    return question(f"/data/uploads/{{upload}}/{name}", answer, WORK)


def _upload(visit: Visit) -> Upload:
    if upload := visit.site.uploads.find(visit.text("upload") or ""):
        return upload
    raise NotFound(f"These files were loaded or discarded, or lay for over {KEPT_DAYS} days. Data lists the loads.")


def _file(visit: Visit, upload: Upload) -> HeldFile:
    if file := next((file for file in upload.files if file.id == visit.text("file")), None):
        return file
    raise Conflict("That file has been removed.")


def _trial_id(upload: Upload, held: Held) -> str:
    return hashlib.sha256(f"{upload.model_dump_json()} {held.loads} {held.is_demo}".encode()).hexdigest()[:16]


def _run(visit: Visit, upload: Upload) -> Run:
    files = {visit.site.uploads.path(upload, file): file for file in upload.files}
    paths = {kind: [path for path in files if files[path].kind == kind] for kind in {f.kind for f in upload.files}}
    flags = [choosing.flags_for(kind, upload.choices.get(kind, {})) for kind in paths]
    return Run(
        sales=paths.pop(SALES, []),
        planner_files=paths,
        file_names={path: file.name for path, file in files.items()},
        counted_on=upload.counted_on,
        flags=reduce(merged, flags, {}),
        author=visit.person.name,
        needs_sales=False,
    )


def _offers(part: Part) -> dict[str, Any]:
    """What the reader's messages propose that one click can do: to skip bad rows, or to take it for another kind."""
    text = " ".join([part.refusal or "", *(question for question, _ in part.questions)])
    named = [flag.replace("-", "_") for flag in re.findall(r"give it with --([a-z-]+)", text)]
    return {"skip": "--skip-bad-rows" in text, "kinds": [kind for kind in KINDS if kind in named]}


def _shown_columns(file: FileRead) -> list[pl.Series]:
    """Those of the first rows that hold anything, without what is only kept for Shelfcast's own use."""
    named = {
        *(field for kind in FILE_KINDS for field in choosing.fields_of(kind)),
        "driver",
        "value",
        "label",
        "grouping",
        "group",
    }
    return [column for column in file.first_rows if column.name in named and column.count()]


def _is_undated(part: Part) -> bool:
    return any(not file.first_rows["date"].count() for file in part.files)


def _in_field_order(kind: str, columns: list[tuple[str, str]]) -> list[tuple[str, str]]:
    places = {field: place for place, field in enumerate(choosing.fields_of(kind))}
    return sorted(columns, key=lambda column: places.get(column[0], len(places)))


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, date):
        return day_name(value)
    return "" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)


_HELPERS = {
    "choosing": choosing,
    "offers": _offers,
    "shown_columns": _shown_columns,
    "in_field_order": _in_field_order,
    "is_undated": _is_undated,
    "cell_text": _cell_text,
    "period_name": period_name,
    "FILE_KINDS": FILE_KINDS,
    "CHOSEN": _CHOSEN,
    "SHORTEST": SHORTEST_HISTORY,
    "MOST_BYTES": MOST_BYTES,
}
_EDITS = {
    "answer": _answer,
    "correct": _correct,
    "counted-on": _date_count,
    "kind": _set_kind,
    "remove": _remove,
    "discard": _discard,
    "again": _read_again,
}
ROUTES = [
    page("/data/uploads/{upload}", review, WORK),
    change("/data/uploads/{upload}/load", load, WORK),
    *(_editing(name, edit) for name, edit in _EDITS.items()),
]
