import subprocess
import sys
import tomllib

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast as api
from shelfcast.pipeline.stages import TABLES
from shelfcast.warehouse.home import KINDS
from tests.homes import (
    MONTHS,
    NEXT,
    ORIGIN,
    SETTINGS,
    file_times,
    fingerprint,
    query,
    results,
    sales,
    saved,
    shelfcast,
    stored,
)


def test_the_summary_says_what_was_read_found_and_assumed(first_run):
    home, printed = first_run
    [(total,)] = query(home, "SELECT sum(forecast) FROM forecast WHERE level = 'total'")
    [(verdict,)] = query(home, "SELECT verdict FROM strategy WHERE line = 'Tea'")
    lines = {line.split("  ")[0].strip(): line for line in printed.splitlines()}
    assert f"4 items in 2 lines; 14 months, 2022-01-01 to {ORIGIN}; {sales()['quantity'].sum():,.0f} sold" in printed
    assert f"{total:,.0f}" in lines["All lines"]
    assert verdict in lines["Tea"]
    assert "naive" in printed
    assert "Assumed: a lead time of 1 month (--lead-time), a service level of 95%" in printed
    assert str(home / "reports" / f"{ORIGIN}.html") in printed


def test_the_warehouse_shows_every_table_as_the_pipeline_makes_it(first_run):
    settings = tomllib.loads(SETTINGS)
    made = api.forecast(sales(), horizon=settings["horizon"], settings={"backtest": settings["backtest"]})
    published = results(first_run[0], ORIGIN)
    counts = dict(query(first_run[0], "SELECT table_name, rows FROM stored.materializations"))
    for name in TABLES:
        found = pl.DataFrame(published[name], made[name].schema, orient="row")
        tolerance = 5e-7 * TABLES[name].compact  # of ratios of numbers in single precision
        assert_frame_equal(found, made[name].sort(pl.all(), nulls_last=True), rel_tol=tolerance, abs_tol=0)
        assert counts[name] == len(published[name]), name
    assert query(first_run[0], "SELECT period, line, item, quantity FROM item_sales ORDER BY ALL") == sorted(
        sales().rows()
    )


@pytest.mark.slow
@pytest.mark.parametrize("with_file", [False, True])
def test_a_run_with_nothing_new_writes_nothing_and_imports_little(home, first_run, with_file):
    before, files = file_times(home), [first_run[0].parent / "sales.csv"] if with_file else []
    command = [sys.executable, "-X", "importtime", "-m", "shelfcast.cli", "run", *files, "--home", home]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Nothing new" in run.stdout
    assert file_times(home) == before
    assert not {"dagster", "numba", "pandas", "polars"} & imported(run.stderr)


@pytest.mark.slow
def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "shelfcast.cli", "run", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--lead-time" in run.stdout
    assert "typer" in imported(run.stderr)
    assert not {"dagster", "duckdb", "numba", "numpy", "polars"} & imported(run.stderr)


def imported(import_times):
    return {line.rsplit("|", 1)[-1].strip() for line in import_times.splitlines()}


def test_a_new_period_costs_one_fit_and_equals_a_lone_run(home, next_month, undisturbed, monkeypatch):
    from shelfcast.pipeline.models import fitting

    fitted, fit = [], fitting.fit_origin
    monkeypatch.setattr(
        fitting, "fit_origin", lambda tree, *rest: fitted.append(tree.calendar.last) or fit(tree, *rest)
    )
    shelfcast(home, "run", next_month)
    assert fitted == [NEXT]
    assert results(home, NEXT) == undisturbed


def test_a_backfilled_origin_equals_a_lone_run_on_a_file_cut_there(empty_home, tmp_path, first_run, undisturbed):
    shelfcast(empty_home, "ingest", saved(sales(last=MONTHS[-1]), tmp_path / "all.csv"))
    assert stored(empty_home, "SELECT count(*) FROM forecast") == [(0,)]
    assert f"sales up to {NEXT:%b %Y}" in shelfcast(empty_home, "run", "--as-of", NEXT.replace(day=17))
    printed = shelfcast(empty_home, "backfill", "--from", ORIGIN.replace(day=9), "--to", f"{NEXT:%Y-%m}")
    assert f"[1/2] {ORIGIN} made\n" in printed
    assert f"[2/2] {NEXT} is up to date" in printed
    assert results(empty_home, ORIGIN) == results(first_run[0], ORIGIN)
    assert results(empty_home, NEXT) == undisturbed
    assert f"\n{NEXT}," in shelfcast(empty_home, "export", "strategy"), "the latest by date, not the latest made"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere.csv"], "nowhere.csv"),
        (["run", "--as-of", "2031-01-01"], f"run from 2022-01-01 to {ORIGIN}"),
        (["run", "--as-of", "2022-01-20"], "too short"),
        (["run", "--as-of", "yesterday"], "Write it like"),
        (["run", "--horizon", "0"], "--horizon"),
        (["run", "--lead-time", "soon"], "--lead-time"),
        (["run", "--service-level", "120"], "--service-level"),
        (["run", "--grain", "fortnight"], "--grain"),
        (["run", "--grain", "day"], "cannot be split"),
        (["run", "--map", "Units"], "FIELD=COLUMN"),
        (["run", "--item-terms", "nowhere.csv"], "--item-terms"),
        (["backfill", "--from", "2023-02", "--to", "2022-02"], "Swap them"),
        (["backfill", "--from", "2019", "--to", "2020"], "No period"),
        (["withdraw", "7"], "no load 7"),
        (["demo"], "holds real sales"),
    ],
)
def test_a_mistake_gets_a_message_and_changes_nothing(home, arguments, message):
    before = file_times(home)
    assert message in shelfcast(home, *arguments, fails=True)
    assert file_times(home) == before


@pytest.mark.parametrize("name", ["why?", "my%20sales"])
def test_a_path_that_would_be_read_as_a_url_is_refused(tmp_path, next_month, name):
    assert "Rename that folder" in shelfcast(tmp_path / name, "run", next_month, fails=True)
    assert not (tmp_path / name).exists()


def test_one_bad_file_keeps_all_those_given_with_it_out(home, next_month, tmp_path):
    bad = tmp_path / "bad.csv"
    bad.write_text("date,line,item,quantity\n2023-04-01,Tea,Green,4\n2023-04-01,Tea,Black,lots\n")
    before = fingerprint(home / "warehouse.duckdb")
    printed = shelfcast(home, "run", next_month, bad, fails=True)
    assert "bad.csv" in printed
    assert "lots" in printed
    assert fingerprint(home / "warehouse.duckdb") == before
    shelfcast(home, "ingest", bad, "--skip-bad-rows")
    assert stored(home, "SELECT load, row FROM rejected_rows") == [(2, 3)]


def test_one_period_is_loaded_though_it_cannot_be_forecast(empty_home, tmp_path):
    one = saved(sales(last=MONTHS[0]), tmp_path / "one.csv")
    assert "too short" in shelfcast(empty_home, "run", one, fails=True)
    assert stored(empty_home, "SELECT count(*) FROM item_sales") == [(4,)]


def test_the_demo_is_labelled_and_makes_way_for_real_sales(empty_home, tmp_path):
    printed = shelfcast(empty_home, "demo")
    for shown in ("generated", "For Dec 2025 it was", "The plan was", "Stock-out", "Forecast alone", "Orders to place"):
        assert shown in printed
    assert stored(empty_home, "SELECT DISTINCT cause FROM plan_changes ORDER BY 1") == [("adjustment",), ("launch",)]
    assert stored(empty_home, "SELECT bool_or(hindsight), count(DISTINCT origin) FROM published_accuracy") == [
        (False, 3)
    ]
    assert {path.stem for path in (empty_home / "examples").iterdir()} == {"sales", *KINDS} - {
        "groups",
        "dismissals",
        "locations",
        "customer_orders",
        "kits",
    }
    assert "generated" in shelfcast(empty_home, "status")
    assert "were removed" in shelfcast(empty_home, "ingest", saved(sales(), tmp_path / "real.csv"))
    assert stored(empty_home, "SELECT load, file FROM loads") == [(1, "real.csv")]
    assert stored(empty_home, "SELECT count(*) FROM history.forecast") == [(0,)]
    assert not list((empty_home / "reports").iterdir())
    assert not (empty_home / "published.duckdb").exists()
