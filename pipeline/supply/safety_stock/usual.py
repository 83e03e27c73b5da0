"""What the plan would be if each series sold at its usual level, and not as it is forecast."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.forecast.uncertainty.persistence import periods_in_a_week
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import ErrorType
from shelfcast.pipeline.plan.build import Plan

FURTHEST = 4.0  # a forecast that is further from the usual sales than this factor counts as that far


def at_usual_level(plan: Plan, uncertainty: Uncertainty, calendar: Calendar) -> Floats:
    """Series by step. Drivers keep their lift, and days their weekly pattern. What a planner has changed stays."""
    habits, nodes, steps = uncertainty.habits, plan.known, plan.plan.shape[1]
    baseline = plan.forecast / uncertainty.lifted.factor[-1, nodes] if uncertainty.lifted else plan.forecast
    week = min(periods_in_a_week(calendar.facts.days), steps)
    sums, first = (
        np.pad(baseline.cumsum(axis=1), ((0, 0), (1, 0))),
        (np.arange(steps) - week // 2).clip(0, steps - week),
    )
    factor = ratio(habits.level[-1, nodes, None] * week, sums[:, first + week] - sums[:, first], otherwise=1.0)
    is_forecast = (plan.plan == plan.forecast) & ((nodes >= 0) & (habits.kind[-1, nodes] == ErrorType.SELLING))[:, None]
    return np.where(is_forecast, plan.plan * factor.clip(1 / FURTHEST, FURTHEST), plan.plan)
