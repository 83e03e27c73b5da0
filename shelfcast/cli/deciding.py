"""Storing a decision from the command line, and publishing it unless that would mean waiting."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.warehouse.home import Home

if TYPE_CHECKING:
    from shelfcast.actions.deciding import Decide, Row
    from shelfcast.cli.terminal import Terminal

Later = Annotated[bool, typer.Option("--later", help="Store the decision; leave publishing it to the next run.")]
Author = Annotated[
    str | None,
    typer.Option("--author", metavar="NAME", help="Who decided; your user name if left out.", show_default=False),
]


def decide(path: Path, decision: "Decide", show: Callable[["Terminal", list["Row"]], None], later: bool) -> None:
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.locking import holding

    home = Home(path)
    with Terminal() as terminal:
        rows = decision.store(home, terminal)
        show(terminal, rows)
        if not rows:
            return
        if not later:
            with holding(home.lock, terminal, write=False, wait=False) as is_free:
                later = not is_free
        if later:
            terminal.say("That is stored. The next run publishes it, and so does: shelfcast adjust --publish")
            return
        from shelfcast.actions.action import perform
        from shelfcast.actions.publishing import Publish
        from shelfcast.cli.terminal import QuietTerminal

        with QuietTerminal() as quiet:
            outcome = perform(home, Publish(), quiet)
        terminal.say(f"Published the results from {outcome.origins[0]} with it.")
