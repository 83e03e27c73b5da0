"""Checks on a version's tables. A failed integrity check of the sales or the forecast stops publication."""

from collections.abc import Collection

from shelfcast.warehouse.checks import (
    adjustments,
    drivers,
    groups,
    integrity,
    orders,
    plausibility,
    requirements,
    value,
)
from shelfcast.warehouse.checks.contract import Check, CheckResult, Subject

__all__ = ["CHECKS", "Check", "CheckResult", "Subject", "check_tables", "checks_of"]

CHECKS = (
    *integrity.CHECKS,
    *plausibility.CHECKS,
    *drivers.CHECKS,
    *adjustments.CHECKS,
    *requirements.CHECKS,
    *orders.CHECKS,
    *groups.CHECKS,
    *value.CHECKS,
)
_KEPT = "SELECT name, detail FROM stored.checks WHERE version = $version"
_OF_SHARED_ROWS = """
    SELECT table_name, name, detail FROM stored.materializations AS made JOIN stored.checks
    ON checks.version = rows_version WHERE made.version = $version
"""


def checks_of(table: str) -> list[Check]:
    return [check for check in CHECKS if check.table == table]


def check_tables(subject: Subject, tables: Collection[str]) -> list[CheckResult]:
    """A version never changes, so each check runs once and its outcome is kept."""
    wanted = [check for table in tables for check in checks_of(table)]
    faults = dict(subject.rows(_KEPT)) if wanted else {}
    if due := [check for check in wanted if check.name not in faults]:
        faults |= _run(subject, due)
    return [CheckResult(check, faults[check.name] is None, faults[check.name]) for check in wanted]


def _run(subject: Subject, due: list[Check]) -> dict[str, str | None]:
    """Rows that are shared with an earlier version share its outcome."""
    earlier = {(table, name): fault for table, name, fault in subject.rows(_OF_SHARED_ROWS)}
    faults, rows = {}, []
    for check in due:
        key = (check.table, check.name)
        fault = faults[check.name] = earlier[key] if key in earlier else check.find_fault(subject)
        rows.append({"name": check.name, "passed": fault is None, "blocking": check.blocking, "detail": fault})
    with subject.store.transaction():
        subject.store.insert("checks", *({"version": subject.version.number, **row} for row in rows))
    return faults
