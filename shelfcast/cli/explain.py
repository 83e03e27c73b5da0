"""`shelfcast explain`: which methods made an item's forecast, and how it has done lately."""

import difflib
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from shelfcast.cli import options as flag
from shelfcast.cli.results import opened
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.warehouse.home import DEFAULT_HOME

if TYPE_CHECKING:
    from shelfcast.cli.terminal import Terminal
    from shelfcast.warehouse.store import Store

MOST_SHOWN = 5  # lines that hold an item of the same name
_STATUS = {
    "new": "It is new, so its forecast leans on its line.",
    "stopped": "It has stopped selling, so its forecast is zero.",
    "unsold": "It has never sold, so its forecast is zero.",
}


class Node(NamedTuple):
    origin: date
    level: str
    line: str
    item: str | None
    location: str | None

    def rows(self, store: "Store", columns: str, table: str, rest: str = "") -> list[Any]:
        matches = " AND ".join(f"{key} IS NOT DISTINCT FROM ?" for key in self._fields)
        return store.rows(f"SELECT {columns} FROM {table} WHERE {matches} {rest}", *self)

    def period_name(self, store: "Store", period: date) -> str:
        from shelfcast.warehouse.calendars import calendar_until

        return calendar_until(store.connection, self.origin).dated_name(period)


def explain(
    item: Annotated[str, typer.Argument(help="An item's name, or a line's.")],
    line: Annotated[str | None, typer.Option(metavar="NAME", help="Its line, if several have such an item.")] = None,
    location: Annotated[str | None, typer.Option(metavar="NAME", help="One location, not their sum.")] = None,
    as_of: flag.AsOf = None,
    home: flag.HomeFlag = DEFAULT_HOME,
) -> None:
    """Show the methods behind an item's forecast, its recent errors, and the way to its plan and its order."""
    from shelfcast.cli.explain_drivers import show_drivers
    from shelfcast.cli.explain_network import show_course, show_network, warehouses_of
    from shelfcast.cli.explain_plan import show_plan, show_requirements, show_sums
    from shelfcast.warehouse.queries import published_origin

    with opened(home) as (store, terminal):
        origin = published_origin(store, as_of)
        if _show_unplanned_stock(store, terminal, origin, item):
            return
        warehouses = warehouses_of(store, origin, item)
        nodes = _find(store, origin, item, line, location, warehouses)
        for node in nodes[:MOST_SHOWN]:
            if node in warehouses:
                terminal.heading(f"{_name(node)}: held here and not sold, so it has no forecast")
                show_course(store, terminal, node)
            elif node.rows(store, "1", "forecast", "LIMIT 1"):
                total = _show_forecast(store, terminal, node)
                show_drivers(store, terminal, node)
                _show_methods(store, terminal, node, total)
                _show_errors(store, terminal, node)
            else:
                terminal.heading(f"{_name(node)}: not sold yet, so it has no forecast")
            show_plan(store, terminal, node)
            show_requirements(store, terminal, node)
            show_network(store, terminal, node)
            show_sums(store, terminal, node)
        if len(nodes) > MOST_SHOWN:
            terminal.note(f"{len(nodes) - MOST_SHOWN} more lines have an item of this name. Choose one with --line.")


def _show_unplanned_stock(store: "Store", terminal: "Terminal", origin: date, item: str) -> bool:
    """Gives whether the item is one that only the stock file has."""
    if not store.rows("SELECT 1 FROM (SHOW TABLES) WHERE name = 'alerts'"):  # an earlier release wrote the home
        return False
    is_planned = "EXISTS (FROM demand_plan WHERE origin = $1 AND coalesce(item, line) = $2)"
    sql = f"SELECT location, message FROM alerts WHERE origin = $1 AND item = $2 AND NOT {is_planned} ORDER BY rank"
    alerts = store.rows(sql, origin, item)
    if alerts:
        terminal.heading(f"{item}: only in the stock, so it has no forecast and no order")
    for location, message in alerts:
        terminal.say(f"At {location}: {message}" if location else message)
    return bool(alerts)


def _find(
    store: "Store", origin: date, name: str, line: str | None, location: str | None, warehouses: list[Node]
) -> list[Node]:
    nodes = (f"SELECT {', '.join(Node._fields)} FROM {table} WHERE step = 1" for table in ("forecast", "demand_plan"))
    keys = f"FROM ({' UNION '.join(nodes)}) WHERE origin = ?"
    named = [Node(*row) for row in store.rows(f"{keys} AND coalesce(item, line) = ? ORDER BY ALL", origin, name)]
    if not named:
        known = store.column(f"SELECT DISTINCT coalesce(item, line) FROM ({keys}) WHERE line IS NOT NULL", origin)
        by_fold = {each.casefold(): each for each in known}
        close = [repr(by_fold[each]) for each in difflib.get_close_matches(name.casefold(), by_fold)]
        remedy = f"Did you mean {' or '.join(close)}?" if close else "`shelfcast export forecast` lists them."
        raise ShelfcastError(f"The forecast from {origin} has no item or line named {name!r}. {remedy}")
    named = [node for node in named if node.item is not None] or named
    in_line = [node for node in (*named, *warehouses) if line in (None, node.line)]
    if not in_line:
        raise ShelfcastError(
            f"{name!r} is not in the line {line!r}. Choose from: {some_names(sorted({each.line for each in named}))}."
        )
    found = [node for node in in_line if node.location == location]
    if not found:
        places = {node.location for node in in_line if node.location is not None}
        remedy = f"Choose from: {some_names(sorted(places))}." if places else "Leave out --location."
        raise ShelfcastError(f"{name!r} has no sales at the location {location!r}. {remedy}")
    return found


def _name(node: Node) -> str:
    place = f" at {node.location}" if node.location is not None else ""
    return f"The line {node.line}" if node.item is None else f"{node.item}{place}, in {node.line}"


def _show_forecast(store: "Store", terminal: "Terminal", node: Node) -> float:
    from shelfcast.cli.terminal import number

    rows = node.rows(store, "period, forecast, lower_80, upper_80, status", "forecast", "ORDER BY step")
    terminal.heading(f"{_name(node)}: the forecast from {node.period_name(store, node.origin)}")
    if rows[0][-1] in _STATUS:
        terminal.say(_STATUS[rows[0][-1]])
    cells = [(node.period_name(store, period), *map(number, values)) for period, *values, _ in rows]
    terminal.table(("Period", "Forecast", "80% from", "to"), cells, right=(1, 2, 3))
    return sum(row[1] for row in rows)


def _show_methods(store: "Store", terminal: "Terminal", node: Node, published: float) -> None:
    from shelfcast.cli.terminal import number
    from shelfcast.report.words import METHODS

    rows = node.rows(store, "method, weight, horizon_total", "forecast_weights", "ORDER BY weight DESC, method")
    if not rows:
        return
    terminal.heading("Methods")
    cells = [(method, f"{weight:.1%}", number(total), METHODS.get(method)) for method, weight, total in rows]
    terminal.table(("Method", "Weight", "Its total", "What it is"), cells, right=(1, 2))
    blended = sum(weight * total for _, weight, total in rows)
    has_lift = store.rows("SELECT 1 FROM forecast_parts WHERE origin = ? AND part <> 'baseline' LIMIT 1", node.origin)
    how = "Made to add up, and with the drivers' lift" if has_lift else "Made to add up"
    terminal.say(f"Their weighted mean totals {number(blended)}. {how}, the forecast totals {number(published)}.")


def _show_errors(store: "Store", terminal: "Terminal", node: Node) -> None:
    from shelfcast.cli.terminal import number
    from shelfcast.warehouse.studies import latest_study

    terminal.heading("Recent errors in the backtest")
    rows = node.rows(store, "period, step, forecast, actual, error", "recent_errors", "ORDER BY period")
    if not rows:
        terminal.say("There are none yet: its history is too short.")
        return
    cells = [(node.period_name(store, period), step, *map(number, values)) for period, step, *values in rows]
    terminal.table(("Period", "Steps ahead", "Forecast", "Sales", "Error"), cells, right=(1, 2, 3, 4))
    study = latest_study(store.connection, "accuracy", node.origin)
    studied = node._replace(origin=study.origin or node.origin)
    for error, against_naive in studied.rows(store, "mae, mae_vs_naive", study.rows, "AND method = 'recommended'"):
        if error is not None:
            beside = "" if against_naive is None else f", {against_naive:.2f} times that of the naive forecast"
            terminal.say(f"Over the whole backtest its mean absolute error is {number(error)}{beside}.")
    if remark := study.remark("errors over the whole backtest", partial(node.period_name, store)):
        terminal.say(remark)
