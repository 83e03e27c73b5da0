"""The part of `explain` that shows an item's stock across the locations that supply each other."""

from datetime import date

from shelfcast.cli.explain import Node
from shelfcast.cli.terminal import Terminal, number
from shelfcast.pipeline.core.phrases import amount
from shelfcast.warehouse.network import NETWORK_STOCKS
from shelfcast.warehouse.store import Store

MOST_STOCKS = 20
MOST_GIFTS = 5
_STOCKS = f"""
    SELECT location, source, on_hand, cover_days, on_order, incoming, outgoing + to_ship FROM ({NETWORK_STOCKS})
    WHERE line = $2 AND item = $3 ORDER BY coalesce(location <> $4, true), place
""".replace("$origin", "$1")
_GIFTS = """
    SELECT moved.reason FROM transfers AS moved JOIN stock_targets AS own USING (origin, line, item, location)
    WHERE origin = $1 AND line = $2 AND item = $3 AND moved.source IS DISTINCT FROM own.source
        AND ($4 IS NULL OR $4 IN (location, moved.source)) ORDER BY moved.quantity DESC, location, moved.source
"""


def warehouses_of(store: Store, origin: date, item: str) -> list[Node]:
    """The item's stocks at locations that have no plan for it."""
    if not _has_transfers(store):
        return []
    sql = """
        SELECT origin, 'item_location', line, item, location FROM stock_targets
        ANTI JOIN demand_plan USING (origin, line, item, location)
        WHERE origin = ? AND item = ? AND location IS NOT NULL ORDER BY ALL
    """
    return [Node(*row) for row in store.rows(sql, origin, item)]


def show_network(store: Store, terminal: Terminal, node: Node) -> None:
    """Nothing for a line, or for an item whose stocks do not supply each other."""
    keys = (node.origin, node.line, node.item, node.location)
    if not _has_transfers(store) or not (stocks := store.rows(_STOCKS, *keys)):
        return
    terminal.heading("Across the network")
    rows = [
        (location, source or "a supplier", amount(held), "" if days is None else f"{days:,.0f}", *map(amount, flows))
        for location, source, held, days, *flows in stocks[:MOST_STOCKS]
    ]
    titles = ("Location", "Supplied by", "On hand", "Days of cover", "On order", "In", "Out")
    terminal.table(titles, rows, right=range(2, len(titles)))
    if len(stocks) > MOST_STOCKS:
        terminal.say(f"These are {MOST_STOCKS} of {len(stocks):,}. Choose another with --location.")
    terminal.say("In is what is proposed to buy or to get. Out is what is proposed or approved, and yet to leave.")
    gifts = store.column(_GIFTS, *keys)
    for reason in gifts[:MOST_GIFTS]:
        terminal.say(reason)
    if len(gifts) > MOST_GIFTS:
        terminal.say(f"For all {len(gifts):,} transfers from a surplus: shelfcast export transfers")


def show_course(store: Store, terminal: Terminal, node: Node) -> None:
    """A warehouse's projection, in place of the forecast that it lacks."""
    sql = """
        SELECT period, receipts + later_orders, shipped, demand - shipped - lost, closing_stock FROM stock_projection
        WHERE origin = ? AND line = ? AND item = ? AND location = ? AND closing_stock IS NOT NULL ORDER BY step
    """
    periods = store.rows(sql, node.origin, node.line, node.item, node.location)
    rows = [(node.period_name(store, day), *(number(round(each, 2)) for each in flows)) for day, *flows in periods]
    terminal.table(("Period", "Arrives", "Shipped", "Other demand", "Closing stock"), rows, right=(1, 2, 3, 4))


def _has_transfers(store: Store) -> bool:
    """A home that an earlier release wrote has not."""
    return bool(store.rows("SELECT 1 FROM (SHOW TABLES) WHERE name = 'transfers'"))
