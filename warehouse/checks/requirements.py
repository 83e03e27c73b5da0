"""What a stock must serve adds up."""

from shelfcast.warehouse.checks.contract import Check, Subject

_FAULTS = """
    SELECT item FROM (
        SELECT item, unnest(_plan)::DOUBLE AS planned, unnest(_customer_orders) AS ordered, unnest(_kits) AS in_kits,
            unnest(_locations) AS supplied, unnest(_total) AS amount FROM $stored.requirements
    ) WHERE NOT coalesce(isfinite(amount) AND least(planned, ordered, in_kits, supplied) >= 0
        AND abs(planned + ordered + in_kits + supplied - amount) <= 1e-5 * amount + 1e-9, false)
"""


def _requirements_amiss(subject: Subject) -> str | None:
    return subject.fault(_FAULTS, "The requirements of {!r} are negative, or do not add up.")


_ADDS_UP = "No part is negative, and the total is their sum."
CHECKS = (Check("requirements_add_up", "requirements", _ADDS_UP, _requirements_amiss),)
