"""Unsaved edits in words, as the dock lists them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from shelfcast.actions.plan_edits import Adjustment, Edit, Edits, Launch, Promotion
from shelfcast.app.screens.plan.selection import Selection, scope_name, scope_of
from shelfcast.pipeline.core.phrases import amount, counted
from shelfcast.report import words
from shelfcast.report.source import Source


class Entry(NamedTuple):
    name: str
    link: str
    what: str
    fault: str | None
    places: list[int]
    """Of its edits."""


def listed(rows: list[dict[str, Any]], faults: Mapping[int, str], selection: Selection, source: Source) -> list[Entry]:
    """The cells of one row make one entry. Those that do not fit the plan come first."""
    edits, entries = Edits.from_rows(rows).rows, dict[tuple[Any, ...], list[int]]()
    for at, (row, edit) in enumerate(zip(rows, edits, strict=True)):
        is_cell = isinstance(edit, Adjustment) and edit.period
        entries.setdefault((tuple(scope_of(row).items()), faults.get(at), None if is_cell else at), []).append(at)
    found = [
        Entry(
            scope_name(dict(scope)),
            selection.address(dict(scope)),
            _in_words([edits[at] for at in places], source),
            fault,
            places,
        )
        for (scope, fault, _), places in entries.items()
    ]
    return sorted(found, key=lambda entry: entry.fault is None)


def _in_words(edits: list[Edit], source: Source) -> str:
    edit = edits[0]
    if isinstance(edit, Adjustment):
        cells = [each for each in edits if isinstance(each, Adjustment)]
        days = sorted(day for each in cells for day in (each.period, each.start, each.end) if day)
        starts = (source.period(source.step_of(day)) for day in (days[0], days[-1]))
        span = " to ".join(dict.fromkeys(words.period_name(day, source.calendar) for day in starts))
        amounts = set(map(_amount, cells))
        is_one = len(amounts) == 1 and len(cells) <= len(set(days))
        return f"{amounts.pop() if is_one else counted(len(cells), 'change')}, {span}"
    if isinstance(edit, Promotion):
        value = edit.label or ("" if edit.value is None else amount(edit.value))
        span = " to ".join(dict.fromkeys(words.day_name(day or edit.period) for day in (edit.start, edit.end)))
        return f"{edit.driver.replace('_', ' ')} {value}".rstrip() + f", {span}"
    if isinstance(edit, Launch):
        model = f", in place of {edit.replaces}" if edit.replaces else f", like {edit.like}" if edit.like else ""
        return f"launch on {words.day_name(edit.start)}{model}"
    return f"stop on {words.day_name(edit.start)}"


def _amount(edit: Adjustment) -> str:
    if edit.set is not None:
        return f"set to {amount(edit.set)}"
    change, unit = (edit.add, " units") if edit.add is not None else (edit.percent or 0, "%")
    return f"{words.MINUS if change < 0 else '+'}{amount(abs(change))}{unit}"
