"""Whole `shelfcast` processes against one fit of statsforecast's AutoETS, as Markdown. It needs Linux.

    python -m benchmarks.speed --peer-python PEER_ENV/bin/python [PART ...]

The parts are `cycle`, `details`, `scale`, `cluster` and `daily`. The default is all, which takes 45 minutes on two
cores. `--share 0.1` runs the last three on a tenth of their series.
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
from shelfcast.running.cluster import DASK_SETTINGS

SERIES, PERIODS, HORIZON, NEW_PERIODS = 10_000, 60, 6, 3
SHELFCAST = [sys.executable, "-m", "shelfcast.cli"]
PARTS = ("cycle", "details", "scale", "cluster", "daily")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    processor_seconds: float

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
    return Cost(seconds, usage.ru_maxrss / 1e6, usage.ru_utime + usage.ru_stime)


def report(case, cost, result=""):
    print(f"| {case} | {cost} | {result} |", flush=True)


def megabytes(path):
    return sum(file.stat().st_size for file in ([path] if path.is_file() else path.rglob("*"))) / 1e6


class Bench:
    def __init__(self, folder, peer_python, share):
        self.folder, self.peer_python, self.share = folder, peer_python, share
        self.sales = catalogue(SERIES, PERIODS + NEW_PERIODS)
        self.history, self.new_periods = self.files("monthly", self.sales, NEW_PERIODS)
        self.small = self.file("small", catalogue(100, PERIODS))
        self.run_once(self.small)  # compiles
        self.empty = self.run("main", self.history)

    def file(self, name, sales):
        sales.write_parquet(self.folder / f"{name}.parquet")
        return self.folder / f"{name}.parquet"

    def files(self, name, sales, later):
        """The history, and a file for each of the last periods."""
        dates = sales["date"].unique().sort().tail(later)
        history = self.file(name, sales.filter(pl.col("date") < dates[0]))
        return history, [self.file(f"{name}-{day}", sales.filter(date=day)) for day in dates]

    def run(self, home, *arguments, horizon=HORIZON, **options):
        return cost_of(*SHELFCAST, "run", *arguments, "--horizon", horizon, "--home", self.folder / home, **options)

    def run_once(self, *arguments, **options):
        cost = self.run("once", *arguments, **options)
        shutil.rmtree(self.folder / "once")
        return cost

    def cycle(self):
        script = Path(__file__).with_name("peer_ets.py")
        peer = float(subprocess.check_output([self.peer_python, "-W", "ignore", script, self.history, str(HORIZON)]))
        report("The peer", f"{peer:.1f} s")
        self.cycle_in("main", self.empty, peer)
        report("**The plan alone**", "")
        self.cycle_in("plan", self.run("plan", self.history, "--plan-only", "--save"), peer)

    def cycle_in(self, home, empty, peer):
        def against_peer(case, cost):
            report(case, cost, f"{peer / cost.seconds:.1f} times as fast")

        def size_of(name):
            return megabytes(self.folder / home / name)

        against_peer("An empty home", empty)
        first, cache = size_of("warehouse.duckdb"), size_of("cache")
        against_peer("A new period", sorted(self.run(home, file) for file in self.new_periods)[NEW_PERIODS // 2])
        growth = (size_of("warehouse.duckdb") - first) / NEW_PERIODS
        report("The warehouse", f"{first:.0f} MB", f"{growth:+.0f} MB for a period")
        report("The cache", f"{cache:.0f} MB", f"{size_of('cache'):.0f} MB after {NEW_PERIODS} periods")
        against_peer("Nothing new", self.run(home))
        against_peer("A new service level", self.run(home, "--service-level", 98, "--save"))
        month = self.sales.select(pl.max("date").dt.offset_by("1mo")).item()
        adjustment = ("--line", "L0", "--period", month, "--percent", 10)
        against_peer("An adjustment", cost_of(*SHELFCAST, "adjust", *adjustment, "--home", self.folder / home))
        for times in (2, 1.9):
            before = size_of("warehouse.duckdb")
            stock = self.sales.group_by("item").agg(on_hand=(times * pl.mean("quantity")).round())
            cost = self.run(home, "--stock", self.file("stock", stock))
        against_peer("A new stock file", cost)
        report("The warehouse", "", f"{size_of('warehouse.duckdb') - before:+.1f} MB for a stock file")

    def details(self):
        report("`shelfcast --help`", f"{min(cost_of(*SHELFCAST, '--help').seconds for _ in range(3)):.2f} s")
        two = min(self.run_once(self.file("two", catalogue(2, PERIODS))) for _ in range(3))
        report("A first run on two items", two, f"{two.processor_seconds:.1f} s of processor time")
        alone = self.run_once(self.history, preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]))
        report("An empty home on one core", alone, f"all cores are {alone.seconds / self.empty.seconds:.2f} as fast")
        fresh = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "kernels")}
        report("Compiling, once for a machine", cost_of(*SHELFCAST, "compile", env=fresh))

    def scale(self):
        series = int(SERIES * self.share)
        for case, sales in (
            (f"{10 * series:,} series", (10 * series, PERIODS)),
            (f"{series:,} series with ten times the history", (series, 10 * PERIODS)),
            (f"One line of {2 * series:,} items", (2 * series, PERIODS, 2 * series)),
        ):
            cost = self.run_once(self.file("large", catalogue(*sales)))
            report(case, cost, f"{cost.seconds / self.empty.seconds:.1f} times an empty home")

    def cluster(self):
        """The workers are processes of this one, so that the driver's time is its own."""
        import dask
        from distributed import LocalCluster
        from psutil import Process

        series, on_loopback = int(10 * SERIES * self.share), {"dashboard_address": "127.0.0.1:0"}
        file = self.file("large", catalogue(series, PERIODS))
        dask.config.set(DASK_SETTINGS)
        with LocalCluster(threads_per_worker=1, memory_limit=None, host="127.0.0.1", **on_loopback) as cluster:
            processes = [Process(), *Process().children()]
            before = sum(sum(each.cpu_times()[:2]) for each in processes)
            cost = self.run_once(file, "--scheduler", cluster.scheduler_address)
            others = sum(sum(each.cpu_times()[:2]) for each in processes) - before
        share = cost.processor_seconds / (cost.processor_seconds + others)
        result = f"the driver takes {cost.processor_seconds:.0f} s, or {share:.0%} of the processor time"
        report(f"{series:,} series on Dask", cost, result)

    def daily(self):
        series = int(3 * SERIES * self.share)
        history, [new_day] = self.files("daily", catalogue(series, 1827, source="pasta"), 1)
        cold = self.run("once", history, horizon=28)
        case = f"{series:,} daily series of five years, 28 steps"
        report(case, cold, f"{cold.seconds / self.empty.seconds:.1f} times an empty home")
        new = self.run_once(new_day, horizon=28)
        report("A new day for those", new, f"{new.seconds / cold.seconds:.0%} of that")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has statsforecast and pyarrow")
    parser.add_argument("--share", type=float, default=1.0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.peer_python, arguments.share)
        print("| Case | Time, peak memory | Result |\n|---|---|---|")
        for part in arguments.parts:
            getattr(bench, part)()
