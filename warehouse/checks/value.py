"""The plan's money is that of the plan's units, and adds up."""

from shelfcast.warehouse.checks.contract import Check, Subject

# Every level splits the same total. A row with nothing left out has a margin of its revenue less its cost.
_FAULTS = """
    WITH cells AS (FROM history.plan_value WHERE version = $version),
    levels AS (
        UNPIVOT (
            SELECT level, step, sum(COLUMNS('^(units.*|revenue|cost|margin)$')),
                sum(abs(coalesce(revenue, 0)) + abs(coalesce(cost, 0)) + units) AS size
            FROM cells GROUP BY level, step
        ) ON COLUMNS(* EXCLUDE (level, step, size)) INTO NAME figure VALUE amount
    ),
    planned AS (
        SELECT unnest(plan) AS amount, generate_subscripts(plan, 1) AS step
        FROM $stored.demand_plan WHERE level = 'total'
    )
    SELECT figure, step FROM levels GROUP BY figure, step
    HAVING NOT (isfinite(sum(amount)) AND max(amount) - min(amount) <= 1e-9 * max(size))
    UNION ALL
    SELECT figure, step FROM levels JOIN planned USING (step)
    WHERE figure = 'units' AND NOT abs(levels.amount - planned.amount) <= 1e-6 * size
    UNION ALL
    SELECT 'margin', step FROM cells
    WHERE units_without_price + units_without_cost = 0 AND NOT abs(revenue - cost - margin) <= 1e-9 * (revenue + cost)
"""


def _value_amiss(subject: Subject) -> str | None:
    return subject.fault(_FAULTS, "The column {} of the plan's value does not add up at step {}.")


_ADDS_UP = "Its units are the plan's, every level has the same total, and margin is revenue less cost."
CHECKS = (Check("plan_value_adds_up", "plan_value", _ADDS_UP, _value_amiss, blocking=True),)
