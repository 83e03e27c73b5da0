"""What a command says at its end, read back from what it stored."""

import os
import shlex
from datetime import date
from pathlib import Path

from shelfcast.actions.action import Outcome
from shelfcast.cli.terminal import Terminal, number
from shelfcast.pipeline.core.phrases import amount, counted
from shelfcast.sources.session import Session
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import DEFAULT_HOME, HOME_VARIABLE, Home
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.studies import latest_study
from shelfcast.warehouse.versions import WARNING, Version

MOST_LINES = 30


def show_run(terminal: Terminal, session: Session, outcome: Outcome) -> None:
    [origin] = outcome.origins
    if outcome.made or (outcome.has_published and not outcome.is_new):
        show_results(terminal, session, outcome)
        return
    if outcome.is_new:
        show_sales(terminal, session)
        terminal.say(f"The sales up to {origin} are as before, so the forecast from there stands.")
    else:
        terminal.say(f"Nothing new: the forecast from {origin} is up to date.")
        _show_lateness(terminal, session)
    _show_places(terminal, session, origin)


def show_load(terminal: Terminal, session: Session, outcome: Outcome) -> None:
    if session.inputs.loads:
        show_sales(terminal, session)
        terminal.say(f"Forecast from them with: shelfcast run{home_flag(session.home)}")
    else:
        terminal.say(f"Load the sales next, with: shelfcast run FILE{home_flag(session.home)}")


def show_backfill(terminal: Terminal, session: Session, outcome: Outcome) -> None:
    made, kept = len(outcome.made), len(outcome.origins) - len(outcome.made)
    terminal.say(f"Origins made: {made}. Up to date already: {kept}." if made else "Nothing new to make.")
    terminal.say(f"The results are in {session.home.published}, and the reports in {session.home.reports}.")


def show_withdrawal(numbers: list[int], terminal: Terminal, session: Session, outcome: Outcome) -> None:
    for origin in outcome.made:
        terminal.say(f"Published the plan from {origin} without it.")
    terminal.say(f"Withdrawn: load {', '.join(map(str, numbers))}. Its rows stay on record.")
    terminal.say(f"See which forecasts that makes stale with: shelfcast status{home_flag(session.home)}")


def show_results(terminal: Terminal, session: Session, outcome: Outcome) -> None:
    from shelfcast.cli.attention import show_alerts, show_orders, show_transfers
    from shelfcast.cli.track_record import show_backtest, show_last_forecast

    [origin] = outcome.origins
    version = session.inputs.held_forecast(origin)
    assert version
    show_sales(terminal, session)
    show_last_forecast(terminal, session.store, origin, outcome.track_record.get(origin))
    show_alerts(terminal, session.store, version, _place_flags(session, origin))
    _show_plan(terminal, session.store, version)
    _show_groups(terminal, session, version)
    show_orders(terminal, session.store, version, _place_flags(session, origin))
    show_transfers(terminal, session.store, version, _place_flags(session, origin))
    show_backtest(terminal, session.store, origin)
    terminal.say("")
    _show_assumptions(terminal, session)
    _show_remarks(terminal, session.store, version)
    _show_unused_holidays(terminal, session.store, version)
    _show_places(terminal, session, origin)


def show_sales(terminal: Terminal, session: Session) -> None:
    version = session.inputs.held_sales()
    assert version
    [(lines, items, locations, series, total)] = session.store.rows(f"""
        SELECT count(DISTINCT line), count(DISTINCT (line, item)), count(DISTINCT location), count(*),
            sum(list_sum(quantity))
        FROM stored.item_sales WHERE version = {version.number}
    """)
    calendar = version.calendar
    where = f" at {counted(locations, 'location')} ({series:,} series)" if locations else ""
    terminal.heading("Sales (generated for the demo, not real)" if holds_generated(session.store) else "Sales")
    terminal.say(
        f"{counted(items, 'item')} in {counted(lines, 'line')}{where}; {counted(calendar.length, calendar.grain)}, "
        f"{calendar.name_of(calendar.first)} to {calendar.name_of(calendar.last)}; {amount(total or 0)} sold."
    )
    _show_remarks(terminal, session.store, version)
    _show_lateness(terminal, session)


def home_flag(home: Home) -> str:
    is_implied = home.path == Path(os.environ.get(HOME_VARIABLE) or DEFAULT_HOME)
    return "" if is_implied else f" --home {shlex.quote(str(home.path))}"


def _show_plan(terminal: Terminal, store: Store, version: Version) -> None:
    """The forecast stands beside the plan where they differ."""
    from shelfcast.report.words import period_name, period_phrase

    calendar, horizon = version.calendar, version.horizon or 1
    verdicts = latest_study(store.connection, "strategy", version.origin)
    rows = store.rows(f"""
        SELECT line, sum(plan) FILTER (step = 1), sum(plan), sum(forecast), any_value(verdict)
        FROM (FROM history.demand_plan WHERE version = {version.number} AND level IN ('line', 'total'))
        LEFT JOIN (SELECT line, verdict FROM {verdicts.rows}) USING (line)
        GROUP BY line ORDER BY line IS NULL, 3 DESC, line
    """)
    *lines, (_, *total) = rows
    shown = [
        (line, *map(number, sums), verdict) for line, *sums, verdict in [*lines[:MOST_LINES], ("All lines", *total)]
    ]
    first = period_name(calendar.date_of(calendar.length), calendar)
    titles = ["Line", first, f"Next {counted(horizon, calendar.grain)}", "Forecast alone", "Verdict"]
    kept = [0, 1, 2, 3, 4] if any(row[2] != row[3] for row in shown) else [0, 1, 2, 4]
    terminal.heading(f"The plan, from the sales up to {period_phrase(calendar.last, calendar)}")
    terminal.table(
        [titles[at] for at in kept], [[row[at] for at in kept] for row in shown], right=range(1, len(kept) - 1)
    )
    if len(lines) > MOST_LINES:
        terminal.say(f"These are the {MOST_LINES} largest of {len(lines):,} lines. The workbook has them all.")
    if remark := verdicts.remark("verdicts", lambda day: period_phrase(day, calendar)):
        terminal.say(remark)


def _show_groups(terminal: Terminal, session: Session, version: Version) -> None:
    if session.config.groups:
        sql = f'SELECT "grouping", count(*) FROM history.group_accuracy WHERE version = {version.number} GROUP BY 1'
        sizes = ", ".join(f"{name} ({count:,})" for name, count in sorted(session.store.rows(sql)))
        terminal.say(f"Groups: {sizes}. They are in the report, the workbook and the table group_forecast.")


def _show_assumptions(terminal: Terminal, session: Session) -> None:
    from shelfcast.pipeline.supply.terms import DEFAULT_SERVICE_LEVEL

    config, calendar = session.config, session.inputs.calendar
    defaults = {
        f"a horizon of {counted(calendar.facts.horizon, calendar.grain)} (--horizon)": config.horizon,
        f"a lead time of {counted(calendar.facts.lead_time, calendar.grain)} (--lead-time)": config.stock.lead_time,
        f"a service level of {DEFAULT_SERVICE_LEVEL:.0%} (--service-level)": config.stock.service_level,
    }
    if assumed := [text for text, given in defaults.items() if given is None]:
        has_items = session.store.value(
            "SELECT count(*) FROM planner_loads WHERE kind = 'items' AND withdrawn_at IS NULL"
        )
        unless = ", where an item or line has none" if config.stock.item_file or config.lines or has_items else ""
        terminal.say(f"Assumed{unless}: {', '.join(assumed)}.")


def _show_remarks(terminal: Terminal, store: Store, version: Version) -> None:
    for note in store.column(f"SELECT note FROM stored.notes WHERE version = {version.number}"):
        (terminal.warn if note.startswith(WARNING) else terminal.note)(note.removeprefix(WARNING))
    failed = store.rows(f"SELECT name, detail FROM stored.checks WHERE version = {version.number} AND NOT passed")
    for name, detail in failed:
        if name != FRESHNESS.name:
            terminal.warn(detail)


def _show_unused_holidays(terminal: Terminal, store: Store, version: Version) -> None:
    from shelfcast.pipeline.drivers.values import BEFORE_HOLIDAYS, HOLIDAYS

    effects = f"history.driver_effects WHERE version = {version.number} AND driver IN (?, ?)"
    if store.value(f"SELECT NOT bool_or(used) FROM {effects}", HOLIDAYS, BEFORE_HOLIDAYS):
        terminal.note(
            "The holidays do not change the forecast: they did not foretell the past sales, or the history holds too "
            "few of them to tell."
        )


def _show_lateness(terminal: Terminal, session: Session) -> None:
    if fault := FRESHNESS.find_fault(session.subject(session.inputs.sales_version)):
        terminal.warn(fault)


def _place_flags(session: Session, origin: date) -> str:
    is_latest = origin == session.store.value("SELECT max(origin) FROM origins")
    return ("" if is_latest else f" --as-of {origin}") + home_flag(session.home)


def _show_places(terminal: Terminal, session: Session, origin: date) -> None:
    home = home_flag(session.home)
    terminal.heading("Results")
    terminal.say(f"  Report    {session.home.report(origin)}")
    terminal.say(f"  Tables    {session.home.published}")
    terminal.say(f"  Workbook  shelfcast export plan -o plan.xlsx{_place_flags(session, origin)}")
    terminal.say(f"  Lineage   shelfcast ui{home}")
