import shutil
from functools import cache
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

from shelfcast import definitions
from shelfcast.assets.definitions import defs as own_defs
from shelfcast.assets.lineage import UPSTREAM
from shelfcast.assets.names import Names
from shelfcast.assets.origins import sync_origins
from shelfcast.assets.watching import UP_TO_DATE
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.stages import TABLES
from shelfcast.pipeline.studies import STUDIES
from shelfcast.warehouse.checks import CHECKS
from shelfcast.warehouse.home import Home
from tests.homes import MONTHS, NEXT, ORIGIN, file_times, query, results, sales, saved, shelfcast

ROOT = Path(__file__).parents[2]
SALES = ["raw_sales", "item_sales", "line_sales"]


def test_the_definitions_load_with_every_asset_described_and_every_check_attached():
    defs = own_defs
    dg.Definitions.validate_loadable(defs)
    specs = defs.resolve_all_asset_specs()
    assert sorted(spec.key.path[0] for spec in specs) == sorted([*SALES, *UPSTREAM])
    assert all(spec.description and spec.code_version and spec.group_name != "default" for spec in specs)
    assert {key.name for key in defs.resolve_asset_graph().asset_check_keys} == {
        UP_TO_DATE,
        *(each.name for each in CHECKS),
    }
    assert (ROOT / "workspace.yaml").read_text() == (ROOT / "assets" / "workspace.yaml").read_text()


def test_a_run_leaves_its_lineage(home, instance):
    for name in [*SALES, *TABLES]:
        made = instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization
        columns = [column.name for column in made.metadata["dagster/column_schema"].schema.columns]
        assert [(made.metadata["dagster/row_count"].value,)] == query(home, f"SELECT count(*) FROM {name}")
        assert columns == [row[0] for row in query(home, f"DESCRIBE {name}")]
        assert made.partition == (str(ORIGIN) if name in TABLES else None)
        assert made.tags["dagster/data_version_is_user_provided"] == "true"
        assert len(made.metadata["preview"].records) == min(8, made.metadata["dagster/row_count"].value)
        assert "plot" in made.metadata or name not in ("line_sales", "forecast")
    assert instance.get_dynamic_partitions("origin") == [str(month) for month in MONTHS[1:14]]
    assert {run.status for run in instance.get_runs()} == {dg.DagsterRunStatus.SUCCESS}


def test_partitions_stay_in_order_when_earlier_sales_arrive(tmp_path):
    instance = dg.DagsterInstance.ephemeral(tempdir=str(Home(tmp_path).dagster))
    for first, length in ((5, 4), (2, 9), (2, 3)):
        sync_origins(instance, Home(tmp_path), Names(), Calendar("month", MONTHS[first], length))
        assert instance.get_dynamic_partitions("origin") == [str(day) for day in MONTHS[first + 1 : first + length]]


def test_the_nightly_job_publishes_then_finds_nothing_new_then_fails_on_a_bad_file(home, instance, undisturbed):
    def nightly():
        return definitions(home).resolve_job_def("nightly").execute_in_process(instance=instance, raise_on_error=False)

    saved(sales(NEXT, NEXT), home / "inbox" / "next.csv")
    assert nightly().success
    assert results(home, NEXT) == undisturbed
    assert instance.has_dynamic_partition("origin", str(NEXT))

    before = file_times(home)
    idle = nightly()
    assert any("Nothing new" in entry.user_message for entry in instance.all_logs(idle.run_id))
    assert all("dagster" in path.parts for path, _ in file_times(home).items() - before.items())
    assert {run.status for run in instance.get_runs()} == {dg.DagsterRunStatus.SUCCESS}

    (home / "inbox" / "bad.csv").write_text("no,sales\nhere,at all\n")
    assert reason_of(nightly(), instance).startswith("bad.csv was set aside")


def reason_of(failed, instance):
    """It is both the step's message and the run's tag."""
    [failure] = failed.get_step_failure_events()
    reason = failure.step_failure_data.user_failure_data.description
    assert failure.step_failure_data.error.message.split(": ", 1)[1].strip() == reason
    assert reason.startswith(instance.get_run_by_id(failed.run_id).tags["failed_because"])
    return reason


@pytest.mark.parametrize(
    ("setting", "origin", "reason"),
    [
        ("horizn = 3", ORIGIN, "horizn is not a setting"),
        ('models = ["thetta"]', ORIGIN, "thetta"),
        ("", NEXT, "not a period"),
    ],
)
def test_a_failed_run_leads_with_its_reason(home, instance, setting, origin, reason):
    job = definitions(home).resolve_job_def("forecast_origin")
    (home / "shelfcast.toml").write_text(setting)
    instance.add_dynamic_partitions("origin", [str(origin)])
    failed = job.execute_in_process(
        instance=instance, partition_key=str(origin), asset_selection=[dg.AssetKey("orders")], raise_on_error=False
    )
    assert reason in reason_of(failed, instance)


def test_materialising_one_table_publishes_its_origin_whole(home, instance, next_month, undisturbed):
    shelfcast(home, "ingest", next_month)
    job = definitions(home).resolve_job_def("forecast_origin")
    job.execute_in_process(instance=instance, partition_key=str(NEXT), asset_selection=[dg.AssetKey("forecast")])
    assert results(home, NEXT) == undisturbed
    assert not [name for name in UPSTREAM if is_stale(home, instance, name, NEXT)]
    assert all(materialised(instance, name, NEXT) for name in UPSTREAM)


def materialised(instance, name, origin):
    wanted = dg.AssetRecordsFilter(dg.AssetKey(name), asset_partitions=[str(origin)])
    return len(instance.fetch_materializations(wanted, limit=100).records)


def is_stale(home, instance, name, origin):
    """As the UI works it out."""
    graph = asset_graph(home)
    resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
    return resolver.get_status(dg.AssetKey(name), str(origin)) != StaleStatus.FRESH


@cache
def asset_graph(home):
    return definitions(home).resolve_asset_graph()


def test_a_new_service_level_remakes_the_stock_tables_and_the_report_alone(home, instance):
    before = results(home, ORIGIN)
    shutil.rmtree(home / "cache")
    shelfcast(home, "run", "--service-level", 99)
    remade = {name for name in UPSTREAM if materialised(instance, name, ORIGIN) == 2}
    written = query(home, "SELECT table_name FROM stored.materializations WHERE version = 3 AND rows_version IS NULL")
    assert remade >= {name for (name,) in written} >= {"safety_stock", "service_levels"}
    assert "report" in remade
    assert remade.isdisjoint({"base_forecasts", "forecast", "demand_plan", "accuracy", "strategy"})
    after = results(home, ORIGIN)
    assert after["safety_stock"] != before["safety_stock"]
    shelfcast(home, "prune")
    assert results(home, ORIGIN) == after
    assert all(after[name] == before[name] for name in TABLES.keys() - remade)
    assert query(home, "SELECT DISTINCT version FROM history.accuracy") == [(3,)]


def test_a_new_period_leaves_every_origin_in_sync_and_so_do_studies_that_follow_the_plan(home, instance, next_month):
    shelfcast(home, "run", next_month, "--plan-only")
    assert {name for name in UPSTREAM if not materialised(instance, name, NEXT)} == set(STUDIES)
    shelfcast(home, "run")
    assert not [
        (name, origin) for name in UPSTREAM for origin in (ORIGIN, NEXT) if is_stale(home, instance, name, origin)
    ]
