"""What each series must serve at its own location: an uncertain part, and a firm one with dates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.orders.timeline import Timeline
from shelfcast.pipeline.supply.requirements.counts import counts_of
from shelfcast.pipeline.supply.requirements.customer_orders import (
    FIRM_SCHEMA,
    HAIR,
    owed_already,
    placed,
    unsold,
    used_up,
)
from shelfcast.pipeline.supply.requirements.kit_stock import to_make
from shelfcast.pipeline.supply.requirements.kits import KitDemand


@dataclass(frozen=True)
class OwnDemand:
    """By series of the plan, and arrays of two dimensions by its steps too."""

    open: Floats
    """The plan that customers' orders have not used up, and what kits need of it. This is what has safety stock.

    Like the plan, it is for whole periods: spread evenly, it is right from the stock's date on.
    """
    firm: pl.DataFrame
    """`series, due, quantity`, sorted: what is needed on its own day, which is never before the stock's date.

    It leaves out what the stock file has among its backorders, and may reach beyond the plan's steps.
    """
    is_kit: Bools
    """A kit is not bought. Its parts are."""
    errs_as: Ints
    """The series whose forecast errors stand for its own: itself, or the kit that makes most of its demand."""
    errs_times: Floats
    """Its units in one of those."""
    customer_orders: Floats
    """What they add to the plan."""
    kits: Floats
    """What kits need of it, open and firm."""

    def stops(self, plan: Plan, timeline: Timeline) -> Floats:
        """As in the plan, but a part that is no longer sold alone goes on for as long as kits need it."""
        is_after = np.arange(self.open.shape[1]) >= timeline.time_of_days(plan.stop)[:, None]
        return np.where((is_after & (self.kits > 0)).any(axis=1), np.inf, plan.stop)

    def to_stock_next(self) -> Floats:
        """By series: the next period's open demand and all that is firm. A kit needs no stock."""
        firm = np.bincount(self.firm["series"].to_numpy(), self.firm["quantity"].to_numpy(), len(self.open))
        return (self.open[:, 0] + firm) * ~self.is_kit

    def is_only_ordered(self, plan: Plan) -> Bools:
        """By series: its item has never sold, and nothing but a customer's order asks for it."""
        is_ordered = np.isin(np.arange(len(self.open)), self.firm["series"].to_numpy())
        if not is_ordered.any():
            return is_ordered
        has_more = (plan.known >= 0) | self.is_kit | self.open.any(axis=1) | self.kits.any(axis=1)
        return is_ordered & ~plan.keys["item"].is_in(plan.keys["item"].filter(has_more).implode()).to_numpy()

    @classmethod
    def of_plan(cls, plan: Plan) -> "OwnDemand":
        """With no customers' orders and no kits."""
        count, nothing = plan.keys.height, np.zeros(plan.plan.shape)
        each_its_own = (np.zeros(count, np.bool_), np.arange(count), np.ones(count))
        return cls(plan.plan, FIRM_SCHEMA.to_frame(), *each_its_own, nothing, nothing)


def own_demand(
    tree: Tree,
    plan: Plan,
    kit_demand: KitDemand,
    raw_customer_orders: pl.DataFrame | None,
    sold_extras: pl.DataFrame,
    raw_stock: pl.DataFrame | None,
    raw_locations: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
) -> OwnDemand:
    demand, firm = plan.plan, FIRM_SCHEMA.to_frame()
    added = of_kits = np.zeros(demand.shape)
    if raw_customer_orders is not None or kit_demand.tiers:
        counts = counts_of(plan, raw_stock, Timeline(tree.calendar), raw_locations, raw_items)
        if raw_customer_orders is not None:
            orders = placed(unsold(raw_customer_orders, sold_extras), plan, counts)
            firm, used = orders.select("series", due="needed", quantity="quantity"), used_up(orders, plan, counts)
            demand, added = (demand - ratio(used, counts.left, otherwise=0.0)).clip(0), counts.by_step(firm) - used
        for tier in kit_demand.tiers:
            made = to_make(np.unique(tier.kit), demand, firm, counts)
            of_kits = of_kits + tier.needs((plan.plan + added + of_kits + made.change).clip(0))
            demand, firm = demand + tier.needs(made.open), pl.concat([firm, tier.firm_needs(made.firm)])
            firm = firm.with_columns(due=np.maximum(firm["due"].to_numpy(), counts.day[firm["series"].to_numpy()]))
        firm = firm.with_columns(pl.col("quantity") - owed_already(firm, counts)).filter(pl.col("quantity") > HAIR)
        firm = firm.group_by("series", "due", maintain_order=True).agg(pl.sum("quantity")).sort("series", "due")
    errors = kit_demand.errs_as, kit_demand.errs_times
    return OwnDemand(demand, firm, kit_demand.is_kit, *errors, added.clip(0), of_kits)
