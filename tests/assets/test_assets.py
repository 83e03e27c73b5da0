import re
import shutil
from functools import cache
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

from shelfcast import definitions
from shelfcast.assets.definitions import defs as own_defs
from shelfcast.assets.origins import ORIGINS, sync_origins
from shelfcast.assets.recording import UPSTREAM
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.stages import TABLES
from shelfcast.warehouse.checks import CHECKS
from shelfcast.warehouse.home import Home
from tests.homes import MONTHS, NEXT, ORIGIN, correction, file_times, query, results, sales, saved, shelfcast

ROOT = Path(__file__).parents[2]
SALES = ["raw_sales", "item_sales", "line_sales"]


@pytest.fixture
def instance(home, monkeypatch):
    """Dagster's stock storage, on what the command line recorded."""
    monkeypatch.setenv("SHELFCAST_HOME", str(home))
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        yield instance


def test_the_definitions_load_with_every_asset_described_and_every_check_attached():
    defs = own_defs
    dg.Definitions.validate_loadable(defs)
    specs = defs.resolve_all_asset_specs()
    assert sorted(spec.key.path[0] for spec in specs) == sorted([*SALES, *UPSTREAM])
    assert all(spec.description and spec.code_version and spec.group_name != "default" for spec in specs)
    assert {key.name for key in defs.resolve_asset_graph().asset_check_keys} == {check.name for check in CHECKS}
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
        sync_origins(instance, Home(tmp_path), Calendar("month", MONTHS[first], length))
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
    assert "bad.csv was set aside" in nightly().failure_data_for_node("load_and_forecast").error.to_string()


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
    assert {name for (name,) in written} == remade & TABLES.keys() >= {"safety_stock", "service_levels"}
    assert "report" in remade
    assert remade.isdisjoint({"model_fits", "recommended", "forecast", "accuracy", "strategy"})
    after = results(home, ORIGIN)
    assert after["safety_stock"] != before["safety_stock"]
    shelfcast(home, "prune")
    assert results(home, ORIGIN) == after
    assert all(after[name] == before[name] for name in TABLES.keys() - remade)
    assert query(home, "SELECT DISTINCT version FROM history.accuracy") == [(3,)]


def test_dagster_holds_for_stale_the_origins_that_status_names(home, instance, next_month, tmp_path):
    def stale(name):
        return [origin for origin in (ORIGIN, NEXT) if is_stale(home, instance, name, origin)]

    shelfcast(home, "run", next_month)
    assert not any(map(stale, UPSTREAM))
    shelfcast(home, "ingest", saved(correction(NEXT, 90), tmp_path / "correction.csv"))
    assert re.findall(r"(\S+) +\d+ +stale", shelfcast(home, "status")) == [str(NEXT)]
    assert (stale("known_sales"), stale("tree"), stale("report")) == ([], [NEXT], [NEXT])
    shelfcast(home, "run")
    assert not any(map(stale, UPSTREAM))


def test_the_definitions_merge_into_a_project_with_resources_and_assets_of_its_own(home):
    @dg.asset(partitions_def=ORIGINS, required_resource_keys={"work"})
    def sales(strategy):
        return sorted(strategy.select("origin, line").fetchall())

    resources = {"work": "theirs", "io_manager": dg.InMemoryIOManager()}
    theirs = dg.Definitions(assets=[sales], resources=resources, executor=dg.multiprocess_executor)
    merged, instance = dg.Definitions.merge(theirs, definitions(home)), dg.DagsterInstance.ephemeral()
    dg.Definitions.validate_loadable(merged)
    assert merged.resolve_job_def("load_sales").execute_in_process(instance=instance).success
    run = merged.resolve_implicit_global_asset_job_def().execute_in_process(
        instance=instance, partition_key=str(ORIGIN), asset_selection=[sales.key]
    )
    assert run.output_for_node("sales") == [(ORIGIN, "Cups"), (ORIGIN, "Tea")]


def test_a_first_run_in_another_deployment_removes_nothing_of_its(empty_home):
    instance = dg.DagsterInstance.ephemeral()
    instance.add_dynamic_partitions("origin", ["Brazil", "Kenya"])
    instance.report_runless_asset_event(dg.AssetMaterialization("orders", description="theirs"))
    saved(sales(), empty_home / "inbox" / "sales.csv")
    assert definitions(empty_home).resolve_job_def("nightly").execute_in_process(instance=instance).success
    assert instance.get_dynamic_partitions("origin") == ["Brazil", "Kenya", *map(str, MONTHS[1:14])]
    records = instance.fetch_materializations(dg.AssetKey("orders"), limit=9).records
    assert records[-1].asset_materialization.description == "theirs"
