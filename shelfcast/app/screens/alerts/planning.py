"""A planner's remedies: marking past periods, stopping an item, and adjusting the plan. Each is one saved change."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any

from shelfcast.actions.deciding import Row
from shelfcast.actions.dismissing import RestoreDismissed
from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import save_edits, seen_now, undo_change
from shelfcast.app.screens.alerts.acting import Case, deal_with, fields_of, keyed, named, ticked
from shelfcast.app.visit import Done, NotFound, Undo, Visit
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, quoted
from shelfcast.pipeline.drivers.values import IGNORE, IN_STOCK
from shelfcast.report import words
from shelfcast.report.source import Source

_AMOUNTS = {"percent": "by {}%", "set": "to {}{}", "add": "by {}{}"}
Edited = tuple[list[Row], str]
"""Rows for `Edits`, and what they do, with `{}` for the series."""


def _mark(driver: str, told: str, visit: Visit, rows: list[Row]) -> Edited:
    spans = [_span(fields_of(visit, row)) for row in rows]
    edits = [_keys(row) | span | {"kind": "mark", "driver": driver} for row, span in zip(rows, spans, strict=True)]
    start, end = min(span["start"] for span in spans), max(span["end"] for span in spans)
    return edits, told.format(when=_when(visit, start, end))


def _cause(visit: Visit, rows: list[Row]) -> Edited:
    if not (cause := visit.text("cause")) or not re.fullmatch(r"\w[\w -]{0,59}", cause):
        raise ShelfcastError("Name the cause in a few words, with letters and digits only, such as trade fair.")
    if cause.lower() in (IN_STOCK, IGNORE):
        raise ShelfcastError(f"{quoted(cause)} has a meaning of its own. Choose another name for the cause.")
    return _mark(cause, f"Put the sales of {{{{}}}} {{when}} down to {quoted(cause)}.", visit, rows)


def _stop(visit: Visit, rows: list[Row]) -> Edited:
    if (start := visit.day("start")) is None:
        raise ShelfcastError("Choose the first period without sales.")
    edits = [_keys(row) | {"kind": "stop", "start": start} for row in rows]
    return edits, f"Marked {{}} as stopped from {words.period_phrase(start, visit.results.source.calendar)}."


def _adjust(visit: Visit, rows: list[Row]) -> Edited:
    how, size, span = visit.text("how") or "", visit.number("amount"), _span(visit)
    if how not in _AMOUNTS or size is None or (size == 0 and how != "set"):
        raise ShelfcastError("Give the amount by which the plan is to change, or its new level.")
    if size < {"percent": -100, "set": 0}.get(how, size):
        raise ShelfcastError("A plan cannot go below nothing. Give a level of 0 or more, or at most 100% less.")
    each = f" a {visit.results.source.calendar.grain}" * (span["start"] != span["end"])
    told = _AMOUNTS[how].format("+" * (how != "set" and size > 0) + amount(size), each)
    edits = [_keys(row) | span | {"kind": "adjustment", how: size} for row in rows]
    return edits, f"Changed the plan of {{}} {told} {_when(visit, **span)}."


_EDITS: dict[str, Callable[[Visit, list[Row]], Edited]] = {
    "out_of_stock": partial(_mark, IN_STOCK, "Marked {{}} as out of stock {when}."),
    "ignore": partial(_mark, IGNORE, "Left the sales of {{}} {when} out of the forecast."),
    "cause": _cause,
    "stop": _stop,
    "adjust": _adjust,
    "again": _adjust,
}


def _dialog(visit: Visit, case: Case) -> dict[str, Any]:
    source = visit.results.source
    rows = [row | _steps_of(source, row) for row in keyed(case.parts)]
    first = min(source.last(source.year).start, *(row["first"] for row in rows))
    return {"rows": rows, "past": range(first, 1), "seen": seen_now(visit.home)}


DIALOGS = dict.fromkeys(_EDITS, _dialog)


def save(visit: Visit) -> Done:
    if (remedy := visit.text("remedy") or "") not in _EDITS:
        raise NotFound("There is no such change. Reload the page, and try again.")

    def act(case: Case) -> tuple[Done, list[Row]]:
        rows = ticked(visit, keyed(case.parts))
        edits, told = _EDITS[remedy](visit, rows)
        try:
            # With a window of its own, it also meets what its author has saved in another tab.
            saved = save_edits(
                visit.home,
                Edits.from_rows(edits),
                reason=visit.text("reason") or "",
                seen=visit.text("seen") or "",
                author=visit.person.name,
                key=visit.key,
                window=visit.key,
            )
        except Conflict as conflict:
            found = str(conflict).rpartition("\n")[0]  # its last line offers to save anyway
            raise Conflict(f"{found}\nNothing was changed. Go back, and look again.") from None
        undoing = Undo("/alerts/undo", {"change": saved.id, "on": case.alert["id"]})
        return Done(told.format(named(rows)), undo=undoing), rows

    return deal_with(visit, remedy, act)


def undo(visit: Visit) -> Done:
    author = visit.person.name
    undo_change(visit.home, visit.text("change") or "", author=author, key=visit.key)
    with suppress(Conflict):  # the alert had stayed on the list
        RestoreDismissed(ids=visit.texts("on"), author=author, key=f"{visit.key}-alert").store(visit.home)
    return Done("Took back a change to the plan. Its alert is open again.")


def _steps_of(source: Source, part: Row) -> dict[str, int]:
    """The past periods that a part's message speaks of: a silence, one period, or all since a day."""
    if silence := re.match(r"Nothing has sold for ([\d,]+)", part["message"]):
        return {"first": 1 - int(silence[1].replace(",", "")), "last": 0}
    day = re.search(r"\d{4}-\d\d-\d\d", part["message"])
    first = min(source.step_of(date.fromisoformat(day[0])), 0) if day else 0
    return {"first": first, "last": first if part["kind"] == "one_off" else 0}


def _span(fields: Visit) -> dict[str, date]:
    start, end = fields.day("start"), fields.day("end")
    if start is None or (end and end < start):
        raise ShelfcastError("Choose a first period, and a last one that is not before it.")
    return {"start": start, "end": end or start}


def _when(visit: Visit, start: date, end: date) -> str:
    first, last = (words.period_phrase(day, visit.results.source.calendar) for day in (start, end))
    return f"for {first}" if first == last else f"from {first} to {last}"


def _keys(row: Row) -> Row:
    return {key: row[key] for key in SERIES_KEYS}
