"""The plan as it is saved, and its workbook."""

from contextlib import closing
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import Response

from shelfcast.actions.what_if import Effect
from shelfcast.app.results import Results, per_publication
from shelfcast.app.roles import PLAN
from shelfcast.app.routes import page
from shelfcast.app.screens.plan.selection import FILTERS, MEASURES, STATUSES, Selection, edit_scope
from shelfcast.app.screens.plan.sheet import Sheet
from shelfcast.app.screens.plan.trying import as_published, what_if_ready
from shelfcast.app.visit import View, Visit
from shelfcast.export.plan import export_plan
from shelfcast.report import words
from shelfcast.warehouse import journal
from shelfcast.warehouse.versions import current_forecasts

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def plan(visit: Visit) -> View:
    selection, results = Selection.of(visit), visit.results
    seen, is_waiting = as_published(results)
    engine = what_if_ready(results) if is_waiting or visit.person.may(PLAN) else None
    effect = engine.effect() if engine and is_waiting else None
    context = {
        "seen": effect.seen if effect else seen,
        "is_waiting": is_waiting,
        "is_behind": is_waiting and not effect,
        "draft": draft_name(visit),
        "scope": edit_scope(selection.scope),
        "suppliers": [(name, name) for name in selection.dimensions.suppliers["supplier"].unique().sort()],
        "last_day": results.source.period(2) - timedelta(days=1),
        "STATUSES": STATUSES,
    }
    return View("plan.html", sheet_context(visit, selection, effect) | context)


def sheet_context(visit: Visit, selection: Selection, effect: Effect | None) -> dict[str, Any]:
    return {
        "selection": selection,
        "sheet": Sheet(visit, selection, effect.plan if effect else None),
        "comparison": words.comparison(visit.results.source),
        "MEASURES": MEASURES,
        "unfiltered": visit.link(**dict.fromkeys(FILTERS)),
    }


def draft_name(visit: Visit) -> str:
    """Under which the browser keeps unsaved edits. It may be used for several homes, and by several people."""
    return f"plan {_identity(visit.results)} {visit.person.name}"


@per_publication
def _identity(results: Results) -> str:
    with closing(results.store()) as store:
        return journal.identity(store)


def workbook(visit: Visit) -> Response:
    origin = visit.results.source.calendar.last
    with closing(visit.results.store()) as store, TemporaryDirectory() as folder:
        export_plan(store.connection, current_forecasts(store)[origin], path := Path(folder, "plan.xlsx"))
        name = f"plan-{visit.results.source.period(1)}.xlsx"
        return Response(path.read_bytes(), 200, {"content-disposition": f'attachment; filename="{name}"'}, _WORKBOOK)


ROUTES = [page("/plan", plan), page("/plan/workbook", workbook)]
