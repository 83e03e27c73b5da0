"""Every table of some real and generated catalogues, to show that a change leaves the results as they were.

    python -m benchmarks.golden record FOLDER [CASE ...]     # before the change
    python -m benchmarks.golden compare FOLDER [CASE ...]    # after it

It uses the public call alone, so it also runs on an earlier release.
"""

import argparse
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import shelfcast
from benchmarks.real_sets import FOLDER


def real(name, items=None, last_dates=None):
    sales = pl.read_parquet(FOLDER / f"{name}.parquet")
    if items:
        sales = sales.filter(pl.col("item").is_in(sales["item"].unique().sort().head(items).implode()))
    if last_dates:
        sales = sales.filter(pl.col("date") >= sales["date"].unique().sort()[-last_dates])
    return sales


def planned(sales):
    """A stock count, terms and an adjustment, so that the plan, the orders and the alerts have rows."""
    keys = [name for name in ("item", "location") if name in sales]
    items = sales.select("item").unique().sort("item").with_columns(unit_cost=2 + pl.int_range(pl.len()) % 7, pack=6)
    period = sales.select(pl.max("date").dt.offset_by("35d")).item()
    return {
        "stock": sales.group_by(keys).agg(on_hand=(2 * pl.mean("quantity")).round().abs()).sort(keys),
        "items": items,
        "adjustments": pl.DataFrame({"line": [sales["line"].min()], "period": [period], "percent": [10]}),
    }


def driven(name, sales):
    drivers = pl.read_parquet(FOLDER / f"{name}.drivers.parquet")
    if "item" in drivers:
        drivers = drivers.filter(pl.col("item").is_null() | pl.col("item").is_in(sales["item"].unique().implode()))
    return {"drivers": drivers}


NAMED = {"models": ["theta", "single_smoothing", "winters_additive"], "methods": ["A", "F"]}
CASES = {
    "monthly": lambda: (sales := real("stallion"), planned(sales) | {"groups": ["location"], "lead_time": 2}),
    "named_methods": lambda: (real("stallion", 6), {"settings": NAMED}),
    "methods_and_drivers": lambda: (s := real("stallion", 4), driven("stallion", s) | {"settings": {"methods": ["F"]}}),
    "quarterly": lambda: (real("tourism"), {"horizon": 10}),
    "weekly": lambda: (s := real("frat", 3), planned(s) | driven("frat", s) | {"service_level": "costs"}),
    "daily": lambda: (s := real("pasta", 30, 800), planned(s) | driven("pasta", s) | {"holidays": "IT"}),
    "slow_sellers": lambda: (s := real("raf", 300), planned(s) | {"lead_time": "2:0.5,14:0.5"}),
}


def tables_of(case):
    sales, arguments = CASES[case]()
    return shelfcast.forecast(sales, **arguments)


def record(folder, case):
    (folder / case).mkdir(parents=True, exist_ok=True)
    for name, table in tables_of(case).items():
        table.write_parquet(folder / case / f"{name}.parquet")
    return []


def compare(folder, case):
    """The recorded tables that differ. One that is new since then is no difference."""
    results, differing = tables_of(case), []
    for path in sorted((folder / case).glob("*.parquet")):
        try:
            assert_frame_equal(results[path.stem], pl.read_parquet(path), rel_tol=1e-9, abs_tol=1e-9)
        except AssertionError as difference:
            differing.append(f"{case}: {path.stem}: {str(difference).splitlines()[0]}")
    return differing


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    given = parser.parse_args()
    step = record if given.action == "record" else compare
    differences = [line for case in given.cases for line in step(given.folder, case)]
    print("\n".join(differences) or f"{len(given.cases)} cases: done, with no difference.")
    raise SystemExit(bool(differences))
