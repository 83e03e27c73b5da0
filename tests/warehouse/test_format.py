import json
import tarfile
from dataclasses import replace

import duckdb
import polars as pl
import pytest

from shelfcast.pipeline.core.table import Column
from shelfcast.pipeline.stages import TABLES
from shelfcast.warehouse import schema
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import writing
from tests.homes import MONTHS, ORIGIN, file_times, query, sales, saved, shelfcast, stored
from tests.warehouse.format_fixture import FOLDER, digest


@pytest.mark.parametrize("number", range(1, schema.newest_format() + 1))
def test_a_warehouse_of_every_format_opens_whole_and_carries_on(tmp_path, number):
    home = tmp_path / "home"
    with tarfile.open(FOLDER / f"format-{number}.tar.xz") as archive:
        archive.extractall(home, filter="data")
    contents = json.loads((home / "contents.json").read_text())
    assert "withdrawn" in shelfcast(home, "status")
    for view, held in contents.items():
        assert digest(home, view, held["columns"]) == held["digest"], view

    [(last,)] = stored(home, "SELECT max(version) FROM versions")
    shelfcast(home, "run", saved(sales(MONTHS[15], MONTHS[15]), tmp_path / "later.csv"))
    assert query(home, "SELECT origin FROM origins") == [(month,) for month in MONTHS[13:16]]
    for view, held in contents.items():
        if view.startswith("history."):
            assert digest(home, view, held["columns"], f"version <= {last}") == held["digest"], view


@pytest.mark.parametrize("number", range(1, schema.newest_format() + 1))
def test_an_earlier_release_is_explained_and_reported_before_it_is_run_again(tmp_path, number):
    for command in ("explain", "report"):
        with tarfile.open(FOLDER / f"format-{number}.tar.xz") as archive:
            archive.extractall(home := tmp_path / command, filter="data")
        [(item,)] = stored(home, "SELECT min(item) FROM forecast")
        arguments = [item] if command == "explain" else ["-o", tmp_path / "report.html"]
        assert str(arguments[-1]) in shelfcast(home, command, *arguments)


@pytest.mark.parametrize("command", [["run"], ["status"], ["sql", "SELECT 1"], ["prune"]])
def test_a_newer_format_is_refused_untouched(home, command):
    with duckdb.connect(home / "warehouse.duckdb") as connection:
        connection.execute("UPDATE stored.warehouse SET format_version = format_version + 1")
    before = file_times(home)
    assert "newer Shelfcast" in shelfcast(home, *command, fails=True)
    assert file_times(home) == before


def test_a_migration_runs_once_and_whole_or_not_at_all(home, monkeypatch):
    step, first = "ALTER TABLE stored.loads ADD COLUMN sender VARCHAR", schema.newest_format()
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, f"{step}; SELECT error('broken')"])
    with pytest.raises(duckdb.Error, match="broken"):
        shelfcast(home, "status")
    assert stored(home, "SELECT format_version FROM stored.warehouse") == [(first,)]
    schema.MIGRATIONS[-1] = step
    for _ in range(2):
        assert shelfcast(home, "sql", "SELECT load, sender FROM stored.loads") == "load,sender\n1,\n"
    assert stored(home, "SELECT format_version FROM stored.warehouse") == [(first + 1,)]


def test_a_later_release_can_add_tables_and_columns(home, monkeypatch):
    strategy, forecast = TABLES["strategy"], TABLES["forecast"]
    wider = {**forecast.columns, "median": Column(pl.Float64, "A new packed column")}
    monkeypatch.setitem(TABLES, "forecast", replace(forecast, columns=wider, packed=(*forecast.packed, "median")))
    monkeypatch.setitem(TABLES, "advice", replace(strategy, name="advice"))
    monkeypatch.setattr(schema, "code_version", lambda: "a later one")
    with writing(Home(home), Listener()) as store:
        store.open_for_writing()
    assert stored(home, "SELECT origin, count(forecast), count(median) FROM forecast GROUP BY 1") == [(ORIGIN, 21, 0)]
    assert stored(home, "SELECT verdict FROM advice") == []
