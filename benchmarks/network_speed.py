"""Stores under three warehouses, against the same stock without a network: `python -m benchmarks.network_speed`.

Each case is a whole `shelfcast run` with a new stock file, on a home that has its forecast. It needs Linux.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.catalogues import catalogue
from benchmarks.markdown import print_table
from benchmarks.speed import SHELFCAST, cost_of

STORES, WAREHOUSES = 100, 3
CHEAP = 'models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n[stock]\nlead_time = "3w"\n'


def files_for(series):
    """Weekly sales, four counts of them, and the routes."""
    row = pl.col("item").cast(pl.String).str.slice(1).cast(pl.Int64)
    sales = catalogue(series, 30, line_size=50 * STORES, source="frat")
    sales = sales.with_columns(
        pl.col("quantity").round(), item=pl.format("I{}", row // STORES), location=pl.format("S{}", row % STORES)
    )
    stores = np.arange(STORES)
    routes = pl.DataFrame(
        {"location": [f"S{each}" for each in stores], "source": [f"W{each % WAREHOUSES}" for each in stores]}
    )
    rates = sales.group_by("item", "location").agg(rate=pl.sum("quantity") / 30).sort("item", "location")
    above = rates.join(routes, "location").group_by("item", location="source").agg(pl.sum("rate"))
    rates, random = pl.concat([rates, above.sort("item", "location")]), np.random.default_rng(0)
    weeks = [random.lognormal(0.5, 0.8, rates.height) for _ in range(4)]
    counts = [rates.select("item", "location", on_hand=(pl.col("rate") * each).round()) for each in weeks]
    return sales, counts, routes.with_columns(lead_time=pl.lit("3d"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    sales, counts, routes = files_for(parser.parse_args().series)
    with tempfile.TemporaryDirectory() as name:
        (home := Path(name, "home")).mkdir()
        (home / "shelfcast.toml").write_text(CHEAP)

        def run(*arguments, **frames):
            for kind, frame in frames.items():
                frame.write_parquet(path := Path(name, f"{kind}.parquet"))
                arguments += (path,) if kind == "sales" else (f"--{kind}", path)
            return cost_of(*SHELFCAST, "run", *arguments, "--plan-only", "--home", home)

        run(sales=sales)
        plain = min(run(stock=each) for each in counts[:2])
        first = run(locations=routes)
        networked = min(run(stock=each) for each in counts[2:])
    cases = {"Without a network": plain, "Loading the locations": first, "With the network": networked}
    rows = [
        (case, cost, f"{cost.processor_seconds:.1f} s", f"{cost.seconds / plain.seconds:.2f}")
        for case, cost in cases.items()
    ]
    print_table("A new stock file", ["Case", "Time, peak memory", "Processor time", "Ratio"], rows)


if __name__ == "__main__":
    main()
