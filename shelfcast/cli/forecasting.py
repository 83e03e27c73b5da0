"""The commands that load sales and make forecasts. Their flags reach the settings through the context."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli import options as flag
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home

if TYPE_CHECKING:
    from shelfcast.actions.action import Outcome
    from shelfcast.sources.session import Session

FILES_HELP = "CSV, Excel or Parquet files, or folders of them."


def demo(home: flag.HomeFlag = DEFAULT_HOME) -> None:
    """Run everything on generated sales. The first real file that you load replaces them."""
    from shelfcast.actions.action import perform
    from shelfcast.actions.demo import Demo, home_for_demo
    from shelfcast.cli.summary import show_results
    from shelfcast.cli.terminal import QuietTerminal, Terminal

    with Terminal() as terminal, QuietTerminal() as quiet:

        def show(session: "Session", outcome: "Outcome") -> None:
            quiet.pause()
            show_results(terminal, session, outcome)
            terminal.say(f"  Examples  {session.home.examples} has the files behind all this")

        perform(home_for_demo(Home(home), terminal), Demo(), quiet, show)


def run(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, typer.Argument(help=f"{FILES_HELP} Without any, the inbox and the sources.")
    ] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
    as_of: flag.AsOf = None,
    horizon: flag.Horizon = None,
    lead_time: flag.LeadTime = None,
    service_level: flag.ServiceLevel = None,
    review_period: flag.ReviewPeriod = None,
    budget: flag.Budget = None,
    item_terms: flag.ItemTerms = None,
    group: flag.Group = None,
    groups: flag.Groups = None,
    items: flag.Items = None,
    suppliers: flag.Suppliers = None,
    locations: flag.Locations = None,
    drivers: flag.Drivers = None,
    driver: flag.Driver = None,
    holidays: flag.Holidays = None,
    adjustments: flag.Adjustments = None,
    stock: flag.Stock = None,
    open_orders: flag.OpenOrders = None,
    purchase_orders: flag.PurchaseOrders = None,
    receipts: flag.Receipts = None,
    customer_orders: flag.CustomerOrders = None,
    kits: flag.Kits = None,
    dismissals: flag.Dismissals = None,
    columns: flag.Map = None,
    grain: flag.Grain = None,
    calendar: flag.Calendar = None,
    year_start: flag.YearStart = None,
    overlap: flag.Overlap = None,
    replaces: flag.Replaces = None,
    same_items: flag.SameItem = None,
    keep: flag.Keep = None,
    drop: flag.Drop = None,
    first_period: flag.FirstPeriod = None,
    sheet: flag.Sheet = None,
    date_order: flag.DateOrder = None,
    decimal: flag.Decimal = None,
    encoding: flag.Encoding = None,
    item_list: flag.ItemList = None,
    skip_bad_rows: flag.SkipBadRows = False,
    scheduler: flag.Scheduler = None,
    plan_only: flag.PlanOnly = None,
    no_pull: flag.NoPull = False,
    accept: flag.Accept = None,
    save: flag.Save = False,
    dry_run: flag.DryRun = False,
) -> None:
    """Load sales, forecast from the last complete period, and publish."""
    from shelfcast.actions.forecasting import Run
    from shelfcast.cli.notifying import notified
    from shelfcast.cli.performing import in_terminal
    from shelfcast.cli.summary import show_run

    paths, accepted = flag.planner_paths(context.params), [kind.replace("-", "_") for kind in accept or ()]
    with notified(Home(home), show_run, is_nightly=not (files or paths or as_of), dry=dry_run) as show:
        flags = flag.settings_from(Home(home), context.params)
        action = Run(
            sales=files or [],
            planner_files=paths,
            as_of=as_of,
            pulls=not no_pull,
            accepted=accepted,
            flags=flags,
            save=save,
        )
        in_terminal(home, action, show, dry_run)


def ingest(
    context: typer.Context,
    files: Annotated[list[Path] | None, typer.Argument(help=FILES_HELP)] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
    group: flag.Group = None,
    groups: flag.Groups = None,
    items: flag.Items = None,
    suppliers: flag.Suppliers = None,
    locations: flag.Locations = None,
    drivers: flag.Drivers = None,
    driver: flag.Driver = None,
    holidays: flag.Holidays = None,
    adjustments: flag.Adjustments = None,
    stock: flag.Stock = None,
    open_orders: flag.OpenOrders = None,
    purchase_orders: flag.PurchaseOrders = None,
    receipts: flag.Receipts = None,
    customer_orders: flag.CustomerOrders = None,
    kits: flag.Kits = None,
    dismissals: flag.Dismissals = None,
    columns: flag.Map = None,
    grain: flag.Grain = None,
    calendar: flag.Calendar = None,
    year_start: flag.YearStart = None,
    overlap: flag.Overlap = None,
    replaces: flag.Replaces = None,
    same_items: flag.SameItem = None,
    keep: flag.Keep = None,
    drop: flag.Drop = None,
    first_period: flag.FirstPeriod = None,
    sheet: flag.Sheet = None,
    date_order: flag.DateOrder = None,
    decimal: flag.Decimal = None,
    encoding: flag.Encoding = None,
    item_list: flag.ItemList = None,
    skip_bad_rows: flag.SkipBadRows = False,
    save: flag.Save = False,
    dry_run: flag.DryRun = False,
) -> None:
    """Load sales, or a planner's files, without forecasting."""
    from shelfcast.actions.forecasting import Ingest
    from shelfcast.cli.performing import in_terminal
    from shelfcast.cli.summary import show_load

    if not (paths := flag.planner_paths(context.params)) and not files:
        raise typer.BadParameter("Give a file of sales, or one with a flag such as --drivers.")
    flags = flag.settings_from(Home(home), context.params)
    in_terminal(home, Ingest(sales=files or [], planner_files=paths, flags=flags, save=save), show_load, dry_run)


def backfill(
    context: typer.Context,
    first: Annotated[date, flag.date_flag("--from", "A date in the first origin.")],
    last: Annotated[date, flag.date_flag("--to", "A date in the last origin.")],
    home: flag.HomeFlag = DEFAULT_HOME,
    horizon: flag.Horizon = None,
    lead_time: flag.LeadTime = None,
    service_level: flag.ServiceLevel = None,
    review_period: flag.ReviewPeriod = None,
    item_terms: flag.ItemTerms = None,
    holidays: flag.Holidays = None,
    group: flag.Group = None,
    scheduler: flag.Scheduler = None,
    plan_only: flag.PlanOnly = None,
    save: flag.Save = False,
) -> None:
    """Forecast from every past period in a range. Origins that are up to date are skipped."""
    from shelfcast.actions.forecasting import Backfill
    from shelfcast.cli.performing import in_terminal
    from shelfcast.cli.summary import show_backfill

    if first > last:
        raise ShelfcastError(f"--from {first} is after --to {last}. Swap them.")
    flags = flag.settings_from(Home(home), context.params)
    in_terminal(home, Backfill(first=first, last=last, flags=flags, save=save), show_backfill, dry=False)
