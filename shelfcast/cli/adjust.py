"""`shelfcast adjust`: change the plan, list the changes, and take them back."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.cli import options as flag
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import DEFAULT_HOME, Home


def _valued(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def adjust(
    files: Annotated[
        list[Path] | None, typer.Argument(help="The workbook of `export plan` with cells changed, or a list.")
    ] = None,
    line: Annotated[str | None, _valued("--line", "NAME", "The line. With no name at all, the total.")] = None,
    item: Annotated[str | None, _valued("--item", "NAME", "The item to adjust.")] = None,
    location: Annotated[str | None, _valued("--location", "NAME", "The location to adjust.")] = None,
    group: Annotated[list[str] | None, _valued("--group", "COLUMN=VALUE", "Such as brand=Acme. Repeat it.")] = None,
    period: Annotated[str | None, _valued("--period", "PERIOD", "Such as 2027-03, 2027-W09 or 2027-Q2.")] = None,
    start: Annotated[str | None, _valued("--start", "DATE", "Each period from this one on.")] = None,
    end: Annotated[str | None, _valued("--end", "DATE", "Each period up to this one.")] = None,
    set_to: Annotated[float | None, _valued("--set", "UNITS", "Set the plan to this.")] = None,
    add: Annotated[float | None, _valued("--add", "UNITS", "Add this; it may be negative.")] = None,
    percent: Annotated[float | None, _valued("--percent", "PERCENT", "Add this percentage, such as 15 or -20.")] = None,
    reason: Annotated[str | None, _valued("--reason", "TEXT", "Why. The track record is kept by reason.")] = None,
    author: Annotated[str | None, _valued("--author", "NAME", "Who made it; your user name if left out.")] = None,
    withdraw: Annotated[list[str] | None, _valued("--withdraw", "NUMBERS", "Take back 3, or 3,5,8-19.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the adjustments, and whether they helped.")] = False,
    later: Annotated[bool, typer.Option("--later", help="Store the change at once; leave it to the next run.")] = False,
    publish: Annotated[bool, typer.Option("--publish", help="Publish the changes that were left for later.")] = False,
    dry_run: flag.DryRun = False,
    as_of: flag.AsOf = None,
    date_order: flag.DateOrder = None,
    decimal: flag.Decimal = None,
    encoding: flag.Encoding = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Change the plan, show what that changes, and publish. With nothing to change, list the adjustments."""
    from shelfcast.actions.adjusting import Adjust
    from shelfcast.cli import adjusting
    from shelfcast.cli.performing import in_terminal

    typed = {"line": line, "item": item, "location": location, "period": period, "start": start, "end": end}
    for text in group or []:
        column, _, value = map(str.strip, text.partition("="))
        if not column or not value or typed.get(column):
            raise ShelfcastError(f"--group takes COLUMN=VALUE, once for a column, as in brand=Acme; not {text!r}.")
        typed[column] = value
    row = typed | {"set": set_to, "add": add, "percent": percent, "reason": reason}
    row = {name: value for name, value in row.items() if value is not None}
    if bool(files) + bool(row) + bool(withdraw) + listing + publish > 1:
        raise ShelfcastError("Give one of: files, the flags of one adjustment, --withdraw, --publish, or --list.")
    if row and sum(name in row for name in ("set", "add", "percent")) != 1:
        raise ShelfcastError("Say how to change the plan, with one of --set, --add and --percent.")
    if row and ("period" in row) == ("start" in row or "end" in row):
        raise ShelfcastError("Say when, either with --period, as in --period 2027-03, or with --start and --end.")
    if later and (dry_run or not (files or row or withdraw)):
        raise ShelfcastError("--later stores a change. Give it with one, and without --dry-run.")
    if not (files or row or withdraw or publish):
        adjusting.show_list(home, as_of)
        return
    flags = flag.settings_from(Home(home), {"date_order": date_order, "decimal": decimal, "encoding": encoding})
    withdrawn = _numbers(withdraw or [])
    action = Adjust(files=files or [], row=row, withdrawn=withdrawn, author=author, as_of=as_of, flags=flags)
    if later:
        adjusting.keep_for_later(Home(home), action)
    else:
        in_terminal(home, action, partial(adjusting.show_change, action), dry_run)


def _numbers(texts: list[str]) -> list[int]:
    numbers: list[int] = []
    for text in (part for each in texts for part in each.split(",")):
        found = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", text.strip())
        if not found or not (named := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise ShelfcastError(f"--withdraw takes numbers from --list, such as 3 or 3,5,8-19; not {text!r}.")
        numbers += named
    return numbers
