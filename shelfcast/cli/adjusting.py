"""What `adjust` prints."""

from datetime import date
from operator import itemgetter
from pathlib import Path

import polars as pl

from shelfcast.actions.action import Outcome
from shelfcast.actions.adjusting import Adjust
from shelfcast.cli.performing import show_difference
from shelfcast.cli.results import opened
from shelfcast.cli.summary import home_flag
from shelfcast.cli.terminal import Terminal, number
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.plan.conflicts import amount_in_words, span_in_words
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.queries import published_origin

MOST_SHOWN = 20


def show_change(action: Adjust, terminal: Terminal, session: Session, outcome: Outcome) -> None:
    [origin] = outcome.origins
    if outcome.adjustments is not None:
        _show_adjustments(terminal, outcome.adjustments.sort("adjustment"), MOST_SHOWN)
        if (difference := outcome.differences["demand_plan"]).rows.height:
            show_difference(terminal, "demand_plan", difference)
        else:
            terminal.say("No quantity within the horizon changes.")
        terminal.say(f"Published the plan from {origin}, and all that follows from it.")
        terminal.say(f"List or withdraw adjustments with: shelfcast adjust --list{home_flag(session.home)}")
    elif outcome.has_published and not outcome.refused and (outcome.made or not (action.row or action.files)):
        terminal.say(f"Published the plan from {origin}, which is now up to date.")
    elif action.row and not outcome.refused:
        terminal.say("That adjustment holds already. To make it once more, give another --reason.")
    elif not (action.row or action.files or outcome.refused):
        terminal.say("No change is waiting to be published.")


def keep_for_later(home: Home, action: Adjust) -> None:
    with Terminal() as terminal:
        action.prepared(home, terminal)
        terminal.say(f"That is stored in {home.journal}, and not yet published.")
        terminal.say(f"The next run publishes it, and so does: shelfcast adjust --publish{home_flag(home)}")


def show_list(home: Path, as_of: date | None) -> None:
    with opened(home) as (store, terminal):
        sql = "FROM adjustments WHERE origin = ? ORDER BY adjustment"
        found = store.connection.sql(sql, params=[published_origin(store, as_of)]).pl()
        if found.is_empty():
            terminal.say("There are no adjustments. `shelfcast adjust --help` shows how to make one.")
            return
        _show_adjustments(terminal, found, found.height)
        terminal.say(f"Take one back with: shelfcast adjust --withdraw NUMBER{home_flag(Home(home))}")
        record = store.rows("""
            SELECT grouping, coalesce(line, reason, CASE grouping WHEN 'reason' THEN '(none given)' END),
                cases, helped, unadjusted_mae, plan_mae, gain
            FROM adjustment_accuracy
        """)
        if record:
            terminal.heading("Did they help?")
            rows = [(*row[:4], number(row[4]), number(row[5]), _verdict(*row[4:])) for row in record]
            terminal.table(("By", "", "Cases", "Helped", "Mean error without", "With", ""), rows, right=(2, 3, 4, 5))


def _verdict(without: float, error: float, gain: float | None) -> str:
    if gain is None or round(gain, 2) == 0:
        return "worse" if error > without == 0 else "the same"
    return f"{abs(gain):.0%} {'better' if gain > 0 else 'worse'}"


def _show_adjustments(terminal: Terminal, found: pl.DataFrame, most: int) -> None:
    facts = itemgetter("reason", "author", "made_at", "state")
    rows = [
        (row["adjustment"], row["load"], described(row), span_in_words(row), amount_in_words(row), *facts(row))
        for row in found.head(most).iter_rows(named=True)
    ]
    terminal.heading("Adjustments")
    titles = ("Number", "Load", "For", "When", "Change", "Reason", "By", "Made (UTC)", "State")
    terminal.table(titles, rows, right=(0, 1))
    if found.height > most:
        terminal.say(f"  and {found.height - most:,} more")
