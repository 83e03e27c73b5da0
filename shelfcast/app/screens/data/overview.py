"""Data's first view: whether the results are up to date, the place to drop files, and what each kind is."""

import re
from typing import Any

import polars as pl

from shelfcast.app.routes import page
from shelfcast.app.screens.data.kinds import FILE_KINDS
from shelfcast.app.screens.data.settings import SETTINGS
from shelfcast.app.screens.data.state import Held, all_loads, glance, staleness_job
from shelfcast.app.screens.data.uploading import loading_job
from shelfcast.app.visit import View, Visit
from shelfcast.config import usable_config
from shelfcast.reading.files.limits import MOST_BYTES
from shelfcast.sources.inbox import failed_files, waiting_files

_BACKFILLED = 6  # the periods that a backfill is offered for


def overview(visit: Visit) -> View:
    home = visit.home
    with glance(visit) as store:
        held, loads = Held.of(store), all_loads(store).filter("is_file", pl.col("withdrawn_at").is_null())
    aside = {
        path.relative_to(home.inbox).as_posix(): (path.name, reason.partition(" To answer, run:")[0])
        for path, reason in failed_files(home).items()
    }
    calendar, kind = held.calendar, visit.text("kind")
    context = {
        "held": held,
        "kind": kind if kind in FILE_KINDS else None,
        "last_loads": loads.unique("kind", keep="first").rows_by_key("kind", named=True, unique=True),
        "check": staleness_job(visit),
        "is_locked": visit.site.is_locked(),
        "in_words": in_words,
        "set_aside": aside,
        "waiting": [path.name for path in waiting_files(home)],
        "sources": [FILE_KINDS[name].title for name in usable_config(home).sources],
        "backfill_from": calendar and calendar.date_of(max(0, calendar.length - 1 - _BACKFILLED)),
    }
    return View("data.html", context | intake(visit))


def intake(visit: Visit) -> dict[str, Any]:
    """What the drop zone and the list of uploads in hand need."""
    in_hand = [upload for upload in visit.site.uploads.all() if not loading_job(visit, upload)]
    return {"FILE_KINDS": FILE_KINDS, "in_hand": in_hand, "MOST_BYTES": MOST_BYTES}


def in_words(reason: str) -> str:
    """A reason why a forecast is stale, as a sentence that calls the settings by their labels."""
    labels = {".".join(setting.path): setting.label.lower() for setting in SETTINGS.values()}
    reason = re.sub(r"(?<=[:,] )[a-z_.]+(?= from )", lambda name: labels.get(name[0], _spaced(name[0])), reason)
    reason = reason.replace("Shelfcast's code changed", "Shelfcast was upgraded").replace(" up to it ", " ")
    reason = re.sub(r"\b(from|to) unset\b", r"\1 the default", reason)
    return f"{reason[0].upper()}{reason[1:]}."


def _spaced(name: str) -> str:
    return re.sub(r"[_.]", " ", name)


ROUTES = [page("/data", overview)]
