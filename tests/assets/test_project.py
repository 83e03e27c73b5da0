"""Shelfcast's definitions in someone else's Dagster."""

import os
import re
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from shelfcast import ShelfcastError, definitions
from shelfcast.assets.ui.instance import HELD_LOCK, lock_tags
from shelfcast.warehouse.home import Home
from tests.homes import MONTHS, NEXT, ORIGIN, sales, saved, shelfcast

MANUAL = Path(__file__).parents[2] / "docs" / "operations.md"


def materialise(defs, instance, asset, **partition):
    job = defs.resolve_implicit_global_asset_job_def()
    return job.execute_in_process(instance=instance, asset_selection=[asset.key], **partition).output_for_node(
        asset.op.name
    )


def test_they_merge_with_resources_and_assets_of_its_own(home):
    @dg.asset(partitions_def=dg.DynamicPartitionsDefinition(name="origin"), required_resource_keys={"work"})
    def sales(strategy):
        return sorted(strategy.select("origin, line").fetchall())

    resources = {"work": "theirs", "io_manager": dg.InMemoryIOManager()}
    theirs = dg.Definitions(assets=[sales], resources=resources, executor=dg.multiprocess_executor)
    merged, instance = dg.Definitions.merge(theirs, definitions(home)), dg.DagsterInstance.ephemeral()
    dg.Definitions.validate_loadable(merged)
    assert merged.resolve_job_def("load_sales").execute_in_process(instance=instance).success
    assert materialise(merged, instance, sales, partition_key=str(ORIGIN)) == [(ORIGIN, "Cups"), (ORIGIN, "Tea")]


def test_an_asset_without_partitions_gets_the_latest_origin_that_has_the_table(home, next_month):
    @dg.asset
    def origins(forecast, strategy, item_sales):
        asked = ((forecast, "origin"), (strategy, "origin"), (item_sales, "max(period)"))
        return [table.select(column).distinct().fetchall() for table, column in asked]

    shelfcast(home, "run", next_month, "--plan-only")
    theirs = dg.Definitions(assets=[origins], resources={"io_manager": dg.InMemoryIOManager()})
    merged = dg.Definitions.merge(theirs, definitions(home))
    assert materialise(merged, dg.DagsterInstance.ephemeral(), origins) == [[(NEXT,)], [(ORIGIN,)], [(NEXT,)]]


@pytest.mark.parametrize("key_prefix", [None, ["planning", "north"]])
def test_a_first_run_removes_nothing_of_theirs_and_with_a_prefix_adds_nothing_to_it(empty_home, key_prefix):
    instance, start = dg.DagsterInstance.ephemeral(), "planning_north_" if key_prefix else ""
    instance.add_dynamic_partitions("origin", ["Brazil", "Kenya"])
    instance.report_runless_asset_event(dg.AssetMaterialization("orders", description="theirs"))
    saved(sales(), empty_home / "inbox" / "sales.csv")
    nightly = definitions(empty_home, key_prefix=key_prefix).resolve_job_def(f"{start}nightly")
    assert nightly.execute_in_process(instance=instance).success
    dates = list(map(str, MONTHS[1:14]))
    assert instance.get_dynamic_partitions("origin") == ["Brazil", "Kenya", *([] if key_prefix else dates)]
    assert instance.get_dynamic_partitions(f"{start}origin")[-13:] == dates
    records = instance.fetch_materializations(dg.AssetKey("orders"), limit=9).records
    assert records[-1].asset_materialization.description == "theirs"
    if key_prefix:
        assert len(records) == 1
        assert [key.path for key in instance.get_asset_keys() if key.path[:2] != key_prefix] == [["orders"]]


def test_two_homes_share_a_deployment_with_its_own_orders(tmp_path):
    theirs = dg.Definitions(assets=[dg.AssetSpec("orders")], jobs=[dg.define_asset_job("nightly", ["north/forecast"])])
    homes = (definitions(tmp_path / name, key_prefix=name) for name in ("north", "south"))
    merged = dg.Definitions.merge(theirs, *homes)
    dg.Definitions.validate_loadable(merged)
    assert {spec.key.path[0] for spec in merged.resolve_all_asset_specs()} == {"orders", "north", "south"}
    with pytest.raises(ShelfcastError, match="letters, digits and underscores"):
        definitions(tmp_path, key_prefix="north east")


def test_a_run_ends_the_dead_runs_of_its_own_home_alone(home, tmp_path):
    instance, job = dg.DagsterInstance.ephemeral(), definitions(home).resolve_job_def("load_sales")
    runs = [
        instance.create_run_for_job(
            job, status=dg.DagsterRunStatus.STARTED, tags=lock_tags(Home(each)) | {HELD_LOCK: "another process"}
        )
        for each in (home, tmp_path / "south")
    ]
    job.execute_in_process(instance=instance)
    assert [instance.get_run_by_id(run.run_id).status.name for run in runs] == ["FAILURE", "STARTED"]


@pytest.mark.slow
def test_the_manuals_snippet_loads_from_a_file_and_reads_the_orders(home, tmp_path):
    """`dagster dev -f` loads a file in the same way."""
    [snippet] = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "project.py").write_text(snippet.replace("/srv/shelfcast", str(home)))
    (tmp_path / "dagster.yaml").write_text("telemetry: {enabled: false}")
    command = [sys.executable, "-m", "dagster", "asset", "materialize", "-f", "project.py", "--select", "units_to_buy"]
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | {"DAGSTER_HOME": str(tmp_path)}, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        assert instance.get_latest_materialization_event(dg.AssetKey("units_to_buy"))
