"""Dismissing alerts and restoring them, one or several at once."""

import polars as pl

from shelfcast.actions.deciding import Row
from shelfcast.actions.dismissing import DismissOpen, RestoreDismissed
from shelfcast.app.alert_figures import all_alerts
from shelfcast.app.screens.alerts.acting import named
from shelfcast.app.visit import Done, Undo, Visit
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted

LONGEST_REASON = 300


def dismiss(visit: Visit) -> Done:
    ids, until, reason = _ids(visit), visit.day("until"), visit.text("reason")
    if reason and (len(reason) > LONGEST_REASON or not reason.isprintable()):
        raise ShelfcastError(f"Give the reason as one line of at most {LONGEST_REASON} characters.")
    rows = DismissOpen(ids=ids, until=until, reason=reason, author=visit.person.name, key=visit.key).store(visit.home)
    message = f"Dismissed {_which(visit, rows)}{f' until {until}' if until else ''}.{_passed_over(ids, rows)}"
    return Done(message, undo=Undo("/alerts/restore", {"ids": [row["id"] for row in rows]}))


def restore(visit: Visit) -> Done:
    ids = _ids(visit)
    rows = RestoreDismissed(ids=ids, author=visit.person.name, key=visit.key).store(visit.home)
    return Done(f"Restored {_which(visit, rows)}.{_passed_over(ids, rows)}")


def _ids(visit: Visit) -> list[str]:
    if not (ids := list(dict.fromkeys(" ".join(visit.texts("ids")).split()))):
        raise ShelfcastError("No alert is ticked, so nothing was changed. Tick at least one.")
    return ids


def _which(visit: Visit, rows: list[Row]) -> str:
    alerts = all_alerts(visit.results).filter(pl.col("id") == rows[0]["id"]).to_dicts()
    if len(rows) > 1 or not alerts:
        return counted(len(rows), "alert")
    is_of_supplier = alerts[0]["supplier"] and not alerts[0]["item"]
    return f"the alert on {quoted(alerts[0]['supplier']) if is_of_supplier else named(alerts)}"


def _passed_over(ids: list[str], rows: list[Row]) -> str:
    others = len(ids) - len(rows)
    return f" Someone else had already seen to {counted(others, 'other')}." * bool(others)
