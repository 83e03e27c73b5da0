"""What must hold of orders, the projected stock, classes and alerts, whatever the planner's files say."""

from shelfcast.warehouse.checks.contract import Check, Subject


def _orders_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT item FROM history.orders WHERE version = $version AND NOT coalesce(
            isfinite(quantity) AND quantity > 0 AND arrives >= order_date AND reason <> ''
            AND quantity + position - late >= target - 1e-6 * greatest(quantity, target)
            AND (pack IS NULL OR abs(proposed / pack - round(proposed / pack)) <= 1e-6 * proposed / pack OR room < pack)
            AND (room IS NULL OR proposed <= room + 1e-3 * coalesce(pack, 1)), false)
    """
    return subject.fault(sql, "The order for {!r} misses its target, breaks a pack or a cap, or has no reason.")


def _supplier_orders_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT coalesce(supplier, '(no supplier)') FROM (
            SELECT supplier, units, value FROM history.supplier_orders WHERE version = $version
            UNION ALL SELECT supplier, -quantity, -value FROM history.orders WHERE version = $version
        ) GROUP BY supplier HAVING abs(sum(units)) > 1e-6 * max(abs(units)) + 1e-6
            OR abs(sum(value)) > 1e-6 * max(abs(value)) + 1e-6
    """
    return subject.fault(sql, "The order from {!r} is not the sum of its lines.")


def _purchase_orders_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT reference FROM history.purchase_orders WHERE version = $version GROUP BY reference
        HAVING count(DISTINCT supplier) + count(DISTINCT source) > 1 OR NOT bool_and(
            coalesce(quantity > 0 AND (outstanding > 1e-9) = (status IN ('approved', 'confirmed')), false))
    """
    return subject.fault(sql, "The order {!r} has several suppliers, or a status that its units contradict.")


def _transfers_amiss(subject: Subject) -> str | None:
    sql = """
        WITH stocks AS (FROM history.stock_targets WHERE version = $version)
        SELECT moved.item, moved.source FROM history.transfers AS moved
        LEFT JOIN stocks AS giver ON (giver.line, giver.item, giver.location) = (moved.line, moved.item, moved.source)
        LEFT JOIN stocks AS taker ON (taker.line, taker.item, taker.location) = (moved.line, moved.item, moved.location)
        WHERE moved.version = $version AND EXISTS (FROM stocks) QUALIFY NOT coalesce(
            moved.quantity > 0 AND moved.arrives >= ship_date AND moved.reason <> '' AND moved.source <> taker.location
            AND sum(moved.quantity) OVER (PARTITION BY moved.line, moved.item, moved.source)
                <= (greatest(giver.on_hand, 0) + giver.on_order) * (1 + 1e-6) - giver.to_ship
            AND (moved.pack IS NULL OR moved.quantity <> moved.proposed OR taker.room < moved.pack
                OR abs(moved.quantity - moved.pack * round(moved.quantity / moved.pack)) <= 1e-6 * moved.quantity),
            false)
    """
    return subject.fault(sql, "A transfer of {!r} takes more than {!r} has, breaks a pack, or has no reason.")


def _projection_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT item FROM (
            SELECT item, unnest([NULL] || _closing_stock[:-2])::DOUBLE AS opening, unnest(_closing_stock) AS closing,
                unnest(_receipts)::DOUBLE + unnest(_later_orders) AS arriving,
                unnest(_demand) AS due, unnest(_lost) AS short FROM $stored.stock_projection
        ) WHERE NOT isfinite(due + arriving + short)
            OR abs(opening + arriving - due + short - closing) > 1e-5 * (abs(opening) + arriving + due)
    """
    return subject.fault(sql, "The projected stock of {!r} does not follow from the period before.")


def _classes_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT arg_max(item, share) FROM history.abc_classes WHERE version = $version
        HAVING max(share) FILTER (abc_class <> 'A') > min(share) FILTER (abc_class = 'A')
            OR max(share) FILTER (abc_class = 'C') > min(share) FILTER (abc_class = 'B')
    """
    return subject.fault(sql, "The classes below {!r} are not in the order of their turnover.")


def _lead_times_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT coalesce(item, supplier) FROM history.lead_times WHERE version = $version
        AND NOT coalesce(isfinite(mean_days + spread_days) AND least(mean_days, spread_days, late_days) >= 0, false)
    """
    return subject.fault(sql, "The lead time that was learnt for {!r} is missing or negative.")


def _alerts_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT coalesce(item, kind) FROM history.alerts
        WHERE version = $version AND NOT coalesce(isfinite(units) AND units >= 0 AND message <> '', false)
    """
    return subject.fault(sql, "The alert for {!r} lacks its units or its message.")


def _parts_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT id FROM history.alert_parts WHERE version = $version
        AND NOT coalesce(id <> '' AND isfinite(units) AND units >= 0 AND message <> '', false)
    """
    return subject.fault(sql, "A part of the alert {!r} lacks its id, its units or its message.")


def _dismissals_amiss(subject: Subject) -> str | None:
    sql = (
        "SELECT id FROM history.dismissals WHERE version = $version GROUP BY id HAVING count(*) > 1 OR count(state) = 0"
    )
    return subject.fault(sql, "The dismissal of {!r} is listed twice, or has no state.")


_FILLS = "Each order fills its gap, in whole packs and within its caps, and has a reason."
_OPEN = "Each has one supplier or source, and is open just where units are still to come."
_SHIPS = "No location ships more than it has. Each transfer is in whole packs, and has a reason."
_BALANCES = "Each closing stock is the one before, plus what arrives, less what is served."
CHECKS = (
    Check("orders_reach_their_targets", "orders", _FILLS, _orders_amiss, blocking=True),
    Check("supplier_orders_add_up", "supplier_orders", "Each sums its rows in `orders`.", _supplier_orders_amiss),
    Check("transfers_are_in_stock", "transfers", _SHIPS, _transfers_amiss),
    Check("purchase_orders_are_whole", "purchase_orders", _OPEN, _purchase_orders_amiss),
    Check("projected_stock_balances", "stock_projection", _BALANCES, _projection_amiss),
    Check("classes_are_in_order", "abc_classes", "No series has a lower class than a smaller one.", _classes_amiss),
    Check("lead_times_are_possible", "lead_times", "Each has a mean and a spread, not below 0.", _lead_times_amiss),
    Check("alerts_are_whole", "alerts", "Each alert has its units and its message.", _alerts_amiss),
    Check("alert_parts_are_whole", "alert_parts", "Each has its alert's id, its units and its message.", _parts_amiss),
    Check("dismissals_are_distinct", "dismissals", "Each is listed once, with its state.", _dismissals_amiss),
)
