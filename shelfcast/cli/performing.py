"""Performing or previewing an action in the terminal."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.actions.action import Action, Outcome, perform
from shelfcast.cli.answering import answering
from shelfcast.cli.terminal import Terminal, number, signed
from shelfcast.config import Values
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home

if TYPE_CHECKING:
    from shelfcast.actions.differences import Difference

CHANGES_SHOWN = 10
_TITLES = {
    "item_sales": "The sales change",
    "demand_plan": "The plan changes",
    "revenue": "The revenue changes",
    "margin": "The margin changes",
    "safety_stock": "The safety stock changes",
    "orders": "The orders change",
    "transfers": "The transfers change",
    "alerts": "The units at stake in alerts change",
}
_TOTALS = {
    "demand_plan": "Plan, in units",
    "revenue": "Revenue",
    "cost": "Cost",
    "margin": "Margin",
    "orders": "Orders, in units",
    "order_value": "Orders, at cost",
    "transfers": "Transfers, in units",
}
_LEFT_OUT = {
    "units_without_price": ("revenue", "Planned units with no price, and so in neither revenue nor margin"),
    "units_without_cost": ("margin", "Planned units with no unit cost, and so in neither cost nor margin"),
    "units_without_order_value": ("order_value", "Ordered units with no unit cost"),
}
"""Each is shown with the total that it qualifies."""


def in_terminal(home: Path, action: Action, show: Callable[[Terminal, Session, Outcome], None], dry: bool) -> None:
    def attempt(flags: Values) -> None:
        with Terminal() as terminal:
            if dry:
                _preview(terminal, Home(home), replace(action, flags=flags))
            else:
                perform(Home(home), replace(action, flags=flags), terminal, lambda *done: show(terminal, *done))

    answering(attempt, action.flags)


def show_difference(terminal: Terminal, table: str, difference: "Difference") -> None:
    from shelfcast.pipeline.core.matching import described
    from shelfcast.pipeline.core.panel import SERIES_KEYS

    changed = difference.rows
    terminal.heading(f"{_TITLES[table]} for {changed.select(SERIES_KEYS).n_unique():,} series")
    further = changed.columns[len(SERIES_KEYS) : -2]
    rows = [
        (described(row), *(row[name] for name in further), *_compared(row["was"], row["now"]))
        for row in changed.head(CHANGES_SHOWN).sort(changed.columns).iter_rows(named=True)
    ]
    if changed.height > len(rows):
        rows.append((f"and {changed.height - len(rows):,} smaller changes",))
    rows.append(("everything", *[""] * len(further), *_compared(difference.was, difference.now)))
    titles = ("For", *map(str.title, further), "Was", "Is", "Change")
    terminal.table(titles, rows, right=range(len(titles) - 3, len(titles)))


def _compared(was: float, now: float) -> tuple[str, str, str]:
    return number(was), number(now), signed(round(now - was, 6))


def _show_totals(terminal: Terminal, differences: dict[str, "Difference"]) -> None:
    """The lines by which two previews are compared. A plan without prices is of unknown value, not of none."""
    from shelfcast.pipeline.plan.value import FIGURES

    titles = {
        name: title for name, title in _TOTALS.items() if name in differences and any(differences[name].are_known)
    }
    for name, (total, title) in _LEFT_OUT.items():
        if total in titles and (differences[name].was or differences[name].now):
            titles[name] = title
    rows = []
    for name, title in titles.items():
        was, now, change = _compared(differences[name].was, differences[name].now)
        had, has = differences[name].are_known if name in FIGURES else (True, True)
        rows.append((title, was if had else "unknown", now if has else "unknown", change if had and has else ""))
    if rows:
        terminal.heading("In all")
        terminal.table(("", "Was", "Is", "Change"), rows, right=(1, 2, 3))


def _preview(terminal: Terminal, home: Home, action: Action) -> None:
    from shelfcast.actions.previewing import preview

    terminal.say("This is a preview. The loads that it names go into a draft, which is thrown away.")
    outcome = preview(home, action, terminal)
    changed = {table: each for table, each in outcome.differences.items() if each.rows.height}
    for name, difference in changed.items():
        if name in _TITLES and (name not in ("revenue", "margin") or all(difference.are_known)):
            show_difference(terminal, name, difference)
    if changed:
        _show_totals(terminal, outcome.differences)
    terminal.say(
        "Nothing was stored." if changed else "No sales, plan, order or alert would change. Nothing was stored."
    )
    outcome.raise_for_refused()
