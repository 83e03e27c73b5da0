import io

import duckdb
import polars as pl
import pytest

from shelfcast.warehouse.pruning import PAPERS_TABLES
from tests.homes import (
    MONTHS,
    NEXT,
    ORIGIN,
    SETTINGS,
    correction,
    fingerprint,
    query,
    results,
    sales,
    saved,
    shelfcast,
    stored,
)

GREEN = "SELECT quantity FROM item_sales WHERE item = 'Green' AND period = '{}'"


def test_a_correction_is_a_new_version_that_can_be_withdrawn(home, tmp_path):
    first, exported = results(home, ORIGIN), shelfcast(home, "export", "forecast")
    fix = saved(correction(MONTHS[12], 500), tmp_path / "fix.csv")
    assert "changed 1 earlier value" in shelfcast(home, "ingest", fix)
    assert stored(home, GREEN.format(MONTHS[12])) == [(500,)]
    assert "stale: the sales up to it changed (load 2, fix.csv)" in shelfcast(home, "status")

    shelfcast(home, "run")
    assert "stale" not in shelfcast(home, "status")
    assert query(home, "SELECT version, state, loads FROM versions WHERE kind = 'forecast'") == [
        (2, "earlier", [1]),
        (4, "current", [1, 2]),
    ]
    assert shelfcast(home, "export", "forecast", "--version", 2) == exported != shelfcast(home, "export", "forecast")
    assert ",500.0" not in shelfcast(home, "export", "item_sales", "--version", 2)
    assert "fix.csv" in shelfcast(home, "versions", 4)
    assert '"horizon": 3' in shelfcast(home, "versions", 2)
    assert query(home, "SELECT DISTINCT version FROM published_forecasts") == [(2,)]

    shelfcast(home, "withdraw", 2)
    assert "(load 2, fix.csv, withdrawn)" in shelfcast(home, "status")
    assert "already withdrawn" in shelfcast(home, "withdraw", 2, fails=True)
    shelfcast(home, "run")
    assert results(home, ORIGIN) == first


def test_later_sales_leave_an_origin_fresh_and_score_it(home, next_month):
    shelfcast(home, "ingest", next_month)
    printed = shelfcast(home, "status")
    assert "stale" not in printed
    assert f"no forecast from {NEXT} yet" in printed
    [(forecast,)] = stored(home, "SELECT forecast FROM forecast WHERE level = 'total' AND step = 1")
    error = forecast - sales(NEXT, NEXT)["quantity"].sum()
    scored = stored(home, "SELECT origin, periods, bias, hindsight FROM published_accuracy WHERE level = 'total'")
    assert scored == [(ORIGIN, 1, pytest.approx(error), False)]


def test_new_code_makes_an_origin_stale(home, monkeypatch):
    monkeypatch.setattr("shelfcast.sources.inputs.code_version", lambda: "a later one")
    assert "stale: Shelfcast's code changed" in shelfcast(home, "status")


def test_the_same_sales_in_another_form_change_nothing(home, tmp_path):
    sales().reverse().write_parquet(tmp_path / "again.parquet")
    before = fingerprint(home / "warehouse.duckdb")
    assert "the same sales as load 1" in shelfcast(home, "run", tmp_path / "again.parquet")
    assert fingerprint(home / "warehouse.duckdb") == before


def test_a_file_read_again_with_another_mapping_is_not_counted_twice(empty_home, tmp_path):
    file = saved(sales().with_columns(Label=pl.col("item") + "!"), tmp_path / "sales.csv")
    shelfcast(empty_home, "ingest", file)
    assert "Load 1 was the same file" in shelfcast(empty_home, "ingest", file, "--map", "item=Label")
    assert stored(empty_home, "SELECT sum(quantity) FROM item_sales") == [(sales()["quantity"].sum(),)]


@pytest.mark.parametrize(("overlap", "sold"), [("replace", 7), ("add", 12)])
def test_files_given_together_that_differ_need_a_rule(home, tmp_path, overlap, sold):
    files = [saved(correction(ORIGIN, quantity), tmp_path / f"{quantity}.csv") for quantity in (5, 7)]
    assert "--overlap" in shelfcast(home, "ingest", *files, fails=True)
    shelfcast(home, "ingest", *files, "--overlap", overlap)
    assert stored(home, GREEN.format(ORIGIN)) == [(sold,)]


def test_withdrawing_the_only_load_empties_the_plain_names_and_keeps_the_record(home):
    shelfcast(home, "withdraw", 1)
    assert query(home, "SELECT (SELECT count(*) FROM forecast), (SELECT count(*) FROM item_sales)") == [(0, 0)]
    assert "withdrawn" in shelfcast(home, "status")
    assert "No sales are loaded" in shelfcast(home, "run", fails=True)
    assert "Green" in shelfcast(home, "export", "forecast", "--version", 2)


def test_pruning_keeps_current_results_and_forecasts_as_first_published(home, tmp_path, next_month):
    shelfcast(home, "run", saved(correction(MONTHS[12], 500), tmp_path / "fix.csv"))
    current, first = results(home, ORIGIN), query(home, "FROM published_forecasts ORDER BY ALL")
    assert "Would prune versions: 1, 2." in shelfcast(home, "prune", "--dry-run")
    assert "nothing to prune" in shelfcast(home, "prune", "--before", "2020-01-01")
    assert pl.read_csv(io.StringIO(shelfcast(home, "export", "strategy", "--version", 2))).height == 2

    shelfcast(home, "prune")
    assert results(home, ORIGIN) == current
    assert query(home, "FROM published_forecasts ORDER BY ALL") == first
    assert query(home, "SELECT DISTINCT version FROM history.accuracy") == [(4,)]
    assert "holds no strategy" in shelfcast(home, "export", "strategy", "--version", 2, fails=True)

    shelfcast(home, "run", next_month)
    shelfcast(home, "prune", "--origins-before", "2040")
    assert query(home, "SELECT DISTINCT origin FROM accuracy") == [(NEXT,)]
    assert query(home, "SELECT DISTINCT origin FROM published_accuracy") == [(ORIGIN,)]


def test_retention_drops_the_papers_tables_of_old_origins_until_it_is_lifted(home, next_month):
    before, settings = results(home, ORIGIN), home / "shelfcast.toml"
    settings.write_text(f"{SETTINGS}[retention]\norigins = 1\n")
    shelfcast(home, "run", next_month)
    assert results(home, ORIGIN) == before | {name: [] for name in PAPERS_TABLES}
    assert query(home, "SELECT DISTINCT origin FROM history.accuracy") == [(NEXT,)]
    assert query(home, "SELECT count(DISTINCT version) FROM history.item_sales") == [(1,)]
    assert query(home, "SELECT count(DISTINCT version) FROM stored.nodes") == [(1,)]
    assert query(home, "SELECT DISTINCT origin FROM published_accuracy") == [(ORIGIN,)]
    assert "Nothing new" in shelfcast(home, "run")
    assert "Green" in shelfcast(home, "explain", "Green", "--as-of", ORIGIN)
    shelfcast(home, "report", "--as-of", ORIGIN, "-o", home / "old.html")

    settings.write_text(SETTINGS)
    shelfcast(home, "run", "--as-of", ORIGIN)
    assert results(home, ORIGIN) == before


def test_the_published_file_stands_alone_under_any_name(first_run):
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{first_run[0] / 'published.duckdb'}' AS elsewhere (READ_ONLY)")
        assert connection.execute("SELECT count(*) FROM elsewhere.forecast").fetchall() == [(21,)]
        for (name,) in query(first_run[0], "SHOW TABLES"):
            counted = connection.execute(f"SELECT count(*) FROM elsewhere.{name}").fetchall()
            assert counted == query(first_run[0], f"SELECT count(*) FROM {name}")
