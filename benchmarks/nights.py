"""A small daily home, run for a year of nights: does the last night cost more than the first?

    python -m benchmarks.nights [--nights 365] [--retention 7]

Every night loads a day's sales and a stock file, and forecasts. The first and last few are whole processes, each on a
copy of the home, and are timed in turn. Those in between share one process, and leave out what no later night reads:
the report, the summary and the published copy. It takes about half an hour on one core.
"""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path
from unittest.mock import patch

import polars as pl
from typer.testing import CliRunner

from benchmarks.catalogues import catalogue
from benchmarks.speed import SHELFCAST, cost_of, megabytes
from shelfcast.cli import app

SERIES, HISTORY, TIMED = 100, 730, 5


def night_files(sales, day, folder):
    sold, stock = folder / f"sales-{day}.csv", folder / f"stock-{day}.csv"
    sales.filter(date=day).write_csv(sold)
    recent = sales.filter(pl.col("date").is_between(pl.lit(day) - pl.duration(days=9), day))
    recent.group_by("item").agg(on_hand=pl.sum("quantity").round()).write_csv(stock)
    return [sold, "--stock", stock]


def run_here(home, *arguments):
    result = CliRunner().invoke(app, ["run", *map(str, arguments), "--home", str(home)], catch_exceptions=False)
    if result.exit_code:
        raise SystemExit(result.output)


def main(nights, retention, folder):
    sales = catalogue(SERIES, 2 * (HISTORY + nights), line_size=20, source="pasta")
    sales = sales.with_columns(pl.col("quantity").ceil())
    days = sales["date"].unique().sort()[: HISTORY + nights]  # the shop closes on a few
    home, young = folder / "home", folder / "young"
    home.mkdir()
    if retention:
        (home / "shelfcast.toml").write_text(f"[retention]\norigins = {retention}\nreplaced = {retention}\n")
    sales.filter(pl.col("date") < days[HISTORY]).write_parquet(folder / "history.parquet")
    run_here(home, folder / "history.parquet")
    shutil.copytree(home, young)
    *between, eve = days[HISTORY:-TIMED]
    with (
        patch("shelfcast.report.write_report"),
        patch("shelfcast.cli.summary.show_run"),
        patch("shelfcast.running.builder.publish"),
    ):
        for day in between:
            run_here(home, *night_files(sales, day, folder))
    run_here(home, *night_files(sales, eve, folder))

    costs = {young: [], home: []}
    for first, last in zip(days[HISTORY : HISTORY + TIMED], days[-TIMED:], strict=True):
        for place, day in ((young, first), (home, last)):
            costs[place].append(cost_of(*SHELFCAST, "run", *night_files(sales, day, folder), "--home", place))
    for clock, field in (("Wall", "seconds"), ("Processor", "processor_seconds")):
        early, late = (statistics.median(getattr(cost, field) for cost in each) for each in costs.values())
        print(f"{clock} time: {early:.1f} s for the first nights, {late:.1f} s for the last, {late / early:.2f} times.")
    print(f"The warehouse ends at {megabytes(home / 'warehouse.duckdb'):.0f} MB.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nights", type=int, default=365)
    parser.add_argument("--retention", type=int, help="origins and replaced versions to keep; all if left out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.nights, arguments.retention, Path(scratch))
