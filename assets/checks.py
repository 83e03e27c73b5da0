"""The warehouse's checks, as Dagster's."""

import warnings
from collections.abc import Iterator
from datetime import date
from typing import Any

import dagster as dg

from shelfcast.assets.resources import work_of
from shelfcast.running.work import require_sound
from shelfcast.warehouse.checks import checks_of

Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


def check_specs(table: str, partitions: dg.PartitionsDefinition[Any] | None) -> list[dg.AssetCheckSpec]:
    """Without partitions of its own, a check's latest result would hide an earlier origin's failure."""
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            dg.AssetCheckSpec(
                each.name, asset=table, description=each.description, blocking=each.blocking, partitions_def=partitions
            )
            for each in checks_of(table)
        ]


def checked(context: dg.AssetExecutionContext, table: str, origin: date | None) -> Iterator[dg.AssetCheckResult]:
    """A check that was not selected still runs, and still blocks."""
    outcomes = work_of(context).check([table], origin)
    for check, passed, detail in outcomes:
        if dg.AssetCheckKey(dg.AssetKey(table), check.name) in context.selected_asset_check_keys:
            severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
            yield dg.AssetCheckResult(
                asset_key=table, check_name=check.name, passed=passed, severity=severity, description=detail
            )
    require_sound(outcomes)
