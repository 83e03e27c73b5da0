"""Why a line or an order is proposed, in a sentence, and what puts the proposals in doubt."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from shelfcast.actions.order_book import OrderBook
from shelfcast.app.order_figures import Orders
from shelfcast.app.results import Results, per_publication
from shelfcast.app.site import PUBLISHING
from shelfcast.app.visit import Visit
from shelfcast.pipeline.core.phrases import counted, some_names
from shelfcast.report import words
from shelfcast.report.remarks import newer_sales
from shelfcast.warehouse import journal
from shelfcast.warehouse.checks.plausibility import late_orders
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import stamp_of
from shelfcast.warehouse.store import reading

_TURNS = {
    "of top-up to reach": "Topped up for the minimum.",
    "of top-up to fill": "Topped up for the load.",
    "left for the next order day": "Some or all of it waits for the next order day.",
    "cut to keep to the budget": "Cut to keep to the budget.",
    "raised to the minimum of": "Raised to the item's minimum.",
    "that would not sell within the shelf life": "Held down by its shelf life.",
    "that would not fit under the maximum": "Held down by its maximum.",
    " can ship only ": "The source has too little for all.",
    " has none left to send": "The source has none left.",
    "The item is discontinued": "It is discontinued.",
    "It is a kit": "It is a kit, so its parts are ordered.",
    "The stock file has no row for it": "The stock file has no row for it.",
}
"""By the words of a line's full reason that tell of them."""
_SIZE = re.compile(r"The order has [\d,]+ lines?(?:, worth [\d,.]*\d)?(?:, in [\d,.]+ loads?)?\. ?")
_STALE = "SELECT DISTINCT message FROM alerts WHERE origin = $origin AND kind IN ('stale_stock', 'stale_sales')"


class Doubt(NamedTuple):
    text: str
    tone: str = "warn"
    link: tuple[str, str] | None = None
    """A label and an address."""


def line_reason(row: dict[str, Any]) -> str:
    if row["is_surplus"]:
        return "This location has more than it needs, and the other would run short."
    until, safety = row["until"], row["safety_stock"]
    need = f"Needs {_about(row['demand'] - row['lost'])} until {until.day} {until:%b}"
    sentences = [f"{need}, plus {_about(safety)} safety stock." if safety > 0 else f"{need}."]
    if row["demand"] <= 0:
        sentences = ["No demand is planned."]
    if row["late"] > 0:
        sentences.append(f"{_about(row['late'])} on order come too late.")
    return " ".join([*sentences, *(told for turn, told in _TURNS.items() if turn in row["reason"])])


def order_reason(row: dict[str, Any]) -> str:
    """Of a row of `Orders.proposed`. It leaves out the order's size, which stands beside it."""
    sentences = [_SIZE.sub("", row["reason"] or "").strip().replace("load_", "the load's ")]
    if row["running_out"]:
        sentences.append(f"{counted(row['running_out'], 'line')} will run out before the delivery.")
    if not any(sentences):
        return "The stock would not last until the next delivery." if row["lines"] else "Nothing more is needed now."
    return " ".join(filter(None, sentences))


def doubts(visit: Visit, orders: Orders) -> list[Doubt]:
    """Why the proposals may not be those to order from."""
    found = list(_doubts_of(visit.results))
    stock_day = orders.terms.stock_day
    if orders.has_stock and not visit.results.source.generated and late_orders(stock_day, stock_day):
        text = (
            f"The proposals rest on the stock of {words.day_name(stock_day)}. For today's orders, load today's stock."
        )
        found.append(Doubt(text, link=("Load stock", "/data?kind=stock")))
    if later := not visit.site.is_locked() and _later_files(visit.home.path, stamp_of(visit.home.warehouse)):
        text = f"The proposals were made before {some_names(later)} came. A run brings them up to date."
        found.append(Doubt(text, link=("Start a run", "/data")))
    waiting = {entry.kind for entry in journal.waiting(visit.home, visit.results.store())}
    if waiting - {"purchase_orders", "dismissals"}:
        found.append(Doubt("A change to the plan is still being worked in, so the proposals may change.", "info"))
    elif any(job.title != PUBLISHING for job in visit.site.runs.open_jobs()):
        found.append(Doubt("A run is under way, so the proposals may change.", "info"))
    if orders.has_unpublished_need:
        found.append(Doubt("What was cancelled will be proposed again in a moment, if it is still needed.", "info"))
    return found


def _about(units: float) -> str:
    return words.amount(round(units, 1 if units < 10 else 0))


@lru_cache(maxsize=1)
def _later_files(path: Path, _stamp: str) -> list[str]:
    """No publication has them, so the warehouse itself is opened, but only when its stamp has changed."""
    with reading(Home(path), Listener()) as store:
        return OrderBook(store, []).later_files()


@per_publication
def _doubts_of(results: Results) -> list[Doubt]:
    texts = [*results.source.rows(_STALE)["message"], newer_sales(results.source)]
    return [Doubt(text, link=("Open Data", "/data")) for text in texts if text]
