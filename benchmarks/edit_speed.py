"""How long an edit's effect takes to show, and a save to be safe: `python -m benchmarks.edit_speed`.

The home has stock, packs, suppliers with minimums and loads, and a promotion whose effect is learnt. With `--home`, it
is kept there and used again. Processor time is that of all threads, and each figure is the median of five tries.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import network_speed
from benchmarks.catalogues import catalogue
from benchmarks.markdown import print_table
from shelfcast.actions.action import perform
from shelfcast.actions.forecasting import Run
from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import save_edits, seen_now, undo_change
from shelfcast.actions.saved_changes import saved_changes
from shelfcast.actions.what_if import WhatIf
from shelfcast.sources.published import published
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

CHEAP = 'models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n[studies]\nevery = 0\n[stock]\n'
TRIES = 5


def files_for(series, has_network):
    random = np.random.default_rng(0)
    if has_network:
        sales, (stock, *_), routes = network_speed.files_for(series)
        files = {"locations": routes, "stock": stock}
    else:
        sales = catalogue(series, 24).with_columns(pl.col("quantity").round())
        rates = sales.group_by("item").agg(pl.mean("quantity")).sort("item")
        files = {"stock": rates.select("item", on_hand=(pl.col("quantity") * random.uniform(0, 4, len(rates))).round())}
    sales = sales.with_columns(pl.col("line", "item").cast(pl.String))
    items = sales.select("item").unique().sort("item")
    count, suppliers = items.height, max(items.height // 20, 2)
    cost = random.uniform(1, 20, count).round(2)
    files["items"] = items.with_columns(
        supplier=pl.Series([f"S{each}" for each in random.integers(suppliers, size=count)]),
        lead_time=pl.Series(random.choice(["14d", "21d", "30d"], count)),
        unit_cost=cost,
        price=2 * cost,
        pack=random.choice([1, 6, 12, 24], count),
        weight=random.uniform(0.2, 5, count).round(2),
    )
    worth = sales.join(files["items"], on="item").group_by("supplier")
    worth = worth.agg(value=(pl.col("quantity") * pl.col("unit_cost")).sum() / 24).sort("supplier")
    has_minimum = pl.int_range(pl.len()) % 2 == 0
    files["suppliers"] = worth.select(
        "supplier",
        minimum_value=pl.when(has_minimum).then(pl.col("value").ceil()),
        load_weight=pl.when(~has_minimum).then((pl.col("value") / 10).ceil()),
    )
    offers = sales.select("line", "date").unique().sort("line", "date").sample(fraction=0.1, seed=0)
    files["drivers"] = offers.with_columns(promotion=1)
    sales = sales.join(files["drivers"], ["line", "date"], "left")
    lifted = (pl.col("quantity") * (1 + pl.col("promotion").fill_null(0) / 2)).round()
    return sales.with_columns(lifted).drop("promotion"), files


def make_home(path, series, has_network, budget):
    path.mkdir(parents=True, exist_ok=True)
    (path / "shelfcast.toml").write_text(CHEAP + (f"budget = {budget}\n" if budget else ""))
    if (path / "published.duckdb").exists():
        perform(Home(path), Run(), Listener())
        return
    sales, files = files_for(series, has_network)
    for kind, rows in {"sales": sales, **files}.items():
        rows.write_parquet(path / f"{kind}.parquet")
    planner_files = {kind: [path / f"{kind}.parquet"] for kind in files}
    perform(Home(path), Run(sales=[path / "sales.parquet"], planner_files=planner_files), Listener())


def cases_for(draft):
    day, series = draft.known.first_day_ahead, draft.series.select("line", "item", "location")
    days = draft.calendar.dates(6)[-6:].tolist()
    first, span = series.row(0, named=True), {"start": day, "end": days[2]}
    block = series.head(50).to_dicts()
    return {
        "One cell": [{"kind": "adjustment", **first, "period": day, "set": 5000}],
        "300 pasted cells": [
            {"kind": "adjustment", **keys, "period": each, "set": 500} for keys in block for each in days
        ],
        "A line, +10%": [{"kind": "adjustment", "line": first["line"], **span, "percent": 10}],
        "The total, +10%": [{"kind": "adjustment", **span, "percent": 10}],
        "A promotion of an item": [{"kind": "promotion", "item": first["item"], **span, "driver": "promotion"}],
        "A launch": [{"kind": "launch", "item": "New", "like": first["item"], "start": day}],
        "A stop": [{"kind": "stop", "item": first["item"], "start": days[1]}],
    }


def timed(work):
    """The result, and the processor's and the clock's seconds."""
    started = time.process_time(), time.perf_counter()
    return work(), (time.process_time() - started[0], time.perf_counter() - started[1])


def shown(tries):
    return " / ".join(f"{statistics.median(each):.2f}" for each in zip(*tries, strict=True))


def tried(home, what_if, rows):
    """The times of the plan's effect, of the orders' after that, of the save, of the list and of the undo."""

    def plan():
        effect = what_if.effect(Edits.from_rows(rows))
        return effect, effect.plan.totals, effect.plan.cells, effect.notes

    _ = what_if.effect().orders
    (effect, *_), of_plan = timed(plan)
    _, of_orders = timed(lambda: (effect.orders.suppliers, effect.orders.lines, effect.orders.transfers))
    saved, of_save = timed(lambda: save_edits(home, Edits.from_rows(rows), reason="a trial", seen=seen_now(home)))
    _, of_list = timed(lambda: saved_changes(home))
    return of_plan, of_orders, of_save, of_list, timed(lambda: undo_change(home, saved.id))[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--network", action="store_true", help="100 stores under three warehouses")
    parser.add_argument("--budget", type=float)
    parser.add_argument("--home", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        home = Home(arguments.home or Path(folder))
        make_home(home.path, arguments.series, arguments.network, arguments.budget)
        what_if, made = timed(lambda: WhatIf(home))
        rows = [
            (name, *map(shown, zip(*(tried(home, what_if, edits) for _ in range(TRIES)), strict=True)))
            for name, edits in cases_for(published(home).draft).items()
        ]
    titles = ["Edit", "The plan", "Then the orders", "Saving", "The list", "Undoing"]
    print_table(f"Seconds of processor / clock. Getting ready took {shown([made])}", titles, rows)


if __name__ == "__main__":
    main()
