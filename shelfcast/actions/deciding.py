"""A person's decision on published results. It is stored at once, with no lock and without loading the pipeline."""

import json
import uuid
from dataclasses import dataclass
from typing import Any, ClassVar

from shelfcast.warehouse import journal
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import Store, reading

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Decide:
    """`store` puts its rows in the journal, and the action `Publish` brings the results up to date."""

    kind: ClassVar[str]
    """Of planner's file. Its schema has `decided_by`, `decided_at` and `decision`, which every row is given."""
    author: str | None = None
    key: str | None = None
    """The decision's id. Giving the same key again stores nothing, and returns the rows of the first time."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        """From the results, and the rows of this kind that no run has taken in yet. Dates in those are text."""
        raise NotImplementedError

    def name(self, rows: list[Row]) -> str:
        """For the list of loads."""
        raise NotImplementedError

    def store(self, home: Home, listener: Listener | None = None) -> list[Row]:
        """Two people's decisions are worked out one after the other, so each sees the other's."""
        with reading(home, listener or Listener()) as store, journal.held(home) as entries:
            if earlier := journal.find(entries, self.key):
                return _rows_of(earlier)
            author, made = self.author or journal.user_name(), {"decided_at": now(), "decision": uuid.uuid4().hex}
            rows = [
                row | made | {"decided_by": author} for row in self.rows(store, waiting_rows(home, store, self.kind))
            ]
            if rows:
                file = {"kind": self.kind, "name": self.name(rows), "rows": rows}
                content = json.dumps({"as_of": None, "files": [file]}, default=lambda day: day.isoformat())
                journal.append(store, author, self.kind, content, entries, self.key)
        return rows


def waiting_rows(home: Home, store: Store, kind: str) -> list[Row]:
    return [row for entry in journal.waiting(home, store) if entry.kind == kind for row in _rows_of(entry)]


def _rows_of(entry: journal.Entry) -> list[Row]:
    return [row for file in json.loads(entry.content)["files"] for row in file["rows"]]
