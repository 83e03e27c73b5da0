"""What `adjust` does and prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.assets.updating import update
from shelfcast.cli.results import opened
from shelfcast.cli.summary import home_flag
from shelfcast.cli.terminal import Terminal, number, signed
from shelfcast.config import Values, merged
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.plan.build import Plan, plan
from shelfcast.pipeline.plan.conflicts import amount_in_words, span_in_words
from shelfcast.running.work import Work, working
from shelfcast.sources.kinds.adjustments import typed_in, withdrawal
from shelfcast.sources.kinds.kind import read_planner_file
from shelfcast.sources.planner_files import known_to, load_read_files
from shelfcast.warehouse import versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import is_published
from shelfcast.warehouse.queries import published_origin
from shelfcast.warehouse.run_flags import flags_of
from shelfcast.warehouse.store import Store, require_warehouse

MOST_SHOWN = 20


@dataclass(frozen=True)
class Request:
    """One of the first three is filled."""

    files: Sequence[Path]
    row: Mapping[str, object]
    withdrawn: Sequence[int]
    author: str | None


def change(home: Home, request: Request, as_of: date | None, reading_flags: Values) -> None:
    require_warehouse(home)
    with Terminal() as terminal, working(home, terminal, reading_flags) as work:
        as_of, flags = _as_published(work.store, as_of)
        work.use_flags(merged(flags, reading_flags))
        origin, known = work.inputs.origin_holding(as_of), known_to(work, as_of)
        earlier = known.source("adjustments")
        files = [read_planner_file("adjustments", path, known) for path in request.files]
        files += [typed_in(request.row, known)] if request.row else []
        # The same command may have been stopped halfway, after it had stored the withdrawal.
        is_pending = bool(request.withdrawn) and not (work.is_done(origin) and is_published(work.store, home))
        if request.withdrawn and not (is_pending and _are_withdrawn(request.withdrawn, earlier)):
            files.append(withdrawal(request.withdrawn, known))
        is_new = bool(files) and load_read_files(work, [files], origin, request.author)
        update(work, [origin])
        if is_new:
            evaluation = work.evaluation(origin)
            before, after = plan(evaluation["item_plan"], earlier), evaluation["plan"]
            changed = after.adjustments.join(before.adjustments, on=["adjustment", "state"], how="anti")
            _show_adjustments(terminal, changed.sort("adjustment"), MOST_SHOWN)
            _show_changes(terminal, before, after, evaluation.calendar, evaluation["horizon"])
            terminal.say(f"Published the plan from {origin}, and all that follows from it.")
            terminal.say(f"List or withdraw adjustments with: shelfcast adjust --list{home_flag(home)}")
        elif request.row:
            terminal.say("That adjustment holds already. To make it once more, give another --reason.")
        elif request.withdrawn:
            terminal.say(f"That was withdrawn already. Published the plan from {origin} without it.")


def _are_withdrawn(numbers: Sequence[int], adjustments: pl.DataFrame | None) -> bool:
    return adjustments is not None and set(numbers) <= set(adjustments.filter(ended="withdrawn")["adjustment"])


def republish(work: Work) -> bool:
    """After a load that only the plan follows was withdrawn. Gives whether that took a new plan."""
    origin, flags = _as_published(work.store, None)
    work.use_flags(flags)
    if is_made := bool(origin and update(work, [origin])):
        work.listener.say(f"Published the plan from {origin} without it.")
    return is_made


def _as_published(store: Store, as_of: date | None) -> tuple[date | None, Values]:
    """The origin and the flags of the plan that the planner has seen. Sales that came since then make a new origin."""
    forecasts, sales = versions.current_forecasts(store), versions.current_sales(store)
    if not forecasts or not sales:
        return as_of, {}
    seen = forecasts[published_origin(store, as_of)]
    if as_of is None and seen.origin != sales.origin and seen.sales_version != sales.number:
        return None, {}
    return seen.origin, flags_of(store, seen)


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


def _show_changes(terminal: Terminal, before: Plan, after: Plan, calendar: Calendar, horizon: int) -> None:
    was, now = before.plan[:, :horizon], after.plan[:, :horizon]
    series, steps = np.nonzero(~np.isclose(was, now, rtol=1e-9, atol=1e-9))
    if not len(series):
        terminal.say("No quantity within the horizon changes.")
        return

    def compared(old: float, new: float) -> tuple[str, str, str]:
        return number(old), number(new), signed(round(new - old, 6))

    terminal.heading(f"The plan changes for {len(np.unique(series)):,} series")
    largest = np.sort(np.argsort(-np.abs(now - was)[series, steps], kind="stable")[: MOST_SHOWN // 2])
    rows = [
        (
            described(after.keys.row(row, named=True)),
            calendar.dated_name(calendar.date_of(calendar.length + step)),
            *compared(was[row, step], now[row, step]),
        )
        for row, step in zip(series[largest].tolist(), steps[largest].tolist(), strict=True)
    ]
    rows += [(f"and {len(series) - len(rows):,} smaller changes", "", "", "", "")] * (len(series) > len(rows))
    rows.append(("everything", "the horizon", *compared(was.sum(), now.sum())))
    terminal.table(("For", "Period", "Was", "Is", "Change"), rows, right=(2, 3, 4))
