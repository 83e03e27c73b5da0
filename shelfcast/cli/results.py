"""The commands that read results."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli import options as flag
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home

if TYPE_CHECKING:
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.store import Store

Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="The file to write or replace.")]


@contextmanager
def opened(home: Path) -> Iterator[tuple["Store", "Terminal"]]:
    """The results, read-only, and a terminal to print to."""
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.store import reading

    with Terminal() as terminal, reading(Home(home), terminal) as store:
        yield store, terminal


def export(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="A table such as forecast, or plan for a planner's workbook.")
    ],
    output: Output = None,
    as_of: flag.AsOf = None,
    version: Annotated[int | None, typer.Option(metavar="N", help="A version from `shelfcast versions`.")] = None,
    all_origins: Annotated[bool, typer.Option("--all-origins", help="Every origin, not the latest.")] = False,
    supplier: Annotated[str | None, typer.Option(metavar="NAME", help="Only this supplier's orders.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Only the transfers from this location.")] = None,
    grain: Annotated[
        str | None, typer.Option("--grain", metavar="GRAIN", help="Add up by week, month, period, quarter or year.")
    ] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Write a table as CSV, Parquet or xlsx. Without -o, CSV goes to standard output."""
    from shelfcast.export.coarser import coarser_sql
    from shelfcast.export.orders import export_orders
    from shelfcast.export.plan import export_plan
    from shelfcast.export.query import export_query
    from shelfcast.export.transfers import export_transfers
    from shelfcast.warehouse.queries import export_sql, published_origin
    from shelfcast.warehouse.versions import current_forecasts, required

    if (as_of is not None) + (version is not None) + all_origins > 1:
        raise ShelfcastError("--as-of, --version and --all-origins each choose the rows. Give one of them.")
    if table == "plan" and (version is not None or all_origins):
        raise ShelfcastError("The plan shows the current version of one origin. Choose the origin with --as-of.")
    is_page = output is not None and output.suffix.lower() in (".html", ".htm")
    if table == "purchase_orders" and (supplier or source or is_page) and not (as_of or version or all_origins):
        from shelfcast.cli.order_listings import export_approved

        export_approved(Home(home), None, supplier, output, source)
        return
    if supplier is not None and table != "orders":
        raise ShelfcastError("--supplier chooses among the orders. Leave it out, or use `shelfcast export orders`.")
    if source is not None and table != "transfers":
        raise ShelfcastError("--source chooses among the transfers. Leave it out, or use `shelfcast export transfers`.")
    with opened(home) as (store, terminal):
        if table == "plan":
            export_plan(store.connection, current_forecasts(store)[published_origin(store, as_of)], output, grain)
        elif grain is not None:
            rows = export_sql(store, table, as_of, version, all_origins)
            calendar = (
                current_forecasts(store)[published_origin(store)] if version is None else required(store, version)
            ).calendar
            export_query(store.connection, coarser_sql(store.connection, table, rows, calendar, grain), output)
        elif table == "orders":
            export_orders(store.connection, export_sql(store, table, as_of, version, all_origins), output, supplier)
            if not store.value("SELECT count(*) FROM (FROM stock_projection LIMIT 1)"):
                terminal.aside("There are no orders without a stock file. Give one: shelfcast run --stock FILE")
        elif table == "transfers":
            rows = export_sql(store, table, as_of, version, all_origins)
            export_transfers(store.connection, rows, output, source)
            if not store.rows(f"FROM ({rows}) LIMIT 1"):
                terminal.aside("No transfer is proposed. For those that are approved: shelfcast orders export")
        else:
            export_query(store.connection, export_sql(store, table, as_of, version, all_origins), output)
        if table == "plan_value" and not store.rows("FROM plan_value LIMIT 1"):
            terminal.aside("The plan has no value without prices. Give a column `price` with --items or --drivers.")
        if output:
            terminal.aside(f"Wrote {output}")


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='One DuckDB query. "SHOW TABLES" lists the tables.')],
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Run a read-only query. It prints a table in a terminal, and CSV elsewhere."""
    import duckdb

    from shelfcast.export.query import export_query
    from shelfcast.warehouse.queries import confined

    with opened(home) as (store, terminal):
        try:
            connection = confined(store, query)
            if sys.stdout.isatty():
                terminal.say(str(connection.sql(query)))
            else:
                export_query(connection, query, None)
        except BrokenPipeError:
            raise
        except (duckdb.Error, OSError) as error:  # a query that fails midway does so through Arrow, as an OSError
            raise ShelfcastError(str(error)) from error


def report(
    output: Output = None,
    as_of: flag.AsOf = None,
    show: Annotated[
        bool | None, typer.Option("--open/--no-open", help="Open it in a browser. The default in a terminal.")
    ] = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Open the report, a single HTML file, and print its path."""
    from shelfcast.config import read_config
    from shelfcast.report import is_behind_the_sales, write_report
    from shelfcast.warehouse import versions
    from shelfcast.warehouse.queries import published_origin

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise ShelfcastError(f"The report is a web page, so {output} should end in .html.")
    with opened(home) as (store, terminal):
        origin = published_origin(store, as_of)
        path = output or Home(home).report(origin)
        is_written = path.exists() and versions.is_reported(store, versions.current_forecasts(store)[origin])
        if output or not is_written or is_behind_the_sales(store.connection, origin, path):
            write_report(store.connection, origin, path, read_config(Home(home)).checks.fresh_days)
        terminal.say(str(path))
    if show or (show is None and output is None and sys.stdout.isatty()):
        import webbrowser

        webbrowser.open(path.resolve().as_uri())
