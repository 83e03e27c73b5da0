"""The commands that look after a home."""

from datetime import date
from typing import Annotated

import typer

from shelfcast.cli import options as flag
from shelfcast.cli.results import opened
from shelfcast.warehouse.home import DEFAULT_HOME, Home


def status(home: flag.HomeFlag = DEFAULT_HOME) -> None:
    """List the loads and the origins, and say which are stale and why."""
    from shelfcast.cli import listings

    if Home(home).warehouse.exists() or Home(home).published.exists():
        with opened(home) as (store, terminal):
            listings.show_status(terminal, Home(home), store)
    else:
        listings.show_empty_home(Home(home))


def versions(
    version: Annotated[int | None, typer.Argument(help="Show what made this version, and its tables.")] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """List every version of the sales and the forecasts."""
    from shelfcast.cli import listings

    with opened(home) as (store, terminal):
        if version is None:
            listings.show_versions(terminal, store)
        else:
            listings.show_version(terminal, store, version)


def withdraw(
    load: Annotated[list[int], typer.Argument(help="The number of a load, from `shelfcast status`.")],
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Take a wrong load out: of sales, or of a planner's file. What it had replaced counts again."""
    from shelfcast.assets.updating import update
    from shelfcast.cli.summary import home_flag
    from shelfcast.cli.terminal import Terminal
    from shelfcast.running.work import working
    from shelfcast.sources.ingest import withdraw_loads
    from shelfcast.warehouse.loads import require_active, withdrawn_loads
    from shelfcast.warehouse.publishing import is_published
    from shelfcast.warehouse.store import require_warehouse

    require_warehouse(Home(home))
    with Terminal() as terminal, working(Home(home), terminal) as work:
        # The same command may have been stopped halfway, after it had stored the withdrawal.
        is_repeated = set(load) <= withdrawn_loads(work.store)
        if not is_repeated:
            withdraw_loads(work, load)
        is_pending = not is_published(work.store, work.home)
        if work.inputs.loads:
            update(work, [])
        if set(load) <= set(work.store.column("SELECT load FROM planner_loads WHERE kind IN ('items', 'adjustments')")):
            from shelfcast.cli.adjusting import republish

            is_pending |= republish(work)
        work.publish()
        if is_repeated and not is_pending:
            require_active(work.store, load)
        terminal.say(f"Withdrawn: load {', '.join(map(str, load))}. Its rows stay on record.")
        terminal.say(f"See which forecasts that makes stale with: shelfcast status{home_flag(Home(home))}")


def prune(
    before: Annotated[date | None, flag.date_flag("--before", "Only versions made before this day.")] = None,
    origins_before: Annotated[
        date | None, flag.date_flag("--origins-before", "Also the current results of origins before this day.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would go, and remove nothing.")] = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Remove replaced versions for good. Loads, current results and forecasts as first published stay."""
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse import pruning
    from shelfcast.warehouse.publishing import publish
    from shelfcast.warehouse.store import require_warehouse, writing

    require_warehouse(place := Home(home))
    with Terminal() as terminal, writing(place, terminal) as store:
        numbers = pruning.prunable(store, before, origins_before)
        if not numbers and not dry_run and (stopped := pruning.unpublished(store, place)):
            store.compact()
            publish(store, place)
            terminal.say(f"Finished pruning versions: {', '.join(map(str, stopped))}.")
            return
        listed, size = ", ".join(map(str, numbers)), place.warehouse.stat().st_size
        if not numbers or dry_run:
            terminal.say(f"Would prune versions: {listed}." if numbers else "There is nothing to prune.")
            return
        pruning.prune(store, numbers)
        store.compact()
        publish(store, place)
        terminal.say(f"Pruned versions: {listed}.")
        terminal.say(f"The warehouse went from {size / 1e6:,.1f} to {place.warehouse.stat().st_size / 1e6:,.1f} MB.")
