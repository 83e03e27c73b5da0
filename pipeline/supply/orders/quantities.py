"""From the rule's target to the quantity: what can still be sold, what is worth its pack, and what fits."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.supply.orders import least_cost
from shelfcast.pipeline.supply.orders.outlook import HAIR, Outlook
from shelfcast.pipeline.supply.orders.rounding import Lots, in_units, orders_for
from shelfcast.pipeline.supply.orders.rule import Rule


class Quantities(NamedTuple):
    """By stock. Each target is at most the one before, and the reason names what came off."""

    full_target: Floats
    saleable_target: Floats
    paying_target: Floats
    target: Floats
    quantity: Floats


def quantities(rule: Rule, targets: Floats, needed: Demand, lots: Lots, ahead: Outlook, usable: Floats) -> Quantities:
    """`targets` and `needed` are the rule's, and `usable` is the position without what is late."""
    is_lost, no_order = ~rule.terms.waits, np.maximum(usable, 0.0)
    full = in_units(np.maximum(targets, 0.0), lots.unit)
    # Where sales are lost a target can be the position itself, which rounding must not turn into an order.
    full = np.where(is_lost & (targets <= usable * (1 + 1e-6)), np.minimum(full, no_order), full)
    saleable = np.where(is_too_late(rule) | lots.is_discontinued, np.minimum(full, no_order), full)
    paying = _without_idle_pack(rule, needed, lots, ahead, saleable, usable)
    quantity = orders_for(lots, paying - usable, ahead.need, ahead.room).round(9)
    target = np.where(lots.is_discontinued, paying, np.minimum(paying, (usable + quantity).round(9)))
    return Quantities(full, saleable, paying, target, quantity)


def is_too_late(rule: Rule) -> Bools:
    """Today's order would find nothing to be sold to in its cycle."""
    is_over = (rule.cycles.arrival >= rule.plan.closes - HAIR) | (~rule.terms.waits & (rule.cycle_demand == 0))
    return (is_over & (rule.withdrawn == 0)) | (rule.cycles.arrival >= rule.cycles.end - HAIR)


def _without_idle_pack(
    rule: Rule, needed: Demand, lots: Lots, ahead: Outlook, target: Floats, usable: Floats
) -> Floats:
    """For the least cost, a last pack or a minimum that holds only safety stock must pay for itself."""
    upper = orders_for(lots, target - usable, ahead.need, np.full(len(target), np.inf))
    lower = np.where(upper - lots.pack >= lots.minimum, upper - lots.pack, 0.0)
    is_idle = rule.terms.by_cost & ~rule.terms.waits & (usable + upper > target + HAIR) & (lower >= ahead.need)
    if is_idle.any():
        is_idle &= ~least_cost.pays(needed, rule.terms, usable + lower, usable + upper)
    return np.where(is_idle, np.minimum(target, (usable + lower).round(9)), target)
