"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from shelfcast.cli import (
    adjust,
    alerts,
    compiling,
    explain,
    forecasting,
    keeping,
    notifying,
    orders,
    results,
    serving,
    users,
)
from shelfcast.cli.failures import explained
from shelfcast.cli.process import short_lived

app = typer.Typer(
    help="Forecast a product catalogue's sales. Start with `shelfcast app`, or `shelfcast run YOUR_FILE`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

COMMANDS: tuple[Callable[..., None], ...] = (
    serving.app,
    forecasting.demo,
    forecasting.run,
    forecasting.ingest,
    forecasting.backfill,
    adjust.adjust,
    results.report,
    explain.explain,
    results.export,
    results.sql,
    serving.ui,
    notifying.notify,
    keeping.status,
    keeping.sources,
    keeping.versions,
    keeping.withdraw,
    keeping.prune,
    compiling.compile,
)
for command in COMMANDS:
    app.command()(explained(command))
app.add_typer(alerts.app, name="alerts")
app.add_typer(orders.app, name="orders")
app.add_typer(users.app, name="user")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"shelfcast {version('shelfcast')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    pass


def main() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with short_lived():
        app(prog_name="shelfcast")
