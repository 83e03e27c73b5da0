"""Whole `shelfcast` processes against one fit of statsforecast's AutoETS, as Markdown. It needs Linux.

    python -m benchmarks.speed --peer-python PEER_ENV/bin/python [PART ...]

The parts are `targets`, `details`, `scale` and `daily`; the default is all, which takes about an hour on two cores.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import polars as pl

from benchmarks.catalogues import catalogue

SERIES, PERIODS, HORIZON, BACKFILL = 10_000, 60, 6, 12
SHELFCAST = [sys.executable, "-m", "shelfcast.cli"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.gigabytes:.1f} GB"


def cost_of(*command, **options):
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            raise SystemExit(log.read())
    return Cost(seconds, usage.ru_maxrss / 1e6)


def report(case, cost, result="", target=""):
    print(f"| {case} | {cost} | {result} | {target} |", flush=True)


def megabytes(path):
    return sum(file.stat().st_size for file in ([path] if path.is_file() else path.rglob("*"))) / 1e6


class Bench:
    def __init__(self, folder):
        self.folder = folder
        sales = catalogue(SERIES, PERIODS + 1)
        is_last = pl.col("date") == sales["date"].max()
        self.dates = sales["date"].unique().sort()
        self.history, self.new_period = (
            self.file("history", sales.filter(~is_last)),
            self.file("new", sales.filter(is_last)),
        )
        self.run("warm", self.file("small", catalogue(100, PERIODS)))
        self.empty = self.run("main", self.history)

    def file(self, name, sales):
        sales.write_parquet(self.folder / f"{name}.parquet")
        return self.folder / f"{name}.parquet"

    def run(self, home, *files, horizon=HORIZON, **options):
        return cost_of(*SHELFCAST, "run", *files, "--horizon", horizon, "--home", self.folder / home, **options)

    def run_once(self, *arguments, **options):
        cost = self.run("once", *arguments, **options)
        shutil.rmtree(self.folder / "once")
        return cost

    def copy_of_main(self, name):
        return shutil.copytree(self.folder / "main", self.folder / name)

    def targets(self, peer_python):
        script = Path(__file__).with_name("peer_ets.py")
        peer = float(subprocess.check_output([peer_python, "-W", "ignore", script, self.history, str(HORIZON)]))
        report("The peer", f"{peer:.1f} s")
        report("An empty home", self.empty, f"{peer / self.empty.seconds:.1f} times as fast", "3 or more")
        home = self.copy_of_main("next")
        new = self.run(home, self.new_period)
        report("One new period", new, f"{peer / new.seconds:.1f} times as fast", "10 or more")
        idle = self.run(home)
        report("Nothing new", idle, f"1/{peer / idle.seconds:.0f} of the peer", "under 1/100")
        for name in ("warehouse.duckdb", "published.duckdb", "cache"):
            before, after = megabytes(self.folder / "main" / name), megabytes(home / name)
            report(f"Size of `{name}`", f"{before:.0f} MB", f"{after - before:+.0f} MB for a period")
        home, span = (
            self.folder / "backfill",
            ("--from", self.dates[PERIODS - BACKFILL], "--to", self.dates[PERIODS - 1]),
        )
        cost_of(*SHELFCAST, "ingest", self.history, "--home", home)
        filled = cost_of(*SHELFCAST, "backfill", *span, "--horizon", HORIZON, "--home", home)
        allowed = BACKFILL * new.seconds + self.empty.seconds
        report(
            "A backfill of 12 origins",
            filled,
            f"{filled.seconds / allowed:.2f} of 12 new periods and an empty home",
            "1 or less",
        )
        shutil.rmtree(home)

    def details(self):
        report("`shelfcast --help`", f"{min(cost_of(*SHELFCAST, '--help').seconds for _ in range(3)):.2f} s")
        alone = self.run_once(self.history, preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))
        report(
            "An empty home on one core", alone, f"all cores are {alone.seconds / self.empty.seconds:.1f} times as fast"
        )
        small, fresh = self.folder / "small.parquet", os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "kernels")}
        compiling = self.run_once(small, env=fresh).seconds - self.run_once(small).seconds
        report("Compiling, on the first run ever", f"{compiling:.0f} s")
        for case, file, home in (
            ("an empty home", self.history, "shares"),
            ("a new period", self.new_period, "shares"),
        ):
            command = [
                "-m",
                "benchmarks.time_shares",
                "run",
                file,
                "--horizon",
                str(HORIZON),
                "--home",
                self.folder / home,
            ]
            shares = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True).stdout
            report(f"Processor time for {case}", "", shares.strip())

    def scale(self):
        for case, sales, target in (
            ("100,000 series", (10 * SERIES, PERIODS), "11 or less, under 4 GB"),
            ("Ten times the history", (SERIES, 10 * PERIODS), "11 or less"),
            ("One line of 20,000 items", (2 * SERIES, PERIODS, 2 * SERIES), "under 8 GB"),
        ):
            cost = self.run_once(self.file("large", catalogue(*sales)))
            report(case, cost, f"{cost.seconds / self.empty.seconds:.1f} times an empty home", target)

    def daily(self):
        file = self.file("large", catalogue(3 * SERIES, 1826, source="pasta"))
        report("30,000 daily series of five years, 28 steps", self.run_once(file, horizon=28), "", "under 8 GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["targets", "details", "scale", "daily"])
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has statsforecast and pyarrow")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        print("| Case | Time, peak memory | Result | Target |\n|---|---|---|---|")
        for part in arguments.parts:
            bench.targets(arguments.peer_python) if part == "targets" else getattr(bench, part)()
