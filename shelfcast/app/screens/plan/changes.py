"""The saved changes to the plan, and undoing one."""

import polars as pl

from shelfcast.actions.plan_saving import undo_change
from shelfcast.actions.saved_changes import saved_changes
from shelfcast.app.paging import matching, paged
from shelfcast.app.roles import PLAN
from shelfcast.app.routes import change, page
from shelfcast.app.screens.plan.browsing import draft_name
from shelfcast.app.screens.plan.selection import Selection, edit_scope
from shelfcast.app.visit import Done, View, Visit

_STATES = {
    "waiting": ("In the plan", "good"),
    "holds": ("In the plan", "good"),
    "refused": ("Refused", "bad"),
    "undone": ("Undone", ""),
    "replaced": ("Replaced", ""),
    "past": ("Period over", ""),
    "stopped": ("After a stop", "warn"),
    "unmatched": ("Matches nothing", "warn"),
    "conflict": ("Contradicts others", "warn"),
}


def changes(visit: Visit) -> View:
    selection = Selection.of(visit)
    saved = saved_changes(visit.home, edit_scope(selection.scope))
    rows = pl.select(at=pl.int_range(len(saved)))
    if text := visit.text("q"):
        texts = ["\n".join([each.author or "", each.reason or "", *each.lines]).lower() for each in saved]
        rows = matching(rows.with_columns(search=pl.Series(texts, dtype=pl.String)), text)
    shown = paged(visit, rows)
    context = {"page": shown, "changes": [saved[at] for at in shown.frame["at"]], "STATES": _STATES}
    return View("plan_changes.html", context | {"selection": selection, "draft": draft_name(visit)})


def undo(visit: Visit) -> Done:
    undone = visit.text("change") or ""
    undo_change(visit.home, undone, author=visit.person.name, key=visit.key, window=visit.text("window"))
    return Done("The change to the plan is undone.")


ROUTES = [page("/plan/changes", changes), change("/plan/undo", undo, PLAN)]
