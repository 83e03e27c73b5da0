"""The part of `explain` that leads from the forecast to the plan, and from the plan to the order."""

from shelfcast.cli.explain import Node
from shelfcast.cli.terminal import Terminal, number, signed
from shelfcast.warehouse.store import Store

_CHANGES = """
    SELECT period, cause, adjustment, reason, sum(change) FROM plan_changes
    WHERE origin = $1 AND line = $2 AND ($3 IS NULL OR item = $3) AND ($4 IS NULL OR location = $4)
    GROUP BY period, cause, adjustment, reason
    ORDER BY list_position(['launch', 'replacement', 'stop', 'adjustment'], cause), adjustment
"""
# A location without a stock of its own is served by the one that has no location.
_SUMS = """
    SELECT location, reason FROM stock_targets
    WHERE origin = $1 AND line = $2 AND item = $3 AND ($4 IS NULL OR location = $4 OR location IS NULL)
    ORDER BY $4 IS NOT NULL AND location IS NULL, quantity DESC, location
"""
_REQUIREMENTS = """
    SELECT period, sum(plan), sum(customer_orders), sum(kits) FROM requirements
    WHERE origin = $1 AND line = $2 AND item = $3 AND ($4 IS NULL OR location = $4)
    GROUP BY period HAVING sum(customer_orders + kits) > 0 ORDER BY period
"""
MOST_SUMS = 5


def show_plan(store: Store, terminal: Terminal, node: Node) -> None:
    """Nothing where the plan is the forecast."""
    changes = store.rows(_CHANGES, node.origin, node.line, node.item, node.location)
    if not changes:
        return
    rows = []
    for period, forecast, plan in node.rows(store, "period, forecast, plan", "demand_plan", "ORDER BY step"):
        steps = [(signed(round(change, 6)), _cause(*why)) for day, *why, change in changes if day == period]
        for at, (change, cause) in enumerate(steps, 1):
            opening = (node.period_name(store, period), number(forecast)) if at == 1 else ("", "")
            rows.append((*opening, change, number(plan) if at == len(steps) else "", cause))
    terminal.heading("From the forecast to the plan")
    terminal.table(("Period", "Forecast", "Change", "Plan", "Why"), rows, right=(1, 2, 3))


def show_requirements(store: Store, terminal: Terminal, node: Node) -> None:
    """Nothing for a line, or where customers' orders and kits add nothing."""
    if not store.rows("SELECT 1 FROM (SHOW TABLES) WHERE name = 'requirements'"):  # an earlier release wrote the home
        return
    if periods := store.rows(_REQUIREMENTS, node.origin, node.line, node.item, node.location):
        rows = [(node.period_name(store, day), *map(number, (*parts, sum(parts)))) for day, *parts in periods]
        terminal.heading("Beyond the plan")
        terminal.table(("Period", "Plan", "Customers' orders", "For kits", "Total"), rows, right=(1, 2, 3, 4))


def show_sums(store: Store, terminal: Terminal, node: Node) -> None:
    """Nothing for a line, or without a stock file."""
    sums = store.rows(_SUMS, node.origin, node.line, node.item, node.location)[: 1 if node.location else None]
    if sums:
        terminal.heading("From the plan to the order")
    for location, reason in sums[:MOST_SUMS]:
        terminal.say(f"At {location}: {reason}" if location else reason)
    if len(sums) > MOST_SUMS:
        terminal.say(f"These are the {MOST_SUMS} largest of {len(sums):,}. Choose another with --location.")


def _cause(cause: str, adjustment: int | None, reason: str | None) -> str:
    return cause + (f" {adjustment}" if adjustment else "") + (f": {reason}" if reason else "")
