"""Reading a CSV file of daily sales, against DuckDB's own reader. `--memory` instead gives the peak up to the panel."""

import argparse
import resource
import tempfile
import time
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.decisions import Decision, Load
from shelfcast.pipeline.history.replay import replay
from shelfcast.reading import read_file

DAYS, SERIES_A_BLOCK = 1826, 500
FORMS = {
    "plain": {},
    "European": {"separator": ";", "decimal_comma": True, "date_format": "%d.%m.%Y"},
    "time stamps": {},
}


def block_of_sales(first, count, form):
    random = np.random.default_rng(first)
    series, day = np.divmod(np.arange(first, first + count), DAYS)
    days = pl.lit(date(2020, 1, 1)) + pl.duration(days="day")
    frame = pl.DataFrame({"series": series, "day": day, "second": random.integers(86_400, size=count)})
    return frame.select(
        date=days.cast(pl.Datetime("ms")) + pl.duration(seconds="second") if form == "time stamps" else days,
        line=pl.format("line {}", pl.col("series") // 100),
        item=pl.format("item {}", "series"),
        quantity=random.poisson(20, count) if form == "plain" else random.gamma(2, 500, count).round(2),
    )


def write_sales(path, rows, form):
    with path.open("wb") as file:
        for first in range(0, rows, DAYS * SERIES_A_BLOCK):
            block = block_of_sales(first, min(DAYS * SERIES_A_BLOCK, rows - first), form)
            block.write_csv(file, include_header=first == 0, **FORMS[form])


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def duckdb_total(path, form):
    options = ", decimal_separator = ','" if form == "European" else ""
    with duckdb.connect() as connection:
        connection.execute(f"CREATE TABLE sales AS FROM read_csv(?{options})", [str(path)])
        return float(connection.sql("SELECT sum(quantity) FROM sales").fetchall()[0][0])


def compare(path, form):
    theirs, their_wall, their_cpu = timed(lambda: duckdb_total(path, form))
    ours, wall, cpu = timed(lambda: read_file(path).rows["quantity"].sum())
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
    ratios = f"{wall / their_wall:.2f}x ({cpu / their_cpu:.2f}x in CPU time)"
    print(f"{form:12} {wall:6.2f} s, DuckDB {their_wall:6.2f} s: {ratios}")


def measure_memory(path):
    file = read_file(path)
    merged = replay([Load(1, file.name, file.rows, file.grain)], {1: Decision(1)}, {})
    panel, _ = build_panel(merged.rows, merged.grain)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{file.rows.height:,} rows to a panel of {panel.sales.shape}: {peak:.1f} GB at the peak")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--memory", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sales.csv"
        for form in ["plain"] if arguments.memory else FORMS:
            write_sales(path, arguments.rows, form)
            measure_memory(path) if arguments.memory else compare(path, form)


if __name__ == "__main__":
    main()
