"""Destinations on the command line and in Dagster."""

import io

import dagster as dg
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shelfcast import definitions
from shelfcast.config import read_config
from shelfcast.connections import retries
from shelfcast.destinations.writing import write_destination
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.session import writing_session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from tests.homes import NEXT, ORIGIN, add_settings, fingerprint, query, shelfcast

PLANNED = f"SELECT plan FROM shelfcast_demand_plan WHERE item = 'Green' AND period = '{NEXT}'"
ADJUST = ("adjust", "--item", "Green", "--period", f"{NEXT:%Y-%m}", "--set", 777, "--reason", "Fête")


def write_to(home, database, *tables):
    add_settings(home, "".join(f'[destinations.{table}]\nurl = "{database.url}"\n' for table in tables))


def test_a_write_that_failed_leaves_the_publication_and_is_made_at_the_next_run(home, postgresql, monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", ())
    write_to(home, postgresql, "demand_plan")
    assert "rows of demand_plan to the table shelfcast_demand_plan" in shelfcast(home, "run")
    exported = pl.read_csv(io.StringIO(shelfcast(home, "export", "demand_plan")), try_parse_dates=True)
    written = pl.read_database("SELECT * FROM shelfcast_demand_plan", postgresql.engine)
    assert_frame_equal(written.cast(exported.schema), exported, check_row_order=False)
    before = postgresql.execute(PLANNED)

    postgresql.server.kill()
    printed = shelfcast(home, *ADJUST, fails=True)
    assert "Error: destinations.demand_plan: the connection failed" in printed and "results are published" in printed
    assert query(home, PLANNED.replace("shelfcast_", "")) == [(777,)]
    postgresql.server.start()
    assert postgresql.execute(PLANNED) == before

    published = fingerprint(home / "published.duckdb")
    assert "Nothing new" in shelfcast(home, "run")
    assert postgresql.execute(PLANNED) == [(777,)]
    assert fingerprint(home / "published.duckdb") == published
    assert not [path for path in home.rglob("*") if path.is_file() and b"t:/w#rd" in path.read_bytes()]

    shelfcast(home, "withdraw", *query(home, "SELECT load FROM planner_loads")[0])
    assert postgresql.execute(PLANNED) == before


def test_tables_with_every_type_of_column_can_be_written(home, mariadb):
    with writing_session(Home(home), Listener()) as session:
        write_to(home, mariadb, *(names := ("versions", "loads", "checks", "purchase_orders", "raw_sales", "accuracy")))
        session.use_flags({})
        for name in names:
            write = write_destination(session, name)
            assert write.failure is None
            assert mariadb.execute(f"SELECT count(*) FROM shelfcast_{name}") == [(write.rows,)]
            assert write.rows == session.store.value(f"SELECT count(*) FROM {name}")


def test_one_that_fails_holds_up_no_other(home, sqlite):
    sqlite.execute("CREATE TABLE shelfcast_orders AS SELECT 1 AS theirs")
    write_to(home, sqlite, "orders", "forcast", "plan", "safety_stock")
    printed = shelfcast(home, "backfill", "--from", ORIGIN, "--to", ORIGIN, fails=True)
    assert "did not create" in printed and "Did you mean forecast?" in printed and "destinations.demand_plan" in printed
    assert sqlite.execute("SELECT * FROM shelfcast_orders") == [(1,)]
    assert "shelfcast_safety_stock, which Shelfcast created" in shelfcast(home, "sources", fails=True)
    count = "SELECT count(*) FROM {}safety_stock"
    assert sqlite.execute(count.format("shelfcast_")) == query(home, count.format(""))


def test_a_run_whose_source_fails_still_writes_what_is_published_and_nothing_else(home, sqlite, next_month):
    write_to(home, sqlite, "loads")
    add_settings(home, '[sources.stock]\npath = "missing.csv"\n')
    published = query(home, "SELECT load FROM loads")
    assert "Nothing was forecast or published" in shelfcast(home, "run", fails=True)
    assert sqlite.execute("SELECT load FROM shelfcast_loads") == published
    shelfcast(home, "ingest", next_month)
    shelfcast(home, "run", fails=True)
    assert sqlite.execute("SELECT load FROM shelfcast_loads") == published


def test_a_preview_a_load_and_generated_results_are_not_written(home, sqlite, next_month):
    write_to(home, sqlite, "forecast")
    shelfcast(home, "run", "--dry-run")
    shelfcast(home, "ingest", next_month)
    with writing_session(Home(home), Listener()) as session:
        with session.store.transaction():
            session.store.rows("UPDATE stored.loads SET generated = true")
        assert write_destination(session, "forecast") == ("forecast", None, None)
    assert sqlite.execute("SELECT name FROM sqlite_master") == []


def test_they_are_tried_without_a_write_even_in_a_new_home(empty_home, sqlite):
    write_to(empty_home, sqlite, "purchase_orders")
    assert "The next run creates the table shelfcast_purchase_orders" in shelfcast(empty_home, "sources")
    assert sqlite.execute("SELECT name FROM sqlite_master") == []
    sqlite.execute("CREATE TABLE shelfcast_orders (a INTEGER)")
    write_to(empty_home, sqlite, "orders", "alert")
    printed = shelfcast(empty_home, "sources", fails=True)
    assert "did not create" in printed and "Did you mean alerts?" in printed
    assert not (empty_home / "warehouse.duckdb").exists()


def test_they_are_assets_that_dagsters_jobs_write(home, sqlite):
    write_to(home, sqlite, "forecast", "loads")
    defs, key = definitions(home), dg.AssetKey("forecast_destination")
    graph = defs.resolve_asset_graph()
    assert graph.get(key).parent_keys == {dg.AssetKey("forecast")}
    assert graph.get(dg.AssetKey("loads_destination")).parent_keys == {dg.AssetKey("report")}
    [(rows,)] = query(home, "SELECT count(*) FROM forecast")
    runs = [
        ("nightly", {}),
        ("forecast_origin", {"partition_key": str(ORIGIN), "asset_selection": [dg.AssetKey("report")]}),
        ("__ASSET_JOB", {"asset_selection": [key]}),
    ]
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        for number, (job, options) in enumerate(runs, 1):
            defs.resolve_job_def(job).execute_in_process(instance=instance, **options)
            assert sqlite.execute("SELECT count(*) FROM shelfcast_forecast") == [(rows,)]
            made = [each.asset_materialization for each in instance.fetch_materializations(key, limit=9).records]
            assert [each.metadata["dagster/row_count"].value for each in made] == [rows] * number
            sqlite.execute("DROP TABLE shelfcast_forecast")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[destinations.orders]\ntable = "a"', r"destinations\.orders\.url: it is missing"),
        ('[destinations.orders]\nurl = "sqlite:///a"\ntabel = "a"', "Did you mean table"),
        ('[destinations.orders]\nurl = "sqlite:///a"\ntable = "erp."', "not a table's name"),
        ('[destinations]\nurl = "postgresql://me:hunter22@127.0.0.1/erp"', "should be a heading"),
        ('[destinations."my orders"]\nurl = "sqlite:///a"', "no table of Shelfcast's"),
        ('[destinations]\norders = {url = "u", table = "a"}\nalerts = {url = "u", table = "a"}', "each other's rows"),
    ],
)
def test_a_slip_in_the_settings_is_named(tmp_path, text, message):
    Home(tmp_path).settings_file.write_text(text)
    with pytest.raises(ShelfcastError, match=message) as caught:
        read_config(Home(tmp_path))
    assert "hunter22" not in str(caught.value)
