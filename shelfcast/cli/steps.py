"""What `run`, `ingest` and `backfill` do."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from shelfcast.assets.updating import update
from shelfcast.cli import summary
from shelfcast.cli.terminal import Terminal
from shelfcast.config import Values
from shelfcast.config_file import keep_flags
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.work import Work, working
from shelfcast.sources.inbox import Intake, load_inbox
from shelfcast.sources.sales_files import load_files
from shelfcast.warehouse import loads
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import is_published
from shelfcast.warehouse.store import require_warehouse
from shelfcast.warehouse.versions import current_forecasts

Paths = Mapping[str, Sequence[Path]]


def run(home: Home, files: Sequence[Path], paths: Paths, as_of: date | None, flags: Values, save: bool) -> None:
    with Terminal() as terminal, working(home, terminal, flags) as work:
        _try_first(work, files, paths)
        intake = Intake(load_files(work, files, _mapping(flags))) if files else load_inbox(work, _mapping(flags))
        try:
            intake.is_new |= _load_planners(work, paths, as_of)
            is_first = _is_first(work)
            origin = work.inputs.origin_holding(as_of)
            was_unpublished = not intake.is_new and not is_published(work.store, home)
            made = update(work, [origin])
            _keep(work, flags, save, is_first)
        except ShelfcastError as error:
            raise ShelfcastError("\n".join([*intake.reasons, str(error)])) from error
        if made or was_unpublished:
            summary.show_run(terminal, work, origin)
        else:
            summary.show_nothing_new(terminal, work, origin, intake.is_new)
        intake.raise_for_refused()


def ingest(home: Home, files: Sequence[Path], paths: Paths, flags: Values, save: bool) -> None:
    with Terminal() as terminal, working(home, terminal, flags) as work:
        if paths:
            _try_first(work, files, paths)
        load_files(work, files, _mapping(flags))
        _load_planners(work, paths, None)
        if not work.inputs.loads:
            terminal.say(f"Load the sales next, with: shelfcast run FILE{summary.home_flag(home)}")
            return
        _keep(work, flags, save, _is_first(work))
        update(work, [])
        summary.show_sales(terminal, work)
        terminal.say(f"Forecast from them with: shelfcast run{summary.home_flag(home)}")


def backfill(home: Home, first: date, last: date, flags: Values, save: bool) -> None:
    if first > last:
        raise ShelfcastError(f"--from {first} is after --to {last}. Swap them.")
    require_warehouse(home)
    with Terminal() as terminal, working(home, terminal, flags) as work:
        origins, is_first = work.inputs.origins_between(first, last), _is_first(work)
        terminal.say(f"Backfilling from {origins[0]} to {origins[-1]}.")
        made = update(work, origins)
        _keep(work, flags, save, is_first)
        latest = max(current_forecasts(work.store).values(), key=lambda version: version.origin)
        if made and latest.origin > made[-1]:  # its track record has grown
            work.write_report(latest)
        kept = len(origins) - len(made)
        terminal.say(f"Origins made: {len(made)}. Up to date already: {kept}." if made else "Nothing new to make.")
        terminal.say(f"The results are in {home.published}, and the reports in {home.reports}.")


def _try_first(work: Work, files: Sequence[Path], paths: Paths) -> None:
    """A bad item file or planner's file stops the command before any sales are loaded."""
    _ = work.inputs.settings
    if files and paths:
        from shelfcast.sources.planner_files import try_reading

        try_reading(work, paths)


def _load_planners(work: Work, paths: Paths, as_of: date | None) -> bool:
    if not paths:
        return False
    from shelfcast.sources.planner_files import load_planner_files

    return load_planner_files(work, paths, as_of)


def _mapping(flags: Values) -> dict[str, str]:
    return flags.get("input", {}).get("columns", {})


def _is_first(work: Work) -> bool:
    """Until a home has forecast real sales, its flags become its settings."""
    has_forecast = work.store.value("SELECT bool_or(is_current) FROM stored.versions WHERE kind = 'forecast'")
    return not has_forecast and not loads.holds_generated(work.store)


def _keep(work: Work, flags: Values, save: bool, is_first: bool) -> None:
    if (save or is_first) and (kept := keep_flags(work.home, flags, work.inputs.calendar.grain, overwrite=save)):
        work.listener.say(f"Saved for later runs in {work.home.settings_file}: {', '.join(kept)}.")
