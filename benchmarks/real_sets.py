"""The clean public data sets that the benchmarks use, and where the yardstick puts their origins."""

import os
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel

FOLDER = Path(os.environ.get("SHELFCAST_BENCHMARK_DATA", Path(__file__).parents[2] / "shared" / "data"))
SETS = {"pbs": "month", "stallion": "month", "tourism": "quarter", "orange_juice": "week", "pasta": "day"}
GRAIN_OF = SETS | {"frat": "week", "raf": "month", "bakery_chain": "day", "vn2": "week"}
DRIVEN_SETS = ("orange_juice", "frat", "pasta", "bakery_chain")
HORIZON = {"day": 28, "week": 8, "month": 6, "quarter": 4}
ORIGIN_STEP = {"day": 28, "week": 8, "month": 3, "quarter": 4}


def real_panel(name):
    rows = pl.read_parquet(FOLDER / f"{name}.parquet")
    rows = rows.with_columns(pl.lit(None, pl.String).alias(c) for c in ("location", "seasonal_group") if c not in rows)
    calendar = Calendar(GRAIN_OF[name], rows["date"].min(), 0)
    calendar = calendar.until(calendar.index_of(rows["date"].max()) + 1)
    keys = rows.select("line", "item", "location", "seasonal_group").unique().sort("line", "item", "location")
    rows = rows.join(keys.with_row_index("row"), on=keys.columns, nulls_equal=True)
    row, period = rows["row"].to_numpy(), np.searchsorted(calendar.dates(), rows["date"].to_numpy())
    sales, listed = np.zeros((keys.height, calendar.length)), np.full(keys.height, calendar.length)
    np.add.at(sales, (row, period), rows["quantity"].to_numpy())
    np.minimum.at(listed, row, period)
    return Panel(calendar, keys, sales, listed)


def thinned(panel, most):
    rows = np.arange(0, len(panel.keys), -(-len(panel.keys) // most))
    return Panel(panel.calendar, panel.keys[rows], panel.sales[rows], panel.listed[rows])


def last_periods(panel, count):
    dropped = max(0, panel.calendar.length - count)
    calendar = Calendar(panel.calendar.grain, panel.calendar.date_of(dropped), panel.calendar.length - dropped)
    return Panel(calendar, panel.keys, panel.sales[:, dropped:].copy(), np.maximum(panel.listed - dropped, 0))


def yardstick_cuts(calendar):
    """The four history lengths; the last leaves one horizon of sales."""
    last = calendar.length - HORIZON[calendar.grain]
    return [last - back * ORIGIN_STEP[calendar.grain] for back in (3, 2, 1, 0)]
