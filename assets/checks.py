"""The warehouse's checks, as Dagster's."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from shelfcast.running.build import Build, require_sound
from shelfcast.warehouse.checks import checks_of

Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]


def check_specs(table: dg.AssetKey, partitions: dg.PartitionsDefinition[Any] | None) -> list[dg.AssetCheckSpec]:
    """Without partitions of its own, a check's latest result would hide an earlier origin's failure."""
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            dg.AssetCheckSpec(
                each.name, asset=table, description=each.description, blocking=each.blocking, partitions_def=partitions
            )
            for each in checks_of(table.path[-1])
        ]


def checked(context: dg.AssetExecutionContext, build: Build, table: dg.AssetKey) -> Iterator[dg.AssetCheckResult]:
    """A check that was not selected still runs, and still blocks."""
    results = build.check([table.path[-1]])
    for check, passed, detail in results:
        if dg.AssetCheckKey(table, check.name) in context.selected_asset_check_keys:
            severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
            yield dg.AssetCheckResult(
                asset_key=table, check_name=check.name, passed=passed, severity=severity, description=detail
            )
    require_sound(results)
