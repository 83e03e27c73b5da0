"""The table of all that each series' stock must serve."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Table, number_columns
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.requirements.kits import kit_demand
from shelfcast.pipeline.supply.requirements.own_demand import OwnDemand, own_demand


def requirements(plan: Plan, own_demand: OwnDemand, horizon: int) -> Iterator[pl.DataFrame]:
    own = {"plan": plan.plan, "customer_orders": own_demand.customer_orders, "kits": own_demand.kits}
    parts = {name: each[:, :horizon] for name, each in own.items()}
    parts["locations"] = np.zeros_like(parts["plan"])
    parts["total"] = np.sum(list(parts.values()), axis=0)
    yield plan.keys.select(SERIES_KEYS).with_columns(pl.Series(name, each) for name, each in parts.items())


_COLUMNS = number_columns(
    plan="As in `demand_plan`",
    customer_orders="What customers' orders add: the part that exceeds the plan, and those that are `extra`",
    kits="What kits need of it, beyond those that are in stock",
    locations="What the locations that it supplies need of it",
    total="Their sum",
)

KIT_DEMAND = Intermediate("kit_demand", "The plan, with what the kits' plans need of parts.", kit_demand, kept=False)
OWN_DEMAND = Intermediate("own_demand", "Each series' open and firm demand.", own_demand, kept=False)
TABLE = Table(
    name="requirements",
    description="All that a stock must serve, for every series, with a stock row or not.",
    columns=ORIGIN | PERIOD | STEP | SERIES | _COLUMNS,
    compute=requirements,
    packed=tuple(_COLUMNS),
    compact=True,
)
