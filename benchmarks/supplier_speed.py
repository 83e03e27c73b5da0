"""What minimum values, loads and a budget add to the time of the orders: `python -m benchmarks.supplier_speed`.

The forecast is made once, and cheaply. Each case then remakes the order tables, as a new stock file does.
"""

import argparse
import time

import numpy as np
import polars as pl

import shelfcast
from benchmarks.catalogues import catalogue
from benchmarks.markdown import print_table
from shelfcast.config import Config
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.sources.planner_frames import given_in_memory

CHEAP = {"horizon": 6, "models": ["single_smoothing"], "methods": ["A"], "backtest": {"origins": 4}}
TABLES = ("orders", "supplier_orders", "stock_targets", "stock_projection")


class Remembering(Keeper):
    """Holds the forecast from case to case."""

    def __init__(self):
        super().__init__()
        self.held = {}

    def kept(self, asset, make):
        if asset.name not in self.held:
            self.held[asset.name] = make()
        return self.held[asset.name]


def files_for(panel, suppliers):
    random, count = np.random.default_rng(0), panel.keys.height
    level = np.asarray(panel.sales[:, -12:]).mean(axis=1)
    items = panel.keys.select("item").with_columns(
        supplier=pl.Series([f"S{each}" for each in random.integers(suppliers, size=count)]),
        unit_cost=random.uniform(1, 20, count).round(2),
        pack=random.choice([1, 6, 12, 24], count),
        weight=random.uniform(0.2, 5, count).round(2),
    )
    return {"items": items, "stock": items.select("item", on_hand=(level * random.uniform(0, 4, count)).round())}


def limits_for(orders, items):
    """Every limit binds: half of the suppliers have a minimum above their order, and the others ship whole loads."""
    sums = orders.join(items.select("item", "weight"), on="item").group_by("supplier")
    sums = sums.agg(pl.sum("value"), weight=(pl.col("quantity") * pl.col("weight")).sum()).sort("supplier")
    has_minimum = pl.int_range(pl.len()) % 2 == 0
    return sums.select(
        "supplier",
        order_days=pl.when(pl.int_range(pl.len()) % 3 == 0).then(pl.lit("first Mon")),
        minimum_value=pl.when(has_minimum).then((1.5 * pl.col("value")).round()),
        load_weight=pl.when(~has_minimum).then((pl.col("weight") / 2.6).ceil()),
    )


def timed(panel, files, keeper, budget=None):
    """The least processor time of three runs, and the orders."""
    given, _ = given_in_memory(Config(**CHEAP, stock={"budget": budget}), panel, files)
    times = []
    for _ in range(3):
        run = Evaluation(panel, given.settings, given.sources(panel.calendar), keeper=keeper)
        run["plan"], run["uncertainty"]
        started = time.process_time()
        for table in TABLES:
            list(run.pieces(table))
        times.append(time.process_time() - started)
    return min(times), run.frame("orders")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--suppliers", type=int, default=500)
    arguments = parser.parse_args()
    panel = shelfcast.forecast(catalogue(arguments.series, 24), settings=CHEAP)._evaluation["item_sales"]
    files, keeper = files_for(panel, arguments.suppliers), Remembering()
    plain, orders = timed(panel, files, keeper)
    bound, budget = files | {"suppliers": limits_for(orders, files["items"])}, 0.7 * orders["value"].sum()
    cases = {
        "No terms": plain,
        "Minimums and loads": timed(panel, bound, keeper)[0],
        "A budget": timed(panel, files, keeper, budget)[0],
        "All three": timed(panel, bound, keeper, budget)[0],
    }
    rows = [(name, f"{seconds:.2f}", f"{seconds - plain:.2f}") for name, seconds in cases.items()]
    print_table("Processor time of the order tables", ["Case", "Seconds", "Added"], rows)


if __name__ == "__main__":
    main()
