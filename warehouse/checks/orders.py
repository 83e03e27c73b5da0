"""What must hold of orders, the projected stock, classes and alerts, whatever the planner's files say."""

from functools import partial

from shelfcast.warehouse.checks.contract import Check, Subject

_ORDERS = """
    SELECT item FROM history.orders WHERE version = $version AND NOT coalesce(
        isfinite(quantity) AND quantity > 0 AND arrives >= order_date AND reason <> ''
        AND quantity + position - late >= target - 1e-6 * greatest(quantity, target)
        AND (pack IS NULL OR abs(quantity / pack - round(quantity / pack)) <= 1e-6 * quantity / pack OR room < pack)
        AND (room IS NULL OR quantity <= room + 1e-3 * coalesce(pack, 1)), false)
"""
_PROJECTION = """
    SELECT item FROM (
        SELECT *, lag(closing_stock) OVER (PARTITION BY line, item, location ORDER BY step) AS opening
        FROM history.stock_projection WHERE version = $version
    ) WHERE NOT isfinite(demand + receipts + later_orders + lost)
        OR abs(opening + receipts + later_orders - demand + lost - closing_stock)
            > 1e-5 * (abs(opening) + receipts + later_orders + demand)
"""
_CLASSES = """
    SELECT arg_max(item, share) FROM history.abc_classes WHERE version = $version
    HAVING max(share) FILTER (abc_class <> 'A') > min(share) FILTER (abc_class = 'A')
        OR max(share) FILTER (abc_class = 'C') > min(share) FILTER (abc_class = 'B')
"""
_ALERTS = """
    SELECT coalesce(item, kind) FROM history.alerts
    WHERE version = $version AND NOT coalesce(isfinite(units) AND units >= 0 AND message <> '', false)
"""


def _first_fault(sql: str, fault: str, subject: Subject) -> str | None:
    return next((fault.format(repr(name)) for (name,) in subject.rows(f"{sql} LIMIT 1")), None)


CHECKS = (
    Check(
        "orders_reach_their_targets",
        "orders",
        "Each order fills its gap, in whole packs and within its caps, and has a reason.",
        partial(_first_fault, _ORDERS, "The order for {} misses its target, breaks a pack or a cap, or has no reason."),
        blocking=True,
    ),
    Check(
        "projected_stock_balances",
        "stock_projection",
        "Each closing stock is the one before, plus what arrives, less what is served.",
        partial(_first_fault, _PROJECTION, "The projected stock of {} does not follow from the period before."),
    ),
    Check(
        "classes_are_in_order",
        "abc_classes",
        "No series has a lower class than a smaller one.",
        partial(_first_fault, _CLASSES, "The classes below {} are not in the order of their turnover."),
    ),
    Check(
        "alerts_are_whole",
        "alerts",
        "Each alert has its units and its message.",
        partial(_first_fault, _ALERTS, "The alert for {} lacks its units or its message."),
    ),
)
