"""Loading order lines from PostgreSQL, against the same rows as a CSV file. It starts a server of its own."""

import argparse
import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import tomlkit

from benchmarks.markdown import print_table
from shelfcast.cli.process import short_lived

LINES = """
    CREATE UNLOGGED TABLE lines AS SELECT
        'SO-' || n / 4 AS order_number,
        date '2022-01-01' + (n::bigint * 1095 / :rows)::int AS shipped,
        'item ' || floor(random() * 2000) AS sku,
        'store ' || floor(random() * 5) AS store,
        (1 + random() * 9)::numeric(12, 2) AS qty
    FROM generate_series(0, :rows - 1) AS n
"""
QUERY = "SELECT order_number, shipped AS date, sku AS item, store AS location, qty AS quantity FROM lines"


@short_lived()
def load(folder, file):
    """From the file, or else from the home's source. Gives the times, the peak memory and the total that is stored."""
    from shelfcast.sources.pulling.pulls import pull_sources
    from shelfcast.sources.sales_files import load_files
    from shelfcast.sources.session import writing_session
    from shelfcast.warehouse.home import Home
    from shelfcast.warehouse.listener import Listener

    wall, cpu = time.perf_counter(), time.process_time()
    with writing_session(Home(folder), Listener()) as session:
        if file:
            load_files(session, [file], {})
        else:
            pull_sources(session, {}).raise_for_refused()
        total = session.store.value("SELECT sum(quantity) FROM raw_sales")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return time.perf_counter() - wall, time.process_time() - cpu, peak, total


def in_own_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(load, *arguments).result()


def main():
    from tests import servers

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    os.environ[servers.PASSWORD_VARIABLE] = servers.PASSWORD
    with tempfile.TemporaryDirectory() as name, servers.PostgreSQL() as server:
        folder, database = Path(name), server.new_database()
        database.execute(LINES, {"rows": rows})
        database.execute("ANALYZE lines")
        database.execute(f"COPY ({QUERY}) TO '{server.folder / 'lines.csv'}' (FORMAT csv, HEADER)")
        (folder / "pulled").mkdir()
        source = {"url": database.url, "query": f"{QUERY} WHERE shipped >= :since"}
        (folder / "pulled" / "shelfcast.toml").write_text(tomlkit.dumps({"sources": {"sales": source}}))
        cases = {
            "A CSV file": in_own_process(folder / "read", server.folder / "lines.csv"),
            "The first pull": in_own_process(folder / "pulled", None),
            "A pull with nothing new": in_own_process(folder / "pulled", None),
        }
    [(csv_wall, *_, csv_total), *_] = cases.values()
    assert all(abs(total / csv_total - 1) < 1e-9 for *_, total in cases.values())
    figures = [
        (case, f"{wall:.1f} s", f"{wall / csv_wall:.2f}", f"{cpu:.1f} s", f"{peak:.2f} GB")
        for case, (wall, cpu, peak, _) in cases.items()
    ]
    print_table(f"{rows:,} order lines", ("Case", "Time", "Against the file", "Processor time", "Peak memory"), figures)


if __name__ == "__main__":
    main()
