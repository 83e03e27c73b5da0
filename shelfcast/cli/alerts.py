"""`shelfcast alerts`: listing them, dismissing them, and bringing them back."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shelfcast.cli import options as flag
from shelfcast.cli.deciding import Author, Later, decide
from shelfcast.cli.failures import explained
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.warehouse.home import DEFAULT_HOME, Home

if TYPE_CHECKING:
    from shelfcast.actions.deciding import Row
    from shelfcast.cli.terminal import Terminal

app = typer.Typer(rich_markup_mode=None)
Ids = Annotated[
    list[str], typer.Argument(metavar="ID...", help="As `shelfcast alerts` shows them.", show_default=False)
]


@app.callback(invoke_without_command=True)
@explained
def alerts(
    context: typer.Context,
    home: flag.HomeFlag = DEFAULT_HOME,
    dismissed: Annotated[bool, typer.Option("--dismissed", help="List the dismissals instead.")] = False,
) -> None:
    """List what needs attention, the largest first; or dismiss an alert."""
    if context.invoked_subcommand:
        return
    from shelfcast.actions.deciding import waiting_rows
    from shelfcast.actions.dismissing import AWAY, Dismiss, standing_dismissals
    from shelfcast.cli.attention import SHOWN, show_alert
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.queries import published_origin
    from shelfcast.warehouse.store import reading

    with Terminal() as terminal, reading(Home(home), terminal) as store:
        origin, waiting = published_origin(store, None), waiting_rows(Home(home), store, Dismiss.kind)
        standing = standing_dismissals(store, waiting)
        if dismissed:
            _show_dismissals(terminal, list(standing.values()))
            return
        away = {key for key, row in standing.items() if row["state"] in AWAY}
        rows = store.rows(f"SELECT {SHOWN} FROM alerts WHERE origin = ? ORDER BY rank", origin)
        rows = [row for row in rows if row[-1] not in away]
        terminal.say(f"Alerts from {origin}:" if rows else f"No alerts from {origin}.")
        for row in rows:
            show_alert(terminal, *row)
        if away:
            terminal.say(f"Dismissed: {len(away):,}. To see them, add --dismissed.")


@app.command()
@explained
def show(
    context: typer.Context,
    id: Annotated[str, typer.Argument(help="As `shelfcast alerts` shows it.", show_default=False)],
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """List every series behind an alert."""
    from shelfcast.cli.attention import SHOWN, show_alert
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.queries import published_origin
    from shelfcast.warehouse.store import reading

    with Terminal() as terminal, reading(Home(_home(context, home)), terminal) as store:
        sql = f"SELECT {SHOWN} FROM alert_parts WHERE origin = ? AND id = ? ORDER BY value DESC NULLS LAST, units DESC"
        if not (rows := store.rows(sql, published_origin(store, None), id.strip().upper())):
            raise ShelfcastError(f"There is no alert {quoted(id)}. `shelfcast alerts` lists them with their ids.")
        for row in rows:
            show_alert(terminal, *row[:-1])


@app.command()
@explained
def dismiss(
    context: typer.Context,
    ids: Ids,
    home: flag.HomeFlag = DEFAULT_HOME,
    until: Annotated[date | None, flag.date_flag("--until", "Bring it back once the data are past this day.")] = None,
    reason: Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why.", show_default=False)] = None,
    author: Author = None,
    later: Later = False,
) -> None:
    """Keep alerts away until they get much worse."""
    from shelfcast.actions.dismissing import Dismiss

    def tell(terminal: "Terminal", rows: list["Row"]) -> None:
        end = f", or the data are past {until}" if until else ""
        for row in rows:
            terminal.say(f"Dismissed {row['id']} until it more than doubles{end}.")

    decide(_home(context, home), Dismiss(ids=ids, until=until, reason=reason, author=author), tell, later)


@app.command()
@explained
def restore(
    context: typer.Context, ids: Ids, home: flag.HomeFlag = DEFAULT_HOME, author: Author = None, later: Later = False
) -> None:
    """Take dismissals back."""
    from shelfcast.actions.dismissing import Restore

    def tell(terminal: "Terminal", rows: list["Row"]) -> None:
        for row in rows:
            terminal.say(f"{row['id']} is no longer dismissed.")

    decide(_home(context, home), Restore(ids=ids, author=author), tell, later)


def _home(context: typer.Context, own: Path) -> Path:
    """`--home` may come before the subcommand as well."""
    source = context.get_parameter_source("home")
    is_own = source is not None and source.name == "COMMANDLINE"
    return own if is_own or context.parent is None else Path(context.parent.params["home"])


def _show_dismissals(terminal: "Terminal", rows: list["Row"]) -> None:
    if rows:
        terminal.table(
            ["Id", "State", "Until", "Reason", "By", "On (UTC)", "Alert"], [list(row.values()) for row in rows]
        )
    else:
        terminal.say("No alert is dismissed.")
