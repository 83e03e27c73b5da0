"""What `status` and `versions` print."""

import json
from itertools import groupby

from shelfcast.cli.summary import home_flag
from shelfcast.cli.terminal import Terminal
from shelfcast.pipeline.core.phrases import counted
from shelfcast.running.staleness import stale_origins
from shelfcast.sources.inbox import failed_files, waiting_files
from shelfcast.sources.session import Session
from shelfcast.warehouse import journal, versions
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.store import Store

LOADS_SHOWN = 20


def show_empty_home(home: Home) -> None:
    terminal = Terminal()
    terminal.say(f"No sales are loaded in {home.path}. Start with: shelfcast run FILE{home_flag(home)}")
    _show_inbox(terminal, home)


def show_status(terminal: Terminal, home: Home, store: Store) -> None:
    session = Session(home, store, terminal)
    inputs = session.inputs
    _show_loads(terminal, store)
    _show_inbox(terminal, home)
    _show_decisions(terminal, home, store)
    if inputs.loads:
        calendar = inputs.calendar
        terminal.say(f"The sales are by {calendar.grain}, complete from {calendar.first} to {calendar.last}.")
        if lateness := FRESHNESS.find_fault(session.subject(inputs.sales_version)):
            terminal.warn(lateness)
        _show_origins(terminal, session)
    _show_checks(terminal, store)


def show_versions(terminal: Terminal, store: Store) -> None:
    rows = store.rows(
        "SELECT version, kind, origin, state, made_at, loads, release || ' ' || code_version FROM versions"
    )
    shortened = [(*row[:5], _ranges(row[5]), row[6]) for row in rows]
    terminal.table(["Version", "Of", "Origin", "State", "Made (UTC)", "Loads", "Code"], shortened, right=[0])


def show_version(terminal: Terminal, store: Store, number: int) -> None:
    version = versions.required(store, number)
    [(state, made_at, release)] = store.rows("SELECT state, made_at, release FROM versions WHERE version = ?", number)
    what = f"the forecast from {version.origin}" if version.kind == "forecast" else f"the sales up to {version.origin}"
    terminal.say(f"Version {number} ({state}) is {what}.")
    terminal.say(f"It was made on {made_at:%Y-%m-%d %H:%M} UTC by Shelfcast {release}, code {version.code_version}.")
    terminal.heading("Loads")
    terminal.table(["Load", "File"], store.rows("SELECT load, file FROM loads WHERE load IN ?", version.loads), [0])
    terminal.heading("Settings")
    terminal.say(json.dumps(json.loads(version.settings), ensure_ascii=False))
    terminal.heading("Tables")
    terminal.table(
        ["Table", "Rows"], [(name, f"{n:,}") for name, n in versions.row_counts(store, version).items()], [1]
    )
    terminal.say(f"Export one with: shelfcast export TABLE --version {number}")


def _show_loads(terminal: Terminal, store: Store) -> None:
    rows = store.rows("""
        SELECT load, file, loaded_at, format('{:,}', rows), first_date, last_date,
            CASE
                WHEN withdrawn_at IS NOT NULL THEN 'withdrawn'
                WHEN values_changed > 0 THEN format('changed {:,}', values_changed)
            END
        FROM loads ORDER BY load
    """)
    terminal.say("Loads (generated for the demo, not real)" if holds_generated(store) else "Loads", "bold")
    terminal.table(["Load", "File", "Loaded (UTC)", "Rows", "From", "To", ""], rows, right=(0, 3))
    given = store.rows("""
        SELECT load, replace(kind, '_', ' '), file, loaded_at, author, format('{:,}', rows),
            CASE WHEN withdrawn_at IS NOT NULL THEN 'withdrawn' END
        FROM stored.planner_loads ORDER BY load
    """)
    if given:
        terminal.heading("Planners' loads")
        terminal.table(["Load", "Of", "File", "Loaded (UTC)", "By", "Rows", ""], given[-LOADS_SHOWN:], right=(0, 5))
    if len(given) > LOADS_SHOWN:
        terminal.say(f'These are the last of {len(given):,}. See all with: shelfcast sql "FROM planner_loads"')


def _show_origins(terminal: Terminal, session: Session) -> None:
    home, inputs, found = session.home, session.inputs, stale_origins(session)
    if found:
        terminal.heading("Origins")
        rows = [(held.origin, held.number, "stale: " + "; ".join(why) if why else "up to date") for held, why in found]
        terminal.table(["Origin", "Version", "State"], rows, right=[1])
    stale = [held.origin for held, why in found if why]
    if stale:
        terminal.say(f"Make them again with: shelfcast backfill --from {stale[0]} --to {stale[-1]}{home_flag(home)}")
    if inputs.calendar.last not in (held.origin for held, _ in found):
        terminal.say(
            f"There is no forecast from {inputs.calendar.last} yet. Make it with: shelfcast run{home_flag(home)}"
        )


def _show_checks(terminal: Terminal, store: Store) -> None:
    latest = "origin IS NULL OR origin = (SELECT max(origin) FROM origins)"
    for detail in store.column(
        f"SELECT detail FROM checks WHERE NOT passed AND name <> ? AND ({latest})", FRESHNESS.name
    ):
        terminal.warn(detail)
    blocked = store.rows("""
        SELECT version, name, detail FROM stored.checks
        WHERE blocking AND NOT passed AND version = (SELECT max(version) FROM stored.versions)
    """)
    for version, name, detail in blocked:
        terminal.warn(f"Version {version} failed the check {name}, and was not published. {detail}")


def _show_decisions(terminal: Terminal, home: Home, store: Store) -> None:
    if waiting := journal.waiting(home, store):
        count = counted(len(waiting), "change")
        terminal.say(f"Waiting in the journal: {count}. Publish with: shelfcast adjust --publish{home_flag(home)}")


def _show_inbox(terminal: Terminal, home: Home) -> None:
    if waiting := waiting_files(home):
        terminal.say(f"Waiting in the inbox: {', '.join(path.relative_to(home.inbox).as_posix() for path in waiting)}")
    for path, reason in failed_files(home).items():
        terminal.warn(f"{path} was set aside: {reason}")


def _ranges(numbers: list[int]) -> str:
    """1, 2, 3, 5 as "1-3, 5"."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
