"""`shelfcast orders`: see what is proposed, change it, approve it, send it, and say what became of it."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.cli import options as flag
from shelfcast.cli.deciding import Author, Later, decide
from shelfcast.cli.failures import explained
from shelfcast.cli.results import Output
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home

app = typer.Typer(rich_markup_mode=None)


def _named(name: str, help: str, metavar: str = "NAME") -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


Item = Annotated[str | None, _named("--item", "Only this item.")]
Location = Annotated[str | None, _named("--location", "Only at this location.")]
Line = Annotated[str | None, _named("--line", "Only in this product line.")]
Supplier = Annotated[str | None, _named("--supplier", "Only this supplier's.")]
Source = Annotated[str | None, _named("--source", "Only the transfers from this location.")]
Reference = Annotated[str, typer.Argument(metavar="REFERENCE", help="Such as PO-000012 or TO-000013, or its number.")]


@app.callback(invoke_without_command=True)
@explained
def orders(
    context: typer.Context, supplier: Supplier = None, source: Source = None, home: flag.HomeFlag = DEFAULT_HOME
) -> None:
    """Show the proposed orders and transfers, and the open approved ones. --supplier or --source shows the lines."""
    if context.invoked_subcommand is None:
        from shelfcast.cli.order_listings import show_orders

        show_orders(Home(home), supplier, source)
    elif supplier or source or context.get_parameter_source("home").name == "COMMANDLINE":  # type: ignore[union-attr]
        raise ShelfcastError(f"Give the flags after `{context.invoked_subcommand}`.")


@app.command("set")
@explained
def set_quantity(
    item: Annotated[str, _named("--item", "The item, whether it was proposed or not.")],
    quantity: Annotated[
        float | None, _named("--quantity", "What to order or to be sent; 0 for nothing.", "UNITS")
    ] = None,
    reset: Annotated[bool, typer.Option("--reset", help="Go back to what Shelfcast proposes.")] = False,
    location: Location = None,
    line: Line = None,
    author: Author = None,
    later: Later = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Change the quantity of a proposal. It holds until it is approved; a 0 until the next order day."""
    from shelfcast.actions.ordering import SetQuantity
    from shelfcast.cli.order_listings import show_set

    if reset == (quantity is not None):
        raise ShelfcastError("Give either --quantity or --reset.")
    decide(
        home, SetQuantity(item=item, location=location, line=line, quantity=quantity, author=author), show_set, later
    )


@app.command()
@explained
def approve(
    supplier: Annotated[list[str] | None, _named("--supplier", "This supplier's proposals. Repeat it.")] = None,
    source: Annotated[list[str] | None, _named("--source", "The transfers from this location. Repeat it.")] = None,
    item: Item = None,
    location: Location = None,
    line: Line = None,
    everything: Annotated[bool, typer.Option("--all", help="Every proposed order and transfer.")] = False,
    author: Author = None,
    later: Later = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Approve proposals. Each order or transfer gets a reference, and counts as on order from now on."""
    from shelfcast.actions.ordering import Approve
    from shelfcast.cli.order_listings import show_approved

    if everything == bool(supplier or source or item or location or line):
        raise ShelfcastError(
            "Say what to approve: with --supplier, --source, --item, --location or --line, or with --all."
        )
    decision = Approve(
        suppliers=supplier or (), sources=source or (), item=item, location=location, line=line, author=author
    )
    decide(home, decision, show_approved, later)


@app.command()
@explained
def cancel(
    reference: Reference,
    item: Item = None,
    location: Location = None,
    author: Author = None,
    later: Later = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Cancel what is still to come of an approved order, or of some of its lines."""
    from shelfcast.actions.ordering import Cancel
    from shelfcast.cli.order_listings import show_ended

    decide(home, Cancel(reference=reference, item=item, location=location, author=author), show_ended, later)


@app.command()
@explained
def receive(
    reference: Reference,
    item: Item = None,
    location: Location = None,
    quantity: Annotated[float | None, _named("--quantity", "Only this much of one line.", "UNITS")] = None,
    day: Annotated[date | None, flag.date_flag("--date", "When it came. Counts from that day on have it.")] = None,
    author: Author = None,
    later: Later = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Mark an approved order as received, whole or in part. It counts as on hand until the next count of stock."""
    from shelfcast.actions.ordering import Receive
    from shelfcast.cli.order_listings import show_ended

    decision = Receive(reference=reference, item=item, location=location, quantity=quantity, day=day, author=author)
    decide(home, decision, show_ended, later)


@app.command()
@explained
def load(
    files: Annotated[
        list[Path], typer.Argument(help="An edited workbook of `export orders` or `transfers`, or a list.")
    ],
    dry_run: flag.DryRun = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Load changed quantities and approvals from a file, and publish."""
    from shelfcast.actions.publishing import Publish
    from shelfcast.cli.order_listings import show_loaded
    from shelfcast.cli.performing import in_terminal

    in_terminal(home, Publish(planner_files={"purchase_orders": files}), show_loaded, dry_run)


@app.command()
@explained
def export(
    reference: Annotated[str | None, typer.Argument(metavar="[REFERENCE]", help="All open orders if left out.")] = None,
    supplier: Supplier = None,
    source: Source = None,
    output: Output = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Write approved orders and transfers to send: as .xlsx, as .html to print, or as .csv to import."""
    from shelfcast.cli.order_listings import export_approved

    export_approved(Home(home), reference, supplier, output, source)
