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
    "safety_stock": "The safety stock changes",
    "orders": "The orders change",
    "alerts": "The units at stake in alerts change",
}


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

    def compared(was: float, now: float) -> tuple[str, str, str]:
        return number(was), number(now), signed(round(now - was, 6))

    changed = difference.rows
    terminal.heading(f"{_TITLES[table]} for {changed.select(SERIES_KEYS).n_unique():,} series")
    further = changed.columns[len(SERIES_KEYS) : -2]
    rows = [
        (described(row), *(row[name] for name in further), *compared(row["was"], row["now"]))
        for row in changed.head(CHANGES_SHOWN).sort(changed.columns).iter_rows(named=True)
    ]
    if changed.height > len(rows):
        rows.append((f"and {changed.height - len(rows):,} smaller changes",))
    rows.append(("everything", *[""] * len(further), *compared(difference.was, difference.now)))
    titles = ("For", *map(str.title, further), "Was", "Is", "Change")
    terminal.table(titles, rows, right=range(len(titles) - 3, len(titles)))


def _preview(terminal: Terminal, home: Home, action: Action) -> None:
    from shelfcast.actions.previewing import preview

    terminal.say("This is a preview. The loads that it names go into a draft, which is thrown away.")
    outcome = preview(home, action, terminal)
    changed = {table: each for table, each in outcome.differences.items() if each.rows.height}
    for table, difference in changed.items():
        show_difference(terminal, table, difference)
    terminal.say(
        "Nothing was stored." if changed else "No sales, plan, order or alert would change. Nothing was stored."
    )
    outcome.raise_for_refused()
