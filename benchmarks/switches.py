"""Patches that switch off one rule of cleaning, of the blend or of the error model."""

from functools import partial
from unittest.mock import patch

from shelfcast.pipeline.cleaning import reading
from shelfcast.pipeline.forecast.blend import recommend, suited
from shelfcast.pipeline.forecast.uncertainty.rules import RULES

NO_LIMIT, NOTHING = 1e6, 1e-9  # zero itself would be divided by zero
LIMITS = ("largest_", "off_season", "history_errors")  # the other rules of the error model are off at zero


def without_cleaning_rule(name):
    left = [rule for rule in reading.rules() if rule.apply.__name__ != name]
    return patch.object(reading, "rules", lambda: left)


def without_blend_rule(name):
    def left(is_yearly):
        return suited.Rules(*([rule for rule in step if rule.__name__ != name] for step in suited.rules(is_yearly)))

    return patch.object(recommend, "rules", left)


def without_error_rule(name):
    neutral = False if getattr(RULES, name) is True else NO_LIMIT if name.startswith(LIMITS) else NOTHING
    return patch.dict(vars(RULES), {name: neutral})


SWITCHES = {
    stage: {name: partial(without, name) for name in names}
    for stage, without, names in (
        ("cleaning", without_cleaning_rule, [rule.apply.__name__ for rule in reading.rules()]),
        ("blend", without_blend_rule, [rule.__name__ for step in suited.rules(is_yearly=True) for rule in step]),
        ("errors", without_error_rule, vars(RULES)),
    )
}
