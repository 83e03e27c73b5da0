"""From the demand for kits to that for their parts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.kits import in_tiers


class Tier(NamedTuple):
    """Each series of a kit, with that of a part at the same location, and the part's units in one kit."""

    kit: Ints
    part: Ints
    quantity: Floats

    def needs(self, of_kits: Floats) -> Floats:
        """Series by step, from the same for the kits."""
        return sum_by(of_kits[self.kit] * self.quantity[:, None], self.part, len(of_kits))

    def firm_needs(self, firm: pl.DataFrame) -> pl.DataFrame:
        links = pl.DataFrame({"series": self.kit, "part": self.part, "each": self.quantity})
        rows = firm.join(links, on="series", maintain_order="left_right")
        return rows.select(series="part", due="due", quantity=pl.col("quantity") * pl.col("each"))


@dataclass(frozen=True)
class KitDemand:
    """By series of the plan, before any stock or customer's order."""

    tiers: list[Tier]
    """A kit comes after all that hold it."""
    is_kit: Bools
    demand: Floats
    """Series by step: the plan, and what the plans of kits need."""
    errs_as: Ints
    """The series whose forecast errors stand for its own: itself, or the kit that makes most of its demand."""
    errs_times: Floats
    """Its units in one of those."""

    def with_needs(self, units: Floats) -> Floats:
        """Any figure by series, with what the kits' figures need of each."""
        for tier in self.tiers:
            units = units + tier.needs(units[:, None])[:, 0]
        return units


def kit_demand(plan: Plan, raw_kits: pl.DataFrame | None) -> KitDemand:
    count, demand = plan.keys.height, plan.plan
    is_kit, errs_as, errs_times = np.zeros(count, np.bool_), np.arange(count), np.ones(count)
    tiers = [] if raw_kits is None else [_tier(rows, plan.keys) for rows in in_tiers(raw_kits)]
    tiers, most = [tier for tier in tiers if len(tier.kit)], demand.sum(axis=1)
    for tier in tiers:
        is_kit[tier.kit] = True
        volume = demand[tier.kit].sum(axis=1) * tier.quantity
        falling = np.argsort(-volume, kind="stable")
        largest = falling[np.unique(tier.part[falling], return_index=True)[1]]
        kit, part, quantity = (each[largest[volume[largest] > most[tier.part[largest]]]] for each in tier)
        errs_as[part], errs_times[part] = errs_as[kit], errs_times[kit] * quantity
        np.maximum.at(most, tier.part, volume)
        demand = demand + tier.needs(demand)
    return KitDemand(tiers, is_kit, demand, errs_as, errs_times)


def _tier(rows: pl.DataFrame, keys: pl.DataFrame) -> Tier:
    series = keys.select("item", "location", part=pl.int_range(pl.len()))
    kits = series.select("location", kit="item", series="part").join(rows, on="kit")
    parts = series.unique(["item", "location"], keep="first")
    links = kits.join(parts, on=["item", "location"], nulls_equal=True).sort("series", "part")
    return Tier(*(links[each].to_numpy(writable=True) for each in ("series", "part", "quantity")))
