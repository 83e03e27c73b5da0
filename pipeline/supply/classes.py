"""ABC classes: the few series that make most of the turnover, the middle, and the long tail."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.settings.stock import CLASSES
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, SERIES, Column, Table, labels
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.requirements.kits import KitDemand

CLASS_LIMITS = (0.80, 0.95)  # of the turnover: that of the A series, and of the A and B series
_PRICED = 0.5  # of the series, for the others to be weighed at the median cost


@dataclass(frozen=True)
class Classes:
    """A row for each series of the plan."""

    keys: pl.DataFrame
    units: Floats
    """In a year."""
    unit_cost: Floats
    """NaN where it is unknown."""
    weight: Floats
    """What a unit counts for when series are compared: its cost, or 1 for all where few costs are known."""
    abc_class: Ints


def classes_of(turnover: Floats) -> Ints:
    """0, 1 or 2, by the share of all larger series. Equal series are in the same class."""
    falling = -np.sort(-turnover)
    larger = np.append(0.0, falling.cumsum())[np.searchsorted(-falling, -turnover)]
    return np.searchsorted(CLASS_LIMITS, ratio(larger, turnover.sum(), otherwise=1.0), side="right")


def last_year(tree: Tree) -> Floats:
    """Each series' units."""
    return np.maximum(tree.sales[: tree.series_count, -tree.calendar.facts.year_length :].sum(axis=1), 0.0)


def classify(tree: Tree, plan: Plan, raw_items: pl.DataFrame | None, kit_demand: KitDemand | None = None) -> Classes:
    """A series that has not sold for a whole year yet is made up to one at the rate of its plan.

    A part also has the units that go into kits.
    """
    year, count = tree.calendar.facts.year_length, tree.series_count
    age = np.append(tree.calendar.length - tree.first_sale[:count], 0)[plan.known]
    units = np.append(last_year(tree), 0.0)[plan.known] + np.maximum(year - age, 0) * plan.plan[:, :year].mean(axis=1)
    units = kit_demand.with_needs(units) if kit_demand else units
    cost = fact_of(raw_items, plan.keys, "unit_cost").to_numpy()
    priced = cost > 0
    weight = np.where(priced, cost, np.median(cost[priced])) if priced.mean() >= _PRICED else np.ones(len(units))
    return Classes(plan.keys, units, cost, weight, classes_of(units * weight))


def abc_classes(classes: Classes) -> Iterator[pl.DataFrame]:
    turnover = classes.units * classes.weight
    yield classes.keys.with_columns(
        abc_class=labels(CLASSES, classes.abc_class),
        units=classes.units,
        value=classes.units * classes.unit_cost,
        unit_cost=classes.unit_cost,
        share=ratio(turnover, turnover.sum(), otherwise=0.0),
    )


ASSETS = (
    Intermediate("classes", "Each series' yearly turnover and ABC class.", classify, kept=False),
    Table(
        name="abc_classes",
        description="Each series' class by turnover: at cost if half of the series have a cost, and else in units.",
        columns=ORIGIN
        | SERIES
        | {
            "abc_class": Column(pl.String, "`A`, `B` or `C`: among the first 80%, the next 15% or the rest"),
            "units": Column(
                pl.Float64, "The last year's sales, with those in kits. The plan fills out a shorter history"
            ),
            "value": Column(pl.Float64, "`units` times the unit cost; null without a cost"),
            "share": Column(pl.Float64, "Its share of all turnover. A missing cost counts as the median"),
            "unit_cost": Column(pl.Float64, "From the item file"),
        },
        compute=abc_classes,
    ),
)
