"""What a run says of the orders, and of what needs attention."""

from itertools import compress

from shelfcast.actions.order_book import IS_NOTABLE
from shelfcast.cli.terminal import Terminal, number
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.warehouse.checks.plausibility import late_orders
from shelfcast.warehouse.loads import holds_generated
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version, row_counts

MOST_SUPPLIERS = 10
MOST_REASONS = 5
MOST_ALERTS = 8
SHOWN = "kind, item, location, value, message, id"
"""The columns that `show_alert` takes."""


def show_orders(terminal: Terminal, store: Store, version: Version, flags: str) -> None:
    """`flags` name the home and the origin in a command."""
    has_gaps = store.value(
        f"SELECT count(*) FROM history.alert_parts WHERE version = {version.number} AND kind = 'missing_stock'"
    )
    if not row_counts(store, version).get("stock_projection"):
        if has_gaps:
            terminal.heading("Orders")
            terminal.warn(
                "Nothing is ordered, since no row of the stock matches a series of the sales, and unknown stock is "
                "not taken as none. Name its items as the sales do, and give it again with --stock."
            )
        return
    rows = store.rows(f"""
        SELECT coalesce(supplier, '(no supplier)'), count(*), sum(quantity), sum(value), count(value),
            min(order_date), max(order_date)
        FROM history.orders WHERE version = {version.number} GROUP BY ROLLUP (supplier)
        ORDER BY grouping(supplier), 4 DESC NULLS LAST, 3 DESC, 1
    """)
    *suppliers, (_, count, quantity, value, priced, day, last_day) = rows
    if not count:
        terminal.heading("Orders")
        among = " of what has a stock row; the rest gets no order without one" if has_gaps else ""
        terminal.say(f"Nothing to order{among}. For an item's sum: shelfcast explain ITEM{flags}")
        _show_supplier_terms(terminal, store, version, flags)
        _show_unmet(terminal, store, version)
        return
    terminal.heading(f"Orders to place on {day}" + " and later" * (last_day > day))
    shown = [*suppliers[:MOST_SUPPLIERS], *[("All suppliers", count, quantity, value, 0, "")] * (len(suppliers) > 1)]
    cells = [
        (name, f"{lines:,}", _amount(units), _amount(worth), str(on)) for name, lines, units, worth, _, on, *_ in shown
    ]
    is_shown = (True, True, True, priced > 0, last_day > day)
    terminal.table(
        list(compress(["Supplier", "Orders", "Units", "At cost", "Order on"], is_shown)),
        [tuple(compress(row, is_shown)) for row in cells],
        right=(1, 2, 3),
    )
    _show_supplier_terms(terminal, store, version, flags)
    if not holds_generated(store) and (late := late_orders(day, last_day)):
        terminal.warn(late)
    if 0 < priced < count:
        terminal.say(f"The value leaves out {counted(count - priced, 'order')} with no unit cost.")
    _show_unmet(terminal, store, version)
    terminal.say(f"With their reasons, and a sheet for each supplier: shelfcast export orders -o orders.xlsx{flags}")
    terminal.say("To change or approve them: shelfcast orders")


def show_transfers(terminal: Terminal, store: Store, version: Version, flags: str) -> None:
    *sources, total = store.rows(f"""
        SELECT coalesce(source, 'All sources'), count(DISTINCT location), count(*), sum(quantity), min(ship_date),
            max(ship_date)
        FROM history.transfers WHERE version = {version.number} GROUP BY ROLLUP (source)
        ORDER BY grouping(source), 4 DESC, 1
    """)
    if not sources:
        return
    terminal.heading(f"Transfers to ship on {total[-2]}" + " and later" * (total[-1] > total[-2]))
    shown = [*sources[:MOST_SUPPLIERS], *[total] * (len(sources) > 1)]
    cells = [(name, f"{places:,}", f"{lines:,}", _amount(units)) for name, places, lines, units, *_ in shown]
    terminal.table(("From", "To locations", "Lines", "Units"), cells, right=(1, 2, 3))
    terminal.say(
        f"With their reasons, and a pick list for each source: shelfcast export transfers -o picks.xlsx{flags}"
    )
    terminal.say("To change or approve them: shelfcast orders --source NAME")


def _show_supplier_terms(terminal: Terminal, store: Store, version: Version, flags: str) -> None:
    """The suppliers whose reason tells of more than the order's size: first those to check, then those that wait."""
    rows = store.rows(f"""
        SELECT coalesce(supplier, '(no supplier)'), reason FROM history.supplier_orders
        WHERE version = {version.number} AND {IS_NOTABLE}
        ORDER BY reason NOT LIKE '%Check it%', lines > 0, value DESC NULLS LAST, 1
    """)
    for name, reason in rows[:MOST_REASONS]:
        terminal.say(f"  {name}: {reason}")
    if len(rows) > MOST_REASONS:
        more = counted(len(rows) - MOST_REASONS, "more supplier")
        terminal.say(f"For the reasons of {more}: shelfcast export supplier_orders -o suppliers.xlsx{flags}")


def _show_unmet(terminal: Terminal, store: Store, version: Version) -> None:
    counts = dict(
        store.rows(f"SELECT unmet, count(*) FROM history.stock_targets WHERE version = {version.number} GROUP BY 1")
    )
    if len(counts) > 1:
        shares = f"lost for {counted(counts['lost'], 'stock')}, and to wait for {counts['waits']:,}"
        terminal.say(f"Demand that finds no stock is taken to be {shares}.")
    elif "lost" in counts:
        terminal.say('Demand that finds no stock is taken to be lost. If customers wait, set [stock] unmet = "waits".')
    elif counts:
        terminal.say('Demand that finds no stock is taken to wait for the next delivery (unmet = "waits").')


def show_alerts(terminal: Terminal, store: Store, version: Version, flags: str) -> None:
    """Each kind's largest comes before any kind's second, so that a heap of excess stock hides no stock-out."""
    source = f"history.alerts WHERE version = {version.number}"
    counts = dict(store.rows(f"SELECT kind, count(*) FROM {source} GROUP BY kind"))
    away = store.value(
        f"SELECT count(*) FROM history.dismissals WHERE version = {version.number} AND state = 'dismissed'"
    )
    if not counts:
        return
    rows = store.rows(f"""
        SELECT {SHOWN} FROM (
            FROM {source} ORDER BY row_number() OVER (PARTITION BY kind ORDER BY rank), rank
            LIMIT {max(MOST_ALERTS, len(counts))}
        ) ORDER BY rank
    """)
    terminal.heading("Needs attention")
    for row in rows:
        show_alert(terminal, *row)
    if (total := sum(counts.values())) > len(rows):
        by_kind = "; ".join(f"{title.lower()}: {counts[kind]:,}" for kind, title in KINDS.items() if kind in counts)
        terminal.say(f"These are {len(rows)} of {total:,} ({by_kind}).")
        terminal.say(f"For all of them: shelfcast export alerts -o alerts.xlsx{flags}")
    terminal.say("To keep one away: shelfcast alerts dismiss ID" + f" ({away:,} dismissed so far)" * bool(away))


def show_alert(
    terminal: Terminal,
    kind: str,
    item: str | None,
    location: str | None,
    value: float | None,
    message: str,
    id: str | None = None,
) -> None:
    about = " at ".join(filter(None, (item, location)))
    worth = "" if value is None else f" (worth {_amount(value)})"
    terminal.say(f"  {KINDS[kind]}{': ' * bool(about)}{about}{worth}. {message}{f' [{id}]' if id else ''}")


def _amount(value: float | None) -> str:
    return f"{value:,.0f}" if value is not None and value.is_integer() else number(value)
