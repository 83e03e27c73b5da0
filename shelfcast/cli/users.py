"""The app's accounts."""

import sys
from getpass import getpass
from typing import Annotated

import typer

from shelfcast.app.roles import Role
from shelfcast.cli import options as flag
from shelfcast.cli.failures import explained
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home

app = typer.Typer(help="Add, change, list or remove the app's accounts.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
@explained
def add(
    name: str, role: Annotated[Role, typer.Option(help="What the user may do.")], home: flag.HomeFlag = DEFAULT_HOME
) -> None:
    """Add an account. The password is asked for, or read from standard input."""
    from shelfcast.app.accounts import add_user

    add_user(Home(home), name, role, _new_password())
    _say(f"Added {name} as {role}.")


@app.command()
@explained
def change(
    name: str,
    role: Annotated[Role | None, typer.Option(help="The new role.", show_default=False)] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Change an account's role or password."""
    from shelfcast.app.accounts import change_user

    if not role and not password:
        raise ShelfcastError("Say what to change: --role ROLE, --password, or both.")
    change_user(Home(home), name, role, _new_password() if password else None)
    _say(f"Changed {name}.")


@app.command()
@explained
def remove(name: str, home: flag.HomeFlag = DEFAULT_HOME) -> None:
    """Remove an account, and end its sign-ins. Its changes keep its name."""
    from shelfcast.app.accounts import remove_user

    remove_user(Home(home), name)
    _say(f"Removed {name}.")


@app.command("list")
@explained
def list_users(home: flag.HomeFlag = DEFAULT_HOME) -> None:
    """List the accounts."""
    from shelfcast.app.accounts import users
    from shelfcast.cli.terminal import Terminal

    if found := users(Home(home)):
        Terminal().table(("Name", "Role"), found)
    else:
        _say("There are no accounts. Add one: shelfcast user add NAME --role admin")


def _new_password() -> str:
    """Never from a flag, which the shell's history and the list of processes would show."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (password := getpass("Password: ")) != getpass("The same again: "):
        raise ShelfcastError("The two passwords differ, so nothing was changed. Try again.")
    return password


def _say(text: str) -> None:
    from shelfcast.cli.terminal import Terminal

    Terminal().say(text)
