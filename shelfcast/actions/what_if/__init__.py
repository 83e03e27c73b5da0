"""What a planner's unsaved edits would do to the plan and to the orders.

    what_if = WhatIf(home)                       # slow: make it in the background, and anew once `is_current` is false
    effect = what_if.effect(Edits.from_rows([{"kind": "adjustment", "item": "Mug", "period": "2027-03-01", "set": 90}]))
    effect.plan.totals                           # quick
    effect.orders.units                          # slower, and worked out only when asked for
    save_edits(home, edits, reason="trade fair", seen=effect.seen, key=key)

The figures come from the stages that a run uses, so they are those that will be published. A promotion takes
longest, since the drivers' lift is worked out again at every past origin: seconds, with years of weekly prices.
"""

from shelfcast.actions.what_if.drivers import Driver
from shelfcast.actions.what_if.effects import Effect, WhatIf
from shelfcast.actions.what_if.order_effect import Change, OrderEffect
from shelfcast.actions.what_if.plan_effect import PlanEffect

__all__ = ["Change", "Driver", "Effect", "OrderEffect", "PlanEffect", "WhatIf"]
