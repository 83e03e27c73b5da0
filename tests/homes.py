"""Small sales files, and ways to drive and inspect a home."""

import hashlib
import os
import subprocess
import sys
import time
from contextlib import closing
from datetime import date

import duckdb
import numpy as np
import polars as pl
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.pipeline.stages import TABLES

MONTHS = [date(2022 + month // 12, month % 12 + 1, 1) for month in range(16)]
ORIGIN, NEXT = MONTHS[13], MONTHS[14]
"""The `home` fixture is published at ORIGIN."""
ITEMS = [("Tea", "Green"), ("Tea", "Black"), ("Cups", "Mug"), ("Cups", "007")]
SETTINGS = "horizon = 3\n\n[backtest]\norigins = 3\n\n[inbox]\nsettle_seconds = 0\n"
COMMAND = [sys.executable, "-m", "shelfcast.cli"]


def sales(first=MONTHS[0], last=ORIGIN):
    sold = np.random.default_rng(8).poisson(60, (len(ITEMS), len(MONTHS)))
    rows = [
        (month, line, item, float(sold[row, column]))
        for row, (line, item) in enumerate(ITEMS)
        for column, month in enumerate(MONTHS)
        if first <= month <= last
    ]
    return pl.DataFrame(rows, schema=["date", "line", "item", "quantity"], orient="row")


def correction(month, quantity):
    return pl.DataFrame({"date": [month], "line": ["Tea"], "item": ["Green"], "quantity": [quantity]})


def saved(frame, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.write_csv(path)
    return path


def new_home(path):
    path.mkdir()
    (path / "shelfcast.toml").write_text(SETTINGS)
    return path


def add_settings(home, text):
    with (home / "shelfcast.toml").open("a", encoding="utf-8") as settings:
        settings.write(f"\n{text}\n")


def shelfcast(home, *arguments, fails=False):
    """A command in this process. Gives all that it printed."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--home", str(home)], catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result.output


def start(home, *arguments, program=COMMAND, **options):
    """A command in a process of its own."""
    command = [*program, *map(str, arguments), "--home", str(home)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def finished(process, code=0):
    output, _ = process.communicate(timeout=900)
    assert process.returncode == code, output
    assert "Traceback" not in output, output
    return output


def query(home, sql, database="published.duckdb"):
    with closing(duckdb.connect(home / database, read_only=True)) as connection:
        return connection.execute(sql).fetchall()


def stored(home, sql):
    return query(home, sql, "warehouse.duckdb")


def results(home, origin):
    """Every published table at an origin."""
    with closing(duckdb.connect(home / "published.duckdb", read_only=True)) as connection:
        found = {
            name: connection.execute(f"FROM {name} WHERE origin = '{origin}' ORDER BY ALL").fetchall()
            for name in TABLES
        }
    assert found["forecast"]
    return found


def fingerprint(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def file_times(home):
    return {path: path.stat().st_mtime_ns for path in home.rglob("*") if path.is_file()}


def aged(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)
    return path


def until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.3)
    return value
