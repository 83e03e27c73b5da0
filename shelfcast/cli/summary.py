"""What a run says at its end, read back from what it stored."""

import os
import shlex
from datetime import date
from pathlib import Path

from shelfcast.cli.terminal import Terminal, number
from shelfcast.pipeline.core.phrases import amount, counted
from shelfcast.running.work import Work
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import DEFAULT_HOME, HOME_VARIABLE, Home
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.studies import latest_study
from shelfcast.warehouse.versions import Version

MOST_LINES = 30


def show_run(terminal: Terminal, work: Work, origin: date) -> None:
    from shelfcast.cli.attention import show_alerts, show_orders
    from shelfcast.cli.track_record import show_backtest, show_last_forecast

    version = work.inputs.held_forecast(origin)
    assert version
    show_sales(terminal, work)
    show_last_forecast(terminal, work.store, origin, work.last_record.get(origin))
    show_alerts(terminal, work.store, version, _place_flags(work, origin))
    _show_plan(terminal, work.store, version)
    _show_groups(terminal, work, version)
    show_orders(terminal, work.store, version, _place_flags(work, origin))
    show_backtest(terminal, work.store, origin)
    terminal.say("")
    _show_assumptions(terminal, work)
    _show_remarks(terminal, work.store, version)
    _show_places(terminal, work, origin)


def show_nothing_new(terminal: Terminal, work: Work, origin: date, has_loaded: bool) -> None:
    if has_loaded:
        show_sales(terminal, work)
        terminal.say(f"The sales up to {origin} are as before, so the forecast from there stands.")
    else:
        terminal.say(f"Nothing new: the forecast from {origin} is up to date.")
        _show_lateness(terminal, work)
    _show_places(terminal, work, origin)


def show_sales(terminal: Terminal, work: Work) -> None:
    version = work.version(None)
    [(lines, items, locations, series, total)] = work.store.rows(f"""
        SELECT count(DISTINCT line), count(DISTINCT (line, item)), count(DISTINCT location), count(*),
            sum(list_sum(quantity))
        FROM stored.item_sales WHERE version = {version.number}
    """)
    calendar = version.calendar
    where = f" at {counted(locations, 'location')} ({series:,} series)" if locations else ""
    terminal.heading("Sales (generated for the demo, not real)" if holds_generated(work.store) else "Sales")
    terminal.say(
        f"{counted(items, 'item')} in {counted(lines, 'line')}{where}; {counted(calendar.length, calendar.grain)}, "
        f"{calendar.name_of(calendar.first)} to {calendar.name_of(calendar.last)}; {amount(total or 0)} sold."
    )
    _show_remarks(terminal, work.store, version)
    _show_lateness(terminal, work)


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


def _show_groups(terminal: Terminal, work: Work, version: Version) -> None:
    if work.config.groups:
        sql = f'SELECT "grouping", count(*) FROM history.group_accuracy WHERE version = {version.number} GROUP BY 1'
        sizes = ", ".join(f"{name} ({count:,})" for name, count in sorted(work.store.rows(sql)))
        terminal.say(f"Groups: {sizes}. They are in the report, the workbook and the table group_forecast.")


def _show_assumptions(terminal: Terminal, work: Work) -> None:
    from shelfcast.pipeline.supply.terms import DEFAULT_SERVICE_LEVEL

    config, calendar = work.config, work.inputs.calendar
    defaults = {
        f"a horizon of {counted(calendar.facts.horizon, calendar.grain)} (--horizon)": config.horizon,
        f"a lead time of {counted(calendar.facts.lead_time, calendar.grain)} (--lead-time)": config.stock.lead_time,
        f"a service level of {DEFAULT_SERVICE_LEVEL:.0%} (--service-level)": config.stock.service_level,
    }
    if assumed := [text for text, given in defaults.items() if given is None]:
        has_items = work.store.value("SELECT count(*) FROM planner_loads WHERE kind = 'items' AND withdrawn_at IS NULL")
        unless = ", where an item or line has none" if config.stock.item_file or config.lines or has_items else ""
        terminal.say(f"Assumed{unless}: {', '.join(assumed)}.")


def _show_remarks(terminal: Terminal, store: Store, version: Version) -> None:
    for note in store.column(f"SELECT note FROM stored.notes WHERE version = {version.number}"):
        terminal.note(note)
    failed = store.rows(f"SELECT name, detail FROM stored.checks WHERE version = {version.number} AND NOT passed")
    for name, detail in failed:
        if name != FRESHNESS.name:
            terminal.warn(detail)


def _show_lateness(terminal: Terminal, work: Work) -> None:
    if fault := FRESHNESS.find_fault(work.subject(work.version(None))):
        terminal.warn(fault)


def _place_flags(work: Work, origin: date) -> str:
    is_latest = origin == work.store.value("SELECT max(origin) FROM origins")
    return ("" if is_latest else f" --as-of {origin}") + home_flag(work.home)


def _show_places(terminal: Terminal, work: Work, origin: date) -> None:
    home = home_flag(work.home)
    terminal.heading("Results")
    terminal.say(f"  Report    {work.home.report(origin)}")
    terminal.say(f"  Tables    {work.home.published}")
    terminal.say(f"  Workbook  shelfcast export plan -o plan.xlsx{_place_flags(work, origin)}")
    terminal.say(f"  Lineage   shelfcast ui{home}")
