"""What must hold whatever the sales are. Only a fault in the code or the disk can fail these."""

from functools import partial

from shelfcast.warehouse.checks.contract import TOLERANCE, Check, Subject


def _totals_differ(table: str, subject: Subject) -> str | None:
    sql = f"SELECT line, sum(list_sum(quantity)) FROM stored.{table} WHERE version = $version GROUP BY line"
    stored = dict(subject.rows(sql))
    loaded = {line: (quantity, volume) for line, quantity, volume in subject.inputs.sales.loaded_totals.iter_rows()}
    for line in sorted(stored.keys() | loaded.keys()):
        total, (quantity, volume) = stored.get(line) or 0.0, loaded.get(line, (0.0, 0.0))
        if not abs(total - quantity) <= 1e-9 * volume:
            return f"The line {line!r} sums to {total:,.6f} in {table}, but {quantity:,.6f} were loaded."
    return None


def _shares_amiss(subject: Subject) -> str | None:
    """This and the next sum the stored numbers, and look up only a fault's text."""
    sql = f"""
        WITH shares AS (
            SELECT nodes.line, _method, unnest(_proportion) AS share, generate_subscripts(_proportion, 1) AS step
            FROM $stored.proportions AS own JOIN stored.nodes ON nodes.version = own.version AND node = _node
        )
        SELECT line, (SELECT word FROM stored.words WHERE number = _method), step, sum(share)
        FROM shares WHERE share IS NOT NULL GROUP BY line, _method, step
        HAVING NOT (abs(sum(share) - 1) <= {TOLERANCE} AND min(share) >= 0)
    """
    return subject.fault(sql, "Method {1}'s shares of {0!r} at step {2} sum to {3:.9g}, or one is negative.")


def _weights_amiss(subject: Subject) -> str | None:
    from shelfcast.pipeline.studies.combination.schemes import SCHEMES

    promised = ", ".join(f"'{name}'" for name, scheme in SCHEMES.items() if scheme.sums_to_one)
    sql = f"""
        SELECT word, item, total FROM (
            SELECT version, _node AS node, _scheme AS number, sum(_weight) AS total FROM $stored.combination_weights
            WHERE _scheme IN (SELECT number FROM stored.words WHERE word IN ({promised}))
            GROUP BY version, _node, _scheme, step HAVING NOT abs(total - 1) <= {TOLERANCE} * sum(abs(_weight)) LIMIT 1
        ) JOIN stored.nodes USING (version, node) JOIN stored.words USING (number)
    """
    return subject.fault(sql, "The weights of {} for {!r} sum to {:.9g}.")


def _quantities_amiss(table: str, column: str, subject: Subject) -> str | None:
    [(count, faulty)] = subject.rows(f"""
        SELECT count(*), count(*) FILTER (NOT coalesce(isfinite({column}) AND {column} >= 0, false))
        FROM history.{table} WHERE version = $version
    """)
    return f"{faulty:,} of {count:,} {column}s are missing, infinite or negative." if faulty or not count else None


def _quantiles_amiss(subject: Subject) -> str | None:
    """On the stored lists: sorting the unpacked rows would take longer than making them."""
    [(faulty,)] = subject.rows("""
        SELECT count(DISTINCT (line, item, location, millionths)) FROM (
            SELECT line, item, location, millionths, unnest(_quantity) AS units, unnest(below) AS under FROM (
                SELECT *, lag(_quantity) OVER (PARTITION BY line, item, location ORDER BY millionths) AS below
                FROM $stored.forecast_quantiles
            )
        ) WHERE NOT coalesce(isfinite(units) AND units >= coalesce(under, 0), false)
    """)
    return f"{faulty:,} quantiles cross the one below, or are missing or infinite." if faulty else None


def _sums_amiss(table: str, column: str, subject: Subject) -> str | None:
    sql = f"""
        WITH node AS (SELECT level, line, item, step, {column} AS whole FROM history.{table} WHERE version = $version),
        below AS (
            SELECT CASE level WHEN 'item_location' THEN 'item' WHEN 'item' THEN 'line' ELSE 'total' END AS level,
                CASE WHEN level <> 'line' THEN line END AS line,
                CASE WHEN level = 'item_location' THEN item END AS item,
                step, sum(whole) AS parts
            FROM node WHERE level <> 'total' GROUP BY 1, 2, 3, 4
        )
        SELECT below.level, coalesce(below.item, below.line, 'all lines'), below.step, whole, parts
        FROM below LEFT JOIN node ON node.level = below.level AND node.step = below.step
            AND node.line IS NOT DISTINCT FROM below.line AND node.item IS NOT DISTINCT FROM below.item
        WHERE NOT coalesce(abs(whole - parts) <= 1e-9 * parts, false)
    """
    return subject.fault(sql, f"The {{}} {column} of {{!r}} at step {{}} is {{}}, but its parts sum to {{}}.")


def _changes_amiss(subject: Subject) -> str | None:
    sql = f"""
        SELECT item, period, sum(change), plan - forecast FROM history.plan_changes WHERE version = $version
        GROUP BY line, item, location, period, plan, forecast
        HAVING NOT abs(forecast + sum(change) - plan) <= {TOLERANCE} * (sum(abs(change)) + plan)
    """
    return subject.fault(sql, "The changes to {!r} on {} sum to {}, but its plan moved by {}.")


_TOTALS = "Each line's total equals its loaded sales of the complete periods."
_FINITE, _UPWARDS = "is missing, infinite or negative.", "From locations to items to lines to the total."
_FORECAST, _PLAN = ("forecast", "forecast"), ("demand_plan", "plan")
_OF_PAPERS = ("proportions", "combination_weights")  # nothing that a planner acts on is made from these tables
CHECKS = tuple(
    Check(name, table, description, find_fault, blocking=table not in _OF_PAPERS)
    for name, table, description, find_fault in (
        ("item_totals_match_loads", "item_sales", _TOTALS, partial(_totals_differ, "item_sales")),
        ("line_totals_match_loads", "line_sales", _TOTALS, partial(_totals_differ, "line_sales")),
        ("shares_sum_to_one", "proportions", "A line's rescaled shares sum to one.", _shares_amiss),
        ("weights_sum_to_one", "combination_weights", "Where a scheme promises it.", _weights_amiss),
        ("forecasts_are_finite", "forecast", f"No forecast {_FINITE}", partial(_quantities_amiss, *_FORECAST)),
        ("quantiles_never_cross", "forecast_quantiles", "Nor is one negative or infinite.", _quantiles_amiss),
        ("forecasts_add_up", "forecast", _UPWARDS, partial(_sums_amiss, *_FORECAST)),
        ("plans_are_finite", "demand_plan", f"No plan {_FINITE}", partial(_quantities_amiss, *_PLAN)),
        ("plans_add_up", "demand_plan", _UPWARDS, partial(_sums_amiss, *_PLAN)),
        ("changes_add_up", "plan_changes", "They lead from the forecast to the plan.", _changes_amiss),
    )
)
