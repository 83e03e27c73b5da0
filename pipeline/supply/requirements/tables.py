"""The table of all that each series' stock must serve."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Table, number_columns
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.network.routes import routes_of, summed_up
from shelfcast.pipeline.supply.requirements.kits import kit_demand
from shelfcast.pipeline.supply.requirements.own_demand import OwnDemand, own_demand


def requirements(
    plan: Plan, own_demand: OwnDemand, raw_locations: pl.DataFrame | None, raw_items: pl.DataFrame | None, horizon: int
) -> Iterator[pl.DataFrame]:
    """A kit is made where it sells, so only its parts come from a source."""
    routes = routes_of(plan.keys, raw_locations, raw_items)
    added = (0, routes.keys.height - plan.keys.height)
    own = {"plan": plan.plan, "customer_orders": own_demand.customer_orders, "kits": own_demand.kits}
    parts = {name: np.pad(each[:, :horizon], (added, (0, 0))) for name, each in own.items()}
    local, is_kit = (
        np.sum(list(parts.values()), axis=0),
        routes.keys["item"].is_in(plan.keys["item"].filter(own_demand.is_kit).implode()).to_numpy(),
    )
    parts["total"] = summed_up(np.where(is_kit, NO_ROW, routes.source), local)
    parts["locations"] = parts["total"] - local
    rows = routes.keys.select(SERIES_KEYS).with_columns(pl.Series(name, each) for name, each in parts.items())
    yield rows.filter(~is_kit | (np.arange(rows.height) < plan.keys.height))


_COLUMNS = number_columns(
    plan="As in `demand_plan`",
    customer_orders="Customers' orders above the plan, plus all `extra` orders",
    kits="Units needed as parts of kits, after finished kits in stock are used",
    locations="The period's demand at the locations that it supplies, ignoring their stock",
    total="The sum of the four columns above",
)

KIT_DEMAND = Intermediate("kit_demand", "The plan, with what the kits' plans need of parts.", kit_demand, kept=False)
OWN_DEMAND = Intermediate("own_demand", "Each series' open and firm demand.", own_demand, kept=False)
TABLE = Table(
    name="requirements",
    description="All demand on each series' stock, even if the stock file has no row for it.",
    columns=ORIGIN | PERIOD | STEP | SERIES | _COLUMNS,
    compute=requirements,
    packed=tuple(_COLUMNS),
    compact=True,
)
