"""How soon the app's screens and searches answer on a large catalogue: `python -m benchmarks.app_speed`.

A screen is timed in Chromium, from asking for its address until it has loaded. A search is timed until the server's
answer has come. Each is measured three times while the home is idle, and three times during a run.
With `--edits`, it times typing over cells of the plan instead, from Enter until the page shows the effect.
"""

import argparse
import shutil
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.catalogues import catalogue
from benchmarks.markdown import print_table
from benchmarks.speed import SHELFCAST

SUPPLIERS = 500
SETTINGS = "[backtest]\norigins = 4\n[studies]\nevery = 12\n"
SCREENS = (
    "/",
    "/alerts",
    "/plan",
    "/plan?line=L7",
    "/orders",
    "/orders?supplier=S7",
    "/item?item=I777",
    "/accuracy",
    "/data",
)
SEARCHES = ("/plan?q=i77", "/alerts?q=i77", "/orders?q=s7", "/orders?supplier=S7&q=i7")
EDITS = (
    ("An item", "/plan?line=L7", "#list tbody tr"),
    ("A line", "/plan", "#list tbody tr"),
    ("The total", "/plan", "#own tbody tr:last-child"),
)
TIMED_ENTER = """async () => {
  const began = performance.now();
  const when = async (selector) => {
    while (!document.querySelector(selector)) await new Promise(requestAnimationFrame);
    return performance.now() - began;
  };
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true, cancelable: true }));
  return [await when("#effect:not([aria-busy]) dd"), await when("#effect:not(:has([data-later])) dd")];
}"""


def build(home, series):
    """Monthly sales in two loads, so that there is a track record; then terms and a count of stock."""
    home.mkdir(parents=True)
    (home / "shelfcast.toml").write_text(SETTINGS)
    sales, random = catalogue(series, 37), np.random.default_rng(0)
    levels = sales.group_by("item").agg(level=pl.sum("quantity") / 37).sort(pl.col("item").cast(pl.String))
    count, is_last = levels.height, pl.col("date") == pl.max("date")
    items = levels.select("item").with_columns(
        supplier=pl.Series([f"S{each}" for each in random.integers(SUPPLIERS, size=count)]),
        unit_cost=random.uniform(1, 20, count).round(2),
        pack=random.choice([1, 6, 12, 24], count),
    )
    files = {
        "history": sales.remove(is_last),
        "next": sales.filter(is_last),
        "items": items.with_columns(price=1.5 * pl.col("unit_cost")),
        "stock": levels.select("item", on_hand=(pl.col("level") * random.uniform(0, 4, count)).round()),
    }
    for name, rows in files.items():
        rows.write_parquet(home / f"{name}.parquet")
    for arguments in (["history.parquet"], ["next.parquet", "--items", "items.parquet", "--stock", "stock.parquet"]):
        subprocess.run([*SHELFCAST, "run", *arguments, "--home", "."], cwd=home, check=True, capture_output=True)


@contextmanager
def started(*arguments):
    with subprocess.Popen([*SHELFCAST, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def until_quiet(process):
    """The server reads a publication once, before the screens move to it."""
    while psutil.Process(process.pid).cpu_percent(2) > 10:
        pass


def times_of(page):
    def median_of(ask, address):
        seconds = []
        for _ in range(3):
            began = time.perf_counter()
            assert ask(address).ok, address
            seconds.append(time.perf_counter() - began)
        return statistics.median(seconds)

    return [median_of(page.goto, each) for each in SCREENS] + [median_of(page.request.get, each) for each in SEARCHES]


def measure_screens(page, server, home):
    idle = times_of(page)
    with started("run", "--home", home, "--horizon", "11") as run:
        time.sleep(5)
        busy = times_of(page)
        assert run.poll() is None, "The run ended too soon to measure anything during it."
    rows = [(address, f"{a:.2f}", f"{b:.2f}") for address, a, b in zip((*SCREENS, *SEARCHES), idle, busy, strict=True)]
    print_table("Seconds, the median of three", ["Address", "Idle", "During a run"], rows)


def measure_edits(page, server, home):
    rows = []
    for name, address, row in EDITS:
        page.goto(address)
        until_quiet(server)
        times = []
        for column in range(3):
            page.locator(row).first.locator("td:not(.past)").nth(column).click()
            page.keyboard.type("+10%")
            times.append(page.evaluate(TIMED_ENTER))
            page.keyboard.press("Control+z")
            until_quiet(server)
        rows.append((name, *(f"{max(each) / 1000:.2f}" for each in zip(*times, strict=True))))
    print_table("Seconds, the slowest of three", ["An edit of", "Plan and totals", "Orders too"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--home", type=Path, help="Build the home here, or use the one that an earlier run built.")
    parser.add_argument("--edits", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        if not (home := arguments.home or Path(folder, "home")).exists():
            build(home, arguments.series)
        began = time.perf_counter()
        with started("app", "--home", home, "--port", "0", "--no-open") as server:
            url = server.stdout.readline().split()[-1]
            until_quiet(server)
            ready = time.perf_counter() - began
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(base_url=url)
            (measure_edits if arguments.edits else measure_screens)(page, server, home)
            memory = psutil.Process(server.pid).memory_info().rss / 1e9
    print(f"The server had read the results after {ready:.0f} s, and held {memory:.1f} GB.")


if __name__ == "__main__":
    main()
