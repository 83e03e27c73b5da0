"""What reconciling with groups does to accuracy, and what groups cost, as Markdown.

python -m benchmarks.groups                 four real sets with locations, and two generated ones
python -m benchmarks.groups --cost 100000   time and memory with and without five groupings
"""

import argparse
import os
import shutil
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.real_sets import HORIZON, real_panel, yardstick_cuts
from benchmarks.speed import SHELFCAST, cost_of
from benchmarks.yardstick import print_header, print_row
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.evaluation import Evaluation

REAL = ("tourism", "orange_juice", "frat", "bakery_chain")
GROUPINGS = ("brand", "category", "region", "channel", "brand+region")


def stores(items, locations, steps=True, months=60):
    """Seasonal slow sellers. With `steps`, every second store rises by 45% or falls by 35% in the last 20 months."""
    random = np.random.default_rng(0)
    season = 1 + 0.2 * np.sin(2 * np.pi * np.arange(months) / 12)
    rate = random.lognormal(1.2, 0.7, (items, 1, 1)) * random.lognormal(0, 0.3, (1, locations, 1)) * season
    for store in range(0, locations, 2) if steps else ():
        rate[:, store, random.integers(months - 20, months - 3) :] *= random.choice([0.65, 1.45])
    item, store = np.divmod(np.arange(items * locations), locations)
    names = {"line": item // max(10, items // 40), "item": item, "location": store}
    keys = pl.DataFrame(names).select(pl.all().cast(pl.String).str.zfill(6), seasonal_group=pl.lit(None, pl.String))
    sales = random.poisson(rate).reshape(-1, months).astype(float)
    return Panel(Calendar("month", date(2020, 1, 1), months), keys, sales, np.zeros(len(sales), np.int64))


def weighted_rmsse(sales, forecast, cut):
    """As the yardstick's: scaled by the naive errors since the first sale, and weighted by the last horizon's units."""
    past, horizon = sales[:, :cut], forecast.shape[1]
    begun = np.maximum.accumulate(past != 0, axis=1)[:, :-1]
    scale = ratio((begun * np.diff(past) ** 2).sum(axis=1), begun.sum(axis=1) * 1.0, 0.0)
    errors = np.sqrt(ratio(((forecast - sales[:, cut : cut + horizon]) ** 2).mean(axis=1), scale, 0.0))
    return np.average(errors, weights=np.maximum(past[:, -horizon:].sum(axis=1), 0) * (scale > 0))


def scores(panel):
    """Without and with the groups, by level: the mean over the yardstick's origins."""
    found = []
    for cut in yardstick_cuts(panel.calendar):
        study = Evaluation(panel.until(cut), Settings())
        tree, groups, sales = study["tree"], study["groups"], panel.sales[panel.listed < cut]
        levels = [(tree.add_up, tree.level == level) for level in (Level.ITEM_LOCATION, Level.LINE, Level.TOTAL)]
        levels += [
            (groups.add_up, (groups.keys["grouping"] == name).to_numpy()) for name in ("location", "line+location")
        ]
        for name in ("tree_blend", "blended"):
            made = study[name].forecast[-1, : tree.series_count, : HORIZON[panel.calendar.grain]]
            found.append([weighted_rmsse(add_up(sales)[rows], add_up(made)[rows], cut) for add_up, rows in levels])
    by_level = np.reshape(found, (-1, 2, 5)).mean(axis=0)
    return np.column_stack([by_level[:, :3].mean(axis=1), by_level])


def accuracy():
    print_header("Set", "Yardstick", "Series", "Lines", "Total", "Locations", "Lines by location")
    generated = {"Generated: stores step": stores(40, 12), "Generated: none does": stores(40, 12, steps=False)}
    for name in (*REAL, *generated):
        without, crossed = scores(generated.get(name) or real_panel(name))
        print_row(name, *(f"{new / old - 1:+.2%}" for old, new in zip(without, crossed, strict=True)))


def sales_file(series, path):
    """A hundred stores, with a column for each of `GROUPINGS`."""
    panel = stores(series // 100, 100)
    line, item, store = (pl.col(key).cast(pl.Int64) for key in ("line", "item", "location"))
    keys = panel.keys.drop("seasonal_group").with_columns(
        brand=item % 97, category=line // 5, region=store // 10, channel=store % 3
    )
    months = pl.DataFrame({"date": panel.calendar.dates()})
    rows = keys.join(months, how="cross", maintain_order="left_right")
    rows.with_columns(quantity=panel.sales.ravel()).write_parquet(path)


def cost(series):
    """Whole runs into empty homes. In the second, only the tree is reconciled."""
    print_header("Run", "Processor time", "Peak memory")
    with TemporaryDirectory() as name:
        folder = Path(name)
        sales_file(series, folder / "sales.parquet")
        for case, groupings in (("Five groupings", GROUPINGS), ("No groupings", ())):
            home = folder / case
            home.mkdir()
            (home / "shelfcast.toml").write_text(f"reconcile_groups = {str(bool(groupings)).lower()}\n")
            flags = [f"--group={each}" for each in groupings] + ["--map=line=line", "--map=location=location"]
            before = sum(os.times()[2:4])
            made = cost_of(*SHELFCAST, "run", folder / "sales.parquet", "--horizon", 6, "--home", home, *flags)
            print_row(case, f"{sum(os.times()[2:4]) - before:.0f} s", f"{made.gigabytes:.1f} GB")
            shutil.rmtree(home)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cost", type=int, metavar="SERIES")
    series = parser.parse_args().cost
    cost(series) if series else accuracy()
