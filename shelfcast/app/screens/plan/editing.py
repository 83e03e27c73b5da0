"""Unsaved edits, which the browser keeps: their effect, the choices of their dialogs, and saving them."""

from dataclasses import asdict
from typing import Any

from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import save_edits
from shelfcast.actions.what_if import Driver, Effect, OrderEffect
from shelfcast.app.paging import matching
from shelfcast.app.rendering import render
from shelfcast.app.roles import PLAN
from shelfcast.app.routes import change, question
from shelfcast.app.screens.plan.browsing import sheet_context
from shelfcast.app.screens.plan.dimensions import dimensions
from shelfcast.app.screens.plan.selection import Selection, edit_scope
from shelfcast.app.screens.plan.sheet import Sheet
from shelfcast.app.screens.plan.trying import tried, what_if
from shelfcast.app.screens.plan.unsaved import listed
from shelfcast.app.visit import Done, Undo, View, Visit
from shelfcast.app.wording import for_planners
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted
from shelfcast.report import words

_SUGGESTIONS = 20
_MOST_FOUND = 2000


def preview(visit: Visit) -> dict[str, Any]:
    """The sheet of the same address with the edits in it, and their effect. A viewer asks for it without any."""
    if rows := _edit_rows(visit):
        visit.require(PLAN)
    selection, (effect, faults) = _selection_of(visit), tried(visit.results, rows)
    context = sheet_context(visit, selection, effect) | {"seen": effect.seen, "is_behind": False}
    return {
        "sheet": render(visit, View("plan_sheet.html", context)),
        "effect": _summary(visit, effect, faults, None) if rows else "",
        "faults": {at: for_planners(fault) for at, fault in faults.items()},
        "seen": effect.seen,
    }


def with_orders(visit: Visit) -> dict[str, Any]:
    """The effect again, with that on the orders. They take longest, so the sheet does not wait for them."""
    effect, faults = tried(visit.results, _edit_rows(visit))
    return {"effect": _summary(visit, effect, faults, effect.orders)}


def save(visit: Visit) -> Done:
    edits, reason = Edits.from_rows(_edit_rows(visit)), visit.text("reason") or ""
    seen, window = visit.text("seen") or "", visit.text("window")
    saved = save_edits(
        visit.home, edits, reason=reason, seen=seen, author=visit.person.name, key=visit.key, window=window
    )
    undo = Undo("/plan/undo", {"change": saved.id, "window": window})
    return Done(f"Saved {counted(len(edits), 'change')} to the plan: {quoted(reason)}.", undo=undo)


def found(visit: Visit) -> dict[str, Any]:
    """The scope of each item that the filters of the same address find, for changing them all."""
    selection = _selection_of(visit)
    keys = Sheet(visit, selection, tried(visit.results, _edit_rows(visit))[0].plan).found
    if not 0 < keys.height <= _MOST_FOUND:
        raise ShelfcastError(
            f"The filters find {counted(keys.height, selection.found_noun)}, and from 1 to {_MOST_FOUND:,} can be "
            "changed at once. Change the filters."
        )
    return {"scopes": [edit_scope(selection.scope | row) for row in keys.to_dicts()]}


def drivers(visit: Visit) -> dict[str, Any]:
    """What a promotion of the scope can plan."""
    found = what_if(visit.results).drivers(visit.given.get("scope"))
    return {"drivers": [_choice(each) for each in found]}


def names(visit: Visit) -> dict[str, Any]:
    """Suggestions for a field that takes an item, a line or a location."""
    known, column = dimensions(visit.results), visit.text("column")
    if column == "item":
        found = matching(known.series, visit.text("q"))["item"].unique(maintain_order=True)
    else:
        found = matching(known.places.filter(column=column or ""), visit.text("q"))["name"]
    return {"names": found.head(_SUGGESTIONS).to_list()}


def _selection_of(visit: Visit) -> Selection:
    """The view is in the request's address, as for the page, and the edits are in its body."""
    visit.given |= visit.request.query_params
    return Selection.of(visit)


def _summary(visit: Visit, effect: Effect, faults: dict[int, str], orders: OrderEffect | None) -> str:
    entries = listed(_edit_rows(visit), faults, _selection_of(visit), visit.results.source)
    context = {"effect": effect, "orders": orders, "entries": entries}
    return render(visit, View("plan_effect.html", context | {"is_outdated": what_if(visit.results).is_outdated}))


def _choice(driver: Driver) -> dict[str, Any]:
    title = driver.driver.replace("_", " ").capitalize() + (f": {driver.label}" if driver.label else "")
    if driver.effect is None:
        learnt = "No effect on sales has been learnt for these items."
    else:
        cause = "it" if driver.form in ("flag", "label") else driver.per
        learnt = f"In the past, {cause} changed sales by {words.change(driver.effect)}."
    return asdict(driver) | {"title": title, "learnt": learnt}


def _edit_rows(visit: Visit) -> list[dict[str, Any]]:
    if not isinstance(rows := visit.given.get("edits", []), list):
        raise ShelfcastError("The changes cannot be read. Reload the page, and try again.")
    return rows


ROUTES = [
    question("/plan", preview),
    question("/plan/orders", with_orders, PLAN),
    question("/plan/found", found, PLAN),
    question("/plan/drivers", drivers, PLAN),
    question("/plan/names", names),
    change("/plan/save", save, PLAN),
]
