"""The commands that keep running."""

from typing import Annotated

import typer

from shelfcast.cli import options as flag
from shelfcast.warehouse.home import DEFAULT_HOME, Home


def app(
    home: flag.HomeFlag = DEFAULT_HOME,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="8700, or a free one if that is taken.")] = None,
    host: Annotated[str, typer.Option(help="The address to listen on. Any other needs accounts.")] = "127.0.0.1",
    sign_in: Annotated[bool, typer.Option("--sign-in", help="Ask for accounts on 127.0.0.1 too.")] = False,
    browser: Annotated[
        bool | None, typer.Option("--open/--no-open", help="Open a browser; by default, in a terminal.")
    ] = None,
) -> None:
    """Serve the app in which planners and buyers work. Ctrl-C stops it."""
    from shelfcast.app.server import serve
    from shelfcast.cli.answering import is_attended
    from shelfcast.cli.terminal import Terminal

    with Terminal() as terminal:
        serve(Home(home), host, port, terminal, sign_in=sign_in, browser=is_attended() if browser is None else browser)


def ui(
    home: flag.HomeFlag = DEFAULT_HOME,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="3000, or a free one if that is taken.")] = None,
    host: Annotated[str, typer.Option(help="The address to listen on. The UI has no login.")] = "127.0.0.1",
) -> None:
    """Serve Dagster's UI, run nightly and watch the inbox. Ctrl-C stops it."""
    from shelfcast.assets.ui.service import serve
    from shelfcast.cli.terminal import Terminal

    with Terminal() as terminal:
        serve(Home(home), host, port, terminal)
