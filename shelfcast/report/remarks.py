"""The warnings and notes that a run prints, and the notice that a forecast is behind its sales."""

from shelfcast.report import words
from shelfcast.report.source import Source
from shelfcast.warehouse.checks.plausibility import FRESHNESS, late_orders, late_sales

_FAULTS = """
    SELECT detail FROM checks WHERE NOT passed AND name <> $freshness
        AND (origin = $origin OR origin IS NULL AND $is_latest) ORDER BY origin NULLS FIRST, name
"""
_ORDER_DAYS = "SELECT min(order_date) AS first, max(order_date) AS last FROM orders WHERE origin = $origin"
# A forecast may be reused for a later version of the sales, so it is current if either digest is that of today's sales.
_SALES_NOW = """
    SELECT shown.last_period, shown.last_period IN (SELECT origin FROM origins) AS is_forecast,
        sales.sales_digest NOT IN (
            SELECT sales_digest FROM stored.versions
            WHERE version IN ($version, (SELECT sales_version FROM stored.versions WHERE version = $version))
        ) AS has_changed
    FROM sales_calendar AS shown JOIN stored.versions AS sales USING (version)
"""
# Not those of later loads, nor of an earlier cycle's stock.
_NOTES = """
    SELECT note FROM stored.notes
    WHERE version = $version OR $is_latest AND version IN (SELECT version FROM sales_calendar)
        OR load IN (SELECT load FROM loads WHERE withdrawn_at IS NULL AND first_date < $after)
        OR load IN (
            SELECT load FROM planner_loads WHERE withdrawn_at IS NULL AND coalesce(known_from, $after) <= $after
                AND (kind NOT IN ('stock', 'open_orders') OR coalesce(known_from, $after) = $after)
        )
    ORDER BY load DESC NULLS FIRST, rowid
"""


def read_warnings(source: Source, fresh_days: int | None) -> list[str]:
    """Those on the sales are about their last period, so an earlier origin has none."""
    faults = source.rows(_FAULTS, freshness=FRESHNESS.name, is_latest=source.is_latest)["detail"].to_list()
    if not source.is_latest or source.generated:
        return faults
    first, last = source.rows(_ORDER_DAYS).row(0)
    return list(filter(None, [late_sales(source.calendar, fresh_days), *faults, first and late_orders(first, last)]))


def newer_sales(source: Source) -> str | None:
    """A notice if the home has later or corrected sales that this forecast did not use. It names no command."""
    last, is_forecast, has_changed = source.rows(_SALES_NOW, version=source.version).row(0)
    remedy = "A new run brings the plan and the orders up to date."
    if last > source.calendar.last:
        used, loaded = (words.period_phrase(day, source.calendar) for day in (source.calendar.last, last))
        remedy = "There is a later forecast to plan and order from." if is_forecast else remedy
        return f"Newer sales are loaded, up to {loaded}. This forecast used sales up to {used}. {remedy}"
    return f"The sales have changed since this forecast was made. {remedy}" if has_changed else None


def read_notes(source: Source) -> list[str]:
    notes = source.rows(_NOTES, version=source.version, is_latest=source.is_latest, after=source.period(1))
    return notes["note"].unique(maintain_order=True).to_list()
