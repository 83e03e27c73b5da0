"""The loads, withdrawing one, and the log of who changed what."""

import math
from collections import defaultdict

import polars as pl

from shelfcast.actions.keeping import Withdraw
from shelfcast.app import records
from shelfcast.app.paging import ROWS, Page, matching, paged, search_text
from shelfcast.app.roles import MANAGE
from shelfcast.app.routes import change, page
from shelfcast.app.screens.data.kinds import FILE_KINDS
from shelfcast.app.screens.data.runs import queue
from shelfcast.app.screens.data.state import all_loads, glance
from shelfcast.app.visit import Done, NotFound, View, Visit
from shelfcast.pipeline.core.errors import Conflict
from shelfcast.sources.kinds.kind import IN_APP

_REMARKS = """
    SELECT load, unnest(how_read), false FROM stored.loads WHERE load IN $1
    UNION ALL SELECT load, unnest(how_read), false FROM stored.planner_loads WHERE load IN $1
    UNION ALL SELECT load, note, true FROM stored.notes WHERE load IN $1
"""
_SKIPPED = """
    SELECT load, "row", reason, "values" FROM stored.rejected_rows WHERE load IN $1
    QUALIFY row_number() OVER (PARTITION BY load ORDER BY "row") <= $2 ORDER BY "row"
"""
_SKIPPED_SHOWN = 100
_REFUSED = "SELECT made_at, author, kind, reason FROM stored.decisions WHERE outcome = 'refused'"
_HAS_DECISIONS = "FROM duckdb_tables() WHERE table_name = 'decisions'"  # an empty or an older warehouse lacks it
_LOG = {"made_at": pl.Datetime("us"), "author": pl.String(), "message": pl.String(), "is_refusal": pl.Boolean()}


def loads(visit: Visit) -> View:
    how_read, notes, skipped = (defaultdict[int, list[str]](list) for _ in range(3))
    with glance(visit) as store:
        every = all_loads(store).with_columns(search_text("file", "author"))
        found = matching(every.filter(kind=kind) if (kind := visit.text("kind")) else every, visit.text("q"))
        shows_decisions, files = visit.text("show") == "decisions", int(found["is_file"].sum())
        shown = paged(visit, found.filter(pl.col("is_file") != shows_decisions))
        for number, text, is_note in store.rows(_REMARKS, [0, *shown.frame["load"]]):
            (notes if is_note else how_read)[number].append(text)
        for number, row, reason, cells in store.rows(_SKIPPED, [0, *shown.frame["load"]], _SKIPPED_SHOWN):
            skipped[number].append(f"Row {row:,} was skipped: {reason}.  [{cells}]")
    context = {"page": shown, "skipped": skipped, "how_read": how_read, "notes": notes, "has_any": every.height > 0}
    context |= {"shows_decisions": shows_decisions, "files": files, "decisions": found.height - files, "IN_APP": IN_APP}
    return View("data_loads.html", context | {"FILE_KINDS": FILE_KINDS, "withdrawing": _withdrawing(visit)})


def withdraw(visit: Visit) -> Done:
    """The file's name is sent too, since the numbers start again when real sales replace the demo."""
    with glance(visit) as store:
        found = all_loads(store).filter(pl.col("load").cast(pl.String) == (visit.text("load") or ""))
    if found.is_empty() or (load := found.row(0, named=True))["file"].strip() != visit.text("file"):
        raise NotFound("There is no such load. Reload the page to see the loads as they are now.")
    number = load["load"]
    if load["withdrawn_at"] or number in _withdrawing(visit):
        raise Conflict(f"Load {number} has already been withdrawn. Changes shows by whom.")
    job = queue(visit, f"Withdrawing load {number}", Withdraw(loads=[number], replans=True))
    return Done(f"Started withdrawing load {number}, {load['file']}.", f"/data/runs/{job.id}")


def _withdrawing(visit: Visit) -> set[int]:
    actions = (getattr(job.work, "action", None) for job in visit.site.runs.open_jobs())
    return {number for action in actions if isinstance(action, Withdraw) for number in action.loads}


def changes(visit: Visit) -> View:
    with glance(visit) as store:
        refused = [
            (made_at, author, f"A change to the {FILE_KINDS[kind].title.lower()} did not take effect: {reason}", True)
            for made_at, author, kind, reason in (store.rows(_REFUSED) if store.rows(_HAS_DECISIONS) else ())
        ]
    count = records.activity_count(visit.home) + len(refused)
    number = max(1, min(int(visit.number("page") or 1), math.ceil(count / ROWS)))
    made = [(*entry, False) for entry in records.activity(visit.home, number * ROWS)]
    log = pl.DataFrame([*made, *refused], _LOG, orient="row").sort("made_at", descending=True, maintain_order=True)
    return View("data_changes.html", {"page": Page(log.slice((number - 1) * ROWS, ROWS), count, number, ROWS, None)})


ROUTES = [
    page("/data/loads", loads),
    change("/data/withdraw", withdraw, MANAGE),
    page("/data/changes", changes),
]
