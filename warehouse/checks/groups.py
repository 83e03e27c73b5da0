"""Every grouping splits the same total."""

from functools import partial

from shelfcast.warehouse.checks.contract import Check, Subject


def _sums_amiss(table: str, whole: str, column: str, subject: Subject) -> str | None:
    sql = f"""
        SELECT grouping, step, sum(part.{column}), total.{column}
        FROM history.{table} AS part JOIN history.{whole} AS total USING (version, step)
        WHERE version = $version AND total.level = 'total' GROUP BY grouping, step, total.{column}
        HAVING NOT coalesce(abs(sum(part.{column}) - total.{column}) <= 1e-9 * total.{column}, false)
            OR min(part.{column}) < 0
    """
    return subject.fault(sql, f"The {column}s by {{!r}} at step {{}} sum to {{}} and not {{}}, or one is negative.")


def _members_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT grouping, item FROM history.group_members WHERE version = $version
        GROUP BY grouping, line, item, location HAVING count(*) > 1
    """
    return subject.fault(sql, "{1!r} is in several groups of {0!r}.")


_TO_THE_TOTAL = "In every grouping, to the total; none is negative."
_FORECASTS = partial(_sums_amiss, "group_forecast", "forecast", "forecast")
_PLANS = partial(_sums_amiss, "group_plan", "demand_plan", "plan")
CHECKS = (
    Check("groups_do_not_overlap", "group_members", "A series is in one group of a grouping.", _members_amiss, True),
    Check("groups_add_up", "group_forecast", _TO_THE_TOTAL, _FORECASTS, True),
    Check("group_plans_add_up", "group_plan", _TO_THE_TOTAL, _PLANS, True),
)
