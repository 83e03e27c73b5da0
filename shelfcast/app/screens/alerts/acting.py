"""What all remedies share: the alert and the rows of their dialog, and taking the alert off the list afterwards."""

import threading
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from shelfcast.actions.deciding import Row
from shelfcast.actions.dismissing import DismissOpen, day_of_data, still_open
from shelfcast.app.alert_figures import all_alerts, waiting_dismissals
from shelfcast.app.screens.alerts.remedies import parts_of
from shelfcast.app.visit import Done, Visit
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted

MOST_ROWS = 100
"""Of a dialog. The rest of a larger alert is for the Plan and Orders screens."""
_OF_THE_PAST = ("one_off", "level_shift", "large_miss", "large_move", "seasonal_or_stopped")
"""New data do not change their cause. Any other alert is back with the next data, unless its remedy has worked."""
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Case:
    """An open alert, and the series of it that one remedy suits."""

    alert: Row
    parts: pl.DataFrame
    series: set[tuple[object, ...]]
    """The keys of all that are left to deal with, whatever their remedy."""

    @classmethod
    def of(cls, visit: Visit, remedy: str) -> "Case":
        results, key = visit.results, visit.text("on") or ""
        still_open(results.store(), waiting_dismissals(results), [key])
        parts = parts_of(results, pl.Series([key]))
        suited = parts.filter(f"suits_{remedy}").unique(SERIES_KEYS, keep="first", maintain_order=True)
        if suited.is_empty():
            raise Conflict("That no longer applies to this alert, so nothing was changed. Look at it again.")
        series = set(parts.filter(is_settled=False).select(SERIES_KEYS).rows())
        return cls(all_alerts(results).filter(id=key).row(0, named=True), suited, series)


def keyed(rows: pl.DataFrame, *more: str) -> list[Row]:
    """The rows of a dialog. Their fields are named by `key`, which outlasts a new run."""
    return rows.head(MOST_ROWS).with_columns(key=pl.struct(*SERIES_KEYS, *more).hash().cast(pl.String)).to_dicts()


def ticked(visit: Visit, rows: list[Row]) -> list[Row]:
    if not (keys := set(visit.texts("row"))):
        raise ShelfcastError("No row is ticked, so nothing was changed. Tick at least one.")
    if len(chosen := [row for row in rows if row["key"] in keys]) < len(keys):
        raise Conflict("This alert has changed since you opened it, so nothing was changed. Go back, and look again.")
    return chosen


def fields_of(visit: Visit, row: Row) -> Visit:
    """The request, with one row's fields under their plain names."""
    own, end = copy(visit), f"-{row['key']}"
    own.given = {name.removesuffix(end): value for name, value in visit.given.items() if name.endswith(end)}
    return own


def deal_with(visit: Visit, remedy: str, act: Callable[[Case], tuple[Done, list[Row]]]) -> Done:
    """`act` also gives the rows that it acted on. If they are all of the alert's series, the alert leaves the list.

    It does so by a dismissal, which tells whoever tries the same a moment later who was first.
    """
    with _one_at_a_time:
        done, rows = act(case := Case.of(visit, remedy))
        if case.series - {tuple(row[key] for key in SERIES_KEYS) for row in rows}:
            return replace(done, message=f"{done.message} The alert stays for the rest.")
        until = None if case.alert["kind"] in _OF_THE_PAST else day_of_data(visit.results.store())
        dismissal: dict[str, Any] = {"ids": [case.alert["id"]], "until": until, "reason": done.message}
        with suppress(Conflict):  # someone has just dismissed it
            DismissOpen(**dismissal, author=visit.person.name, key=f"{visit.key}-alert").store(visit.home)
    return done


def named(rows: list[Row]) -> str:
    """Some series of one alert, for a message."""
    first = rows[0]
    if len({row["item"] for row in rows}) > 1:
        return counted(len({row["item"] for row in rows}), "item")
    name = quoted(first["item"] or first["line"]) if first["item"] or first["line"] else "all lines"
    if len(locations := {row["location"] for row in rows}) > 1:
        return f"{name} at {len(locations)} locations"
    return f"{name} at {quoted(first['location'])}" if first["location"] else name
