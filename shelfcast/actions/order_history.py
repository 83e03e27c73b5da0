"""What has happened to an approved order, in words."""

from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from shelfcast.actions.deciding import Row
from shelfcast.pipeline.core.phrases import SHOWN, counted, quoted, units

_BY_PEOPLE = {"approve": "approved {}", "receive": "received {}", "cancel": "cancelled {}"}
_BY_FILES = {
    "listed": "the list of open orders has {}",
    "in_count": "the stock file has {} on order",
    "delivered": "a later file shows the delivery of {}",
    "counted": "a stock count now includes the receipt of {}",
    "shipped": "a stock count shows the shipping of {}",
}


class Deed(NamedTuple):
    when: datetime
    who: str
    what: str


def deeds_of(history: list[Row]) -> list[Deed]:
    """One for each decision, and for each conclusion that a file allowed. `history` is the order book's."""
    deeds = []
    for (action, author, when), group in groupby(history, lambda e: (e["action"], e["decided_by"], e["decided_at"])):
        events = list(group)
        what = line_name(events[0]) if len(events) == 1 else counted(len(events), "line")
        if action in (*_BY_PEOPLE, "listed", "in_count"):
            what = (
                f"{units(sum(event['quantity'] or 0 for event in events))} {'of' if len(events) == 1 else 'in'} {what}"
            )
        if day := events[0].get("received_on"):
            what += f", which came on {day}"
        who = (author or "Someone") if action in _BY_PEOPLE else "From a file"
        deeds.append(Deed(when, who, (_BY_PEOPLE | _BY_FILES)[action].format(what)))
    return deeds


def line_name(row: Row) -> str:
    return quoted(row["item"]) + (f" at {quoted(row['location'])}" if row.get("location") else "")


def changed_since(what: str, news: list[str], remedy: str, count: int | None = None) -> str:
    """The message of a `Conflict`. `count` is that of all the changes, if `news` has only the first."""
    more = max(len(news), count or 0) - SHOWN
    listed = [*news[:SHOWN], *[f"And {counted(more, 'more change')}."] * (more > 0)]
    return "\n".join([f"{what} has changed since you opened it, so nothing was saved.", *listed, remedy])
