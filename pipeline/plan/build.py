"""The plan: the forecast with the item file's changes, and then the planner's adjustments."""

from dataclasses import dataclass

import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.plan.adjustments import ADJUSTMENT_SCHEMA
from shelfcast.pipeline.plan.item_plan import ItemPlan
from shelfcast.pipeline.plan.replacements import succession_of
from shelfcast.pipeline.plan.states import adjusted

_CHANGES = pl.Schema({"adjustment": pl.Int64(), "cell": pl.Int64(), "change": pl.Float64()})


@dataclass(frozen=True)
class Plan:
    """Arrays are series by step, for all the steps that are shown or that stock must cover."""

    keys: pl.DataFrame
    """Those of the sales' series and of the items not sold yet, sorted. `with_groups` may have added a column."""
    known: Ints
    """Each series' row in the sales; -1 if it has none."""
    forecast: Floats
    plan: Floats
    has_end: Bools
    """By series: it stops within those steps."""
    launch: Floats
    """The first day of selling, as in `Lives`."""
    stop: Floats
    predecessor: Ints
    """For a series with under a year of sales: the row in the plan of the largest one that it replaces, else -1."""
    inherited: Floats
    """Its units for each unit of that predecessor."""
    changes: pl.DataFrame
    """`adjustment, cell, change`. Cells count along the steps of one series after another."""
    adjustments: pl.DataFrame
    """As entered, with `first` (the step, from 0) and `state`."""


def plan(item_plan: ItemPlan, raw_adjustments: pl.DataFrame | None) -> Plan:
    lives, base = item_plan.lives, item_plan.plan
    made, entered = adjusted(lives, base, ADJUSTMENT_SCHEMA.to_frame() if raw_adjustments is None else raw_adjustments)
    predecessor, inherited = succession_of(lives)
    return Plan(
        keys=lives.keys,
        known=lives.known,
        forecast=item_plan.forecast,
        plan=made.plan.reshape(base.shape),
        has_end=lives.stop < lives.edges(base.shape[1])[-1],
        launch=lives.launch,
        stop=lives.stop,
        predecessor=predecessor,
        inherited=inherited,
        changes=pl.concat([_CHANGES.to_frame(), *made.changes]),
        adjustments=entered,
    )
