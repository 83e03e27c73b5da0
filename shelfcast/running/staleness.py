"""Why a published origin differs from what a run would make now."""

import json
from collections.abc import Iterator
from typing import Any

from shelfcast.sources.inputs import Inputs
from shelfcast.sources.session import Session
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version, current_forecasts


def stale_origins(session: Session) -> list[tuple[Version, list[str]]]:
    """The current version of every origin, and why it is stale. One that is up to date has no reasons."""
    forecasts = current_forecasts(session.store).values() if session.inputs.loads else ()
    return [(held, _reasons(session.store, session.inputs, held)) for held in forecasts]


def _reasons(store: Store, inputs: Inputs, held: Version) -> list[str]:
    calendar = inputs.calendar
    if held.calendar.grain != calendar.grain:
        return [f"it is by {held.calendar.grain}, and the sales are now by {calendar.grain}"]
    if held.origin not in calendar.dates().tolist():
        return ["its period is no longer in the sales"]
    wanted, reasons = inputs.forecast_version(held.origin), []
    if held.sales_digest != wanted.sales_digest:
        reasons.append(f"the sales up to it changed{_by_loads(store, held, wanted)}")
    if changes := list(_changes(json.loads(held.settings), json.loads(wanted.settings), "")):
        reasons.append(f"the settings changed: {', '.join(changes)}")
    old, new = json.loads(held.sources), json.loads(wanted.sources)
    if names := [name.removeprefix("raw_").replace("_", " ") for name in old | new if old.get(name) != new.get(name)]:
        reasons.append(f"the {' and the '.join(names)} changed")
    if held.code_version != wanted.code_version:
        reasons.append("Shelfcast's code changed")
    return reasons


def _by_loads(store: Store, held: Version, wanted: Version) -> str:
    after = held.calendar.date_of(held.calendar.length)
    causes = [
        f"load {number}, {file}" + (", withdrawn" if number in held.loads else "")
        for number, file in store.rows("SELECT load, file FROM stored.loads WHERE first_date < ? ORDER BY 1", after)
        if (number in held.loads) != (number in wanted.loads)
    ]
    return f" ({'; '.join(causes)})" if causes else ""


def _changes(old: Any, new: Any, name: str) -> Iterator[str]:
    if isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new):
        old, new = old or {}, new or {}
        for key in old | new:
            yield from _changes(old.get(key), new.get(key), f"{name}.{key}" if name else key)
    elif name == "stock.supplier_terms":
        yield from ["the suppliers' file"] * ((old or []) != (new or []))
    elif old != new:
        yield "the item file" if name == "stock.item_terms" else f"{name} from {_shown(old)} to {_shown(new)}"


def _shown(value: Any) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False)
