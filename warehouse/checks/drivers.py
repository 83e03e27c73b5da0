"""What must hold of the drivers' effects, and of the parts that they give a forecast."""

from shelfcast.warehouse.checks.contract import Check, Subject


def _parts_amiss(subject: Subject) -> str | None:
    sql = """
        WITH parts AS (
            SELECT line, item, location, step, sum(quantity) AS added, sum(abs(quantity)) AS size
            FROM history.forecast_parts WHERE version = $version GROUP BY ALL
        )
        SELECT parts.item, parts.step, added, forecast FROM parts JOIN history.forecast AS whole
            ON version = $version AND whole.line = parts.line AND whole.item = parts.item AND whole.step = parts.step
            AND whole.location IS NOT DISTINCT FROM parts.location
        WHERE NOT coalesce(abs(added - forecast) <= 1e-9 * size, false)
    """
    return subject.fault(sql, "The parts of {!r} at step {} sum to {}, and its forecast is {}.")


def _effects_amiss(subject: Subject) -> str | None:
    sql = """
        SELECT driver, item FROM history.driver_effects WHERE version = $version AND NOT coalesce(
            isfinite(effect) AND effect >= -1 AND standard_error >= 0 AND own_share BETWEEN 0 AND 1, false)
    """
    return subject.fault(sql, "The effect of {!r} on {!r} is not a possible one.")


CHECKS = (
    Check("parts_add_up", "forecast_parts", "The baseline and the drivers' parts make the forecast.", _parts_amiss),
    Check("effects_are_possible", "driver_effects", "Each is finite, and takes no more than all.", _effects_amiss),
)
