"""The commands that look after a home."""

from datetime import date
from functools import partial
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
    dry_run: flag.DryRun = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Take a wrong load out: of sales, or of a planner's file. What it had replaced counts again."""
    from shelfcast.actions.keeping import Withdraw
    from shelfcast.cli.performing import in_terminal
    from shelfcast.cli.summary import show_withdrawal

    in_terminal(home, Withdraw(loads=load), partial(show_withdrawal, load), dry_run)


def prune(
    before: Annotated[date | None, flag.date_flag("--before", "Only versions made before this day.")] = None,
    origins_before: Annotated[
        date | None, flag.date_flag("--origins-before", "Also the current results of origins before this day.")
    ] = None,
    dry_run: flag.DryRun = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Remove replaced versions for good. Loads, current results and forecasts as first published stay."""
    from shelfcast.actions import keeping
    from shelfcast.cli.terminal import Terminal

    with Terminal() as terminal:
        numbers, sizes = keeping.prune(Home(home), before, origins_before, terminal, dry_run)
        listed = ", ".join(map(str, numbers))
        if sizes:
            terminal.say(f"Pruned versions: {listed}." if numbers else "Finished pruning, and published the result.")
            terminal.say(f"The warehouse went from {sizes[0] / 1e6:,.1f} to {sizes[1] / 1e6:,.1f} MB.")
        else:
            terminal.say(f"Would prune versions: {listed}." if numbers else "There is nothing to prune.")


def sources(
    kinds: Annotated[list[str] | None, typer.Argument(help="Such as sales or stock. Without any, all.")] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Try each source and destination, and show the sources' first rows as they would be read. Nothing is stored."""
    from shelfcast.cli.source_listings import show_sources

    show_sources(Home(home), [kind.replace("-", "_") for kind in kinds or ()])
