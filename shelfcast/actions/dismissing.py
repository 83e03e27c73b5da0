"""Dismissing alerts, and bringing them back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from shelfcast.actions.deciding import Decide, Row
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some
from shelfcast.warehouse import versions
from shelfcast.warehouse.planner_loads import stored_kinds
from shelfcast.warehouse.queries import published_origin
from shelfcast.warehouse.store import Store

AWAY = ("dismissed", "waiting")
"""The states of a dismissal that keep its alert off the list."""


@dataclass(frozen=True, kw_only=True)
class Dismiss(Decide):
    """One that is dismissed already takes the new date and reason."""

    kind = "dismissals"
    ids: Sequence[str]
    until: date | None = None
    reason: str | None = None

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        origin = published_origin(store, None)
        if self.until and self.until < (today := day_of_data(store)):
            raise ShelfcastError(
                f"--until {self.until} has passed: the data are of {today}. Give that day or a later one."
            )
        sql = """
            SELECT id, severity, message FROM alerts WHERE origin = $1
            UNION ALL SELECT id, severity, message FROM dismissals WHERE origin = $1 AND state = 'dismissed'
        """
        found = {key: {"severity": severity, "message": message} for key, severity, message in store.rows(sql, origin)}
        ids = _known(self.ids, set(found), "There is no alert {}. `shelfcast alerts` lists them with their ids.")
        return [{"id": key, "undo": False, "until": self.until, "reason": self.reason} | found[key] for key in ids]

    def name(self, rows: list[Row]) -> str:
        return f"dismissal of {some(row['id'] for row in rows)}"


@dataclass(frozen=True, kw_only=True)
class Restore(Decide):
    kind = "dismissals"
    ids: Sequence[str]

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        standing = set(standing_dismissals(store, waiting))
        ids = _known(self.ids, standing, "{} is not dismissed. `shelfcast alerts --dismissed` lists those that are.")
        return [{"id": key, "undo": True} for key in ids]

    def name(self, rows: list[Row]) -> str:
        return f"return of {some(row['id'] for row in rows)}"


@dataclass(frozen=True, kw_only=True)
class DismissOpen(Dismiss):
    """For a list that several people share. It passes over what another has dismissed, and refuses if that is all."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        return Dismiss.rows(replace(self, ids=still_open(store, waiting, self.ids)), store, waiting)


@dataclass(frozen=True, kw_only=True)
class RestoreDismissed(Restore):
    """Likewise passes over what another has restored."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        standing = standing_dismissals(store, waiting)
        if not (ids := [key for key in self.ids if key in standing]):
            who = next((row["decided_by"] for row in reversed(waiting) if row["id"] in self.ids), None)
            raise Conflict(f"{quoted(who) if who else 'Someone'} has already restored this. Nothing was changed.")
        return Restore.rows(replace(self, ids=ids), store, waiting)


def still_open(store: Store, waiting: list[Row], ids: Sequence[str]) -> list[str]:
    """Those of the alerts that still arise, and that no one has dismissed. Raises `Conflict` if there is none."""
    away = {key: row for key, row in standing_dismissals(store, waiting).items() if row["state"] in AWAY}
    sql = """
        SELECT id FROM alerts WHERE origin = $1
        UNION ALL SELECT id FROM dismissals WHERE origin = $1 AND state = 'dismissed'
    """
    arising = set(store.column(sql, published_origin(store, None)))
    if left := [key for key in ids if key in arising and key not in away]:
        return left
    for row in (away[key] for key in ids if key in away):
        who, why = quoted(row["author"]) if row["author"] else "Someone", row["reason"] and quoted(row["reason"])
        raise Conflict(f"{who} has already taken this off the list{f': {why}' if why else ''}. Nothing was changed.")
    raise Conflict("That alert no longer arises, so nothing was changed.")


def standing_dismissals(store: Store, waiting: list[Row]) -> dict[str, Row]:
    """By id: those that are published, with those that wait in the journal, less those that were taken back since."""
    columns = ("id", "state", "until", "reason", "author", "decided_at", "message")
    rows = store.rows(f"SELECT {', '.join(columns)} FROM dismissals WHERE origin = ?", published_origin(store, None))
    standing = {row[0]: dict(zip(columns, row, strict=True)) for row in rows}
    for row in waiting:
        if row["undo"]:
            standing.pop(row["id"], None)
        else:
            made = {
                "state": "waiting",
                "author": row["decided_by"],
                "decided_at": row["decided_at"][:16].replace("T", " "),
            }
            standing[row["id"]] = {name: (row | made)[name] for name in columns}
    return standing


def _known(given: Sequence[str], known: set[str], refusal: str) -> list[str]:
    ids = list(dict.fromkeys(each.strip().upper() for each in given))
    if unknown := [each for each in ids if each not in known]:
        raise ShelfcastError(f"{refusal.format(quoted(unknown[0]))} Nothing was changed.")
    return ids


def day_of_data(store: Store) -> date:
    """The day by which a dismissal's end is told."""
    calendar = versions.current_forecasts(store)[published_origin(store, None)].calendar
    sql = "SELECT max(date) FROM raw_stock WHERE load = (SELECT max(load) FROM raw_stock)"
    counted = store.value(sql) if stored_kinds(store).get("stock") else None
    return max(counted or date.min, calendar.date_of(calendar.length))
