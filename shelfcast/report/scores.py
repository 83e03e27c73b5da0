"""How the forecast, its rivals and the reorder points did in the backtest."""

from typing import Any

from shelfcast.report.source import Source
from shelfcast.report.words import FAMILIES

_SCORES = "SELECT family, method, series, mae_vs_naive, beats_naive FROM {} WHERE level = $level"
# A forecast from an earlier release has these figures among the studies alone.
_BACKTEST = """
    SELECT level, mae, mae_vs_naive, mae_vs_seasonal_naive FROM (
        FROM forecast_accuracy UNION ALL BY NAME
        FROM accuracy_summary ANTI JOIN forecast_accuracy USING (origin) WHERE method = 'recommended'
    ) WHERE origin = $origin AND mae_vs_naive IS NOT NULL
"""
_SERVICE = "SELECT measure, level, asked, reached FROM service_levels WHERE origin = $origin AND reached IS NOT NULL"


def read_backtest(source: Source) -> dict[str, dict[str, Any]]:
    """The forecast's errors by level. One is left out if the naive forecast made no error to compare with."""
    return source.rows(_BACKTEST).rows_by_key("level", named=True, unique=True)


def methods_by_family(source: Source, level: str) -> dict[str, list[dict[str, Any]]]:
    """Best first."""
    scores = source.rows(_SCORES.format(source.study("accuracy_summary").rows), level=level)
    found = scores.drop_nulls("mae_vs_naive").sort("mae_vs_naive", "method").rows_by_key("family", named=True)
    return {family: found[family] for family in FAMILIES if family in found}


def read_reached(source: Source, level: str) -> dict[str, dict[str, Any]]:
    """The service level and each interval's coverage, as asked and as reached."""
    return source.rows(_SERVICE).filter(level=level).rows_by_key("measure", named=True, unique=True)
