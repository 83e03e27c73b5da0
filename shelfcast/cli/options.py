"""Flags that several commands share, and their meaning as settings. Values are checked with the settings file's."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import HOME_VARIABLE, KINDS, Home


def _flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


def parse_date(text: str) -> date:
    """A month or a year stands for its first day."""
    try:
        return date.fromisoformat(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it like 2024-03-31, or 2024-03.") from None


def date_flag(name: str, help: str) -> Any:
    return typer.Option(name, metavar="DATE", parser=parse_date, help=help, show_default=False)


HomeFlag = Annotated[
    Path,
    typer.Option("--home", metavar="DIR", envvar=HOME_VARIABLE, help="The folder that holds settings and results."),
]
AsOf = Annotated[date | None, date_flag("--as-of", "Take the period that holds this date as the origin.")]
Save = Annotated[bool, typer.Option("--save", help="Keep this command's flags in shelfcast.toml.")]
DryRun = Annotated[bool, typer.Option("--dry-run", "--preview", help="Show what would change, and store nothing.")]
NoPull = Annotated[bool, typer.Option("--no-pull", help="Plan from what is loaded, and leave the sources alone.")]
Accept = Annotated[list[str] | None, _flag("--accept", "KIND", "Load this source's pull though it is implausible.")]
PlanOnly = Annotated[
    bool | None,
    typer.Option("--plan-only/--with-studies", help="Leave out the papers' tables, or make them.", show_default=False),
]

Map = Annotated[
    list[str] | None,
    _flag("--map", "FIELD=COLUMN", "The column of date, item, quantity... or of stock.item. Repeat it."),
]
Grain = Annotated[str | None, _flag("--grain", "GRAIN", "Add sales up by day, week, month, period, quarter or year.")]
Calendar = Annotated[str | None, _flag("--calendar", "NAME", "A fiscal calendar: 4-4-5, 4-5-4, 5-4-4, 13x4 or months.")]
YearStart = Annotated[str | None, _flag("--year-start", "DATE", "The first day of any fiscal year, or FY25=DATE.")]
Overlap = Annotated[str | None, _flag("--overlap", "replace|add", "Whether a file corrects sales or adds to them.")]
Replaces = Annotated[str | None, _flag("--replaces", "all|none|LOADS", "Whose sales the file replaces over its dates.")]
SameItem = Annotated[list[str] | None, _flag("--same-item", "OLD=NEW", "Two codes of one item. Repeat it.")]
Keep = Annotated[list[str] | None, _flag("--keep", "COLUMN=VALUE", "Load only such rows; * is any value. Repeat it.")]
Drop = Annotated[list[str] | None, _flag("--drop", "COLUMN=VALUE", "Leave such rows out. Repeat it.")]
FirstPeriod = Annotated[str | None, _flag("--first-period", "DATE", "The date of the first numbered period: W0, d_1.")]
Sheet = Annotated[
    list[str] | None, _flag("--sheet", "NAME", "The sheet of a workbook, by name or number; or stock=NAME.")
]
DateOrder = Annotated[list[str] | None, _flag("--date-order", "dmy|mdy|ymd", "The order of day, month and year.")]
Decimal = Annotated[list[str] | None, _flag("--decimal", ".|,", "The decimal mark.")]
Encoding = Annotated[list[str] | None, _flag("--encoding", "NAME", "The code page of a text file, such as cp1250.")]
ItemList = Annotated[Path | None, _flag("--item-list", "FILE", "A file with each item's line or seasonal group.")]
SkipBadRows = Annotated[bool, typer.Option("--skip-bad-rows", help="Load what is readable; keep the rest aside.")]

Horizon = Annotated[int | None, _flag("--horizon", "PERIODS", "How many periods to forecast.")]
LeadTime = Annotated[str | None, _flag("--lead-time", "TIME", "In periods (3), with a unit (10d), or 2:0.5,3:0.5.")]
ServiceLevel = Annotated[str | None, _flag("--service-level", "LEVEL", "The chance of not running out: 95, or costs.")]
ReviewPeriod = Annotated[str | None, _flag("--review-period", "TIME", "The time between orders.")]
Budget = Annotated[float | None, _flag("--budget", "AMOUNT", "The most that the orders may cost.")]
ItemTerms = Annotated[Path | None, _flag("--item-terms", "FILE", "An item file that is read afresh at every run.")]
Scheduler = Annotated[str | None, _flag("--scheduler", "ADDRESS", "A Dask scheduler to fit on, or local.")]

Group = Annotated[list[str] | None, _flag("--group", "COLUMN", "Forecast sums by a column, or by a+b. Repeat it.")]
Groups = Annotated[list[Path] | None, _flag("--groups", "FILE", "Load the groups of items, locations or lines.")]
Items = Annotated[list[Path] | None, _flag("--items", "FILE", "Load launches, stops and terms of items.")]
Suppliers = Annotated[
    list[Path] | None, _flag("--suppliers", "FILE", "Load suppliers' order days, minimums and loads.")
]
Locations = Annotated[list[Path] | None, _flag("--locations", "FILE", "Load warehouses, and new or closing stores.")]
Drivers = Annotated[list[Path] | None, _flag("--drivers", "FILE", "Load prices, promotions and events. Repeat it.")]
Driver = Annotated[list[str] | None, _flag("--driver", "COLUMN", "A column of the sales that is a driver. Repeat it.")]
Holidays = Annotated[list[str] | None, _flag("--holidays", "REGION", "Learn from public holidays: DE, US-CA.")]
Adjustments = Annotated[list[Path] | None, _flag("--adjustments", "FILE", "Load adjustments to the plan.")]
Stock = Annotated[list[Path] | None, _flag("--stock", "FILE", "Load the stock on hand.")]
OpenOrders = Annotated[list[Path] | None, _flag("--open-orders", "FILE", "Load the orders that are under way.")]
PurchaseOrders = Annotated[list[Path] | None, _flag("--purchase-orders", "FILE", "Load quantities and approvals.")]
Receipts = Annotated[list[Path] | None, _flag("--receipts", "FILE", "Load goods received, to learn lead times.")]
CustomerOrders = Annotated[list[Path] | None, _flag("--customer-orders", "FILE", "Load customers' open orders.")]
Kits = Annotated[list[Path] | None, _flag("--kits", "FILE", "Load the parts of kits and bundles.")]
Dismissals = Annotated[list[Path] | None, _flag("--dismissals", "FILE", "Load alerts to dismiss, by their ids.")]

_PLACES = {
    **{name: (name,) for name in ("grain", "overlap", "horizon", "scheduler")},
    **{name: ("input", name) for name in ("sheet", "date_order", "decimal", "encoding", "item_list", "skip_bad_rows")},
    **{name: ("input", name) for name in ("calendar", "year_start")},
    **{name: ("stock", name) for name in ("lead_time", "service_level", "review_period", "budget")},
    **{name: ("input", name) for name in ("columns", "keep", "drop", "first_period")},
    **{name: (name,) for name in ("replaces", "same_items")},
    "group": ("groups",),
    "driver": ("input", "drivers"),
    "holidays": ("holidays",),
    "item_terms": ("stock", "item_file"),
}
_OF_ANY_FILE = ("columns", "sheet", "date_order", "decimal", "encoding", "keep", "drop")


def settings_from(home: Home, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that were given, nested as in the settings file."""
    plan_only = arguments.get("plan_only")
    settings: dict[str, Any] = {} if plan_only is None else {"studies": {"every": 0 if plan_only else 1}}
    for name, (*section, key) in _PLACES.items():
        value = arguments.get(name)
        if value is None or value is False or value in ([], ()):
            continue
        if name in _OF_ANY_FILE:
            by_kind = _by_kind(name, value)
            for kind in filter(None, by_kind):
                settings.setdefault("files", {}).setdefault(kind, {})[name] = by_kind[kind]
            if (value := by_kind.get(None)) is None:
                continue
        elif name == "same_items":
            value = dict(map(_old_and_new, value))
        elif name in ("driver", "holidays"):
            value = list(value)
        elif name in ("item_list", "item_terms"):
            value = _as_setting(Path(value), home, name)
        (settings.setdefault(section[0], {}) if section else settings)[key] = value
    return settings


def planner_paths(arguments: Mapping[str, Any]) -> dict[str, list[Path]]:
    """The planner's files that were given, by kind."""
    return {kind: list(map(Path, arguments[kind])) for kind in KINDS if arguments.get(kind)}


def _by_kind(name: str, given: list[str]) -> Mapping[str | None, Any]:
    """A value may name a kind of planner's file. None stands for the sales."""
    from shelfcast.reading.options import columns_by_kind, kind_and_rest

    if name == "columns":
        return columns_by_kind(dict(map(_field_and_column, given)))
    if name not in ("keep", "drop"):
        return dict(kind_and_rest(each, "=") for each in given)
    rules = [kind_and_rest(each, ".") for each in given]
    return {kind: [rule for its, rule in rules if its == kind] for kind, _ in rules}


def _field_and_column(text: str) -> tuple[str, str]:
    field, equals, column = text.partition("=")
    if not equals:
        raise ShelfcastError(f"--map takes FIELD=COLUMN, such as --map quantity=Units, not {text!r}.")
    return field.strip().lower(), column


def _old_and_new(text: str) -> tuple[str, str]:
    old, _, new = (part.strip() for part in text.partition("="))
    if not (old and new):
        raise ShelfcastError(f"--same-item takes OLD=NEW, such as --same-item A-1=B-1, not {text!r}.")
    return old, new


def _as_setting(path: Path, home: Home, name: str) -> str:
    """A file inside the home is named from there, so that the home can be moved."""
    if not path.is_file():
        raise ShelfcastError(f"--{name.replace('_', '-')}: {path} is not a file. Check the path.")
    path, folder = path.resolve(), home.path.resolve()
    return str(path.relative_to(folder) if path.is_relative_to(folder) else path)
