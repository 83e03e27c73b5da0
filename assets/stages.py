"""A multi-asset for each stage of the pipeline, and the report. Each asset's upstream is its function's parameters."""

from datetime import date

import dagster as dg

from shelfcast.assets.checks import Results, check_specs, checked
from shelfcast.assets.origins import ORIGINS
from shelfcast.assets.recording import SOURCE_CODE, UPSTREAM
from shelfcast.assets.resources import HOME, IO, work_of
from shelfcast.pipeline.stages import ASSETS, SOURCES, STAGE_OF, STAGES, TABLES
from shelfcast.running.keys import code_of
from shelfcast.running.work import KNOWN_SALES, REPORT, Output
from shelfcast.warehouse.code_version import code_version

DRIVEN = "shelfcast/driven"
"""The tag of a run whose caller chose its assets, and publishes."""
_INPUTS = {KNOWN_SALES: "The sales up to the origin.", **SOURCES}
_INPUT_GROUPS = {KNOWN_SALES: "sales", **dict.fromkeys(SOURCES, "planner")}


def _spec(name: str) -> dg.AssetSpec:
    return dg.AssetSpec(
        name,
        description=_INPUTS.get(name) or ASSETS[name].description,
        deps=UPSTREAM[name],
        group_name=_INPUT_GROUPS.get(name) or STAGE_OF[name].group,
        kinds={"duckdb" if name in TABLES or name in _INPUTS else "numpy"},
        code_version=code_of(ASSETS[name]) if name in ASSETS else SOURCE_CODE,
        partitions_def=ORIGINS,
    ).with_io_manager_key(IO)


def _multi_asset(stage: str, names: list[str]) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=f"{stage}_stage",
        specs=[_spec(name) for name in names],
        check_specs=[spec for name in names for spec in check_specs(name, ORIGINS)],
        can_subset=True,
        op_tags={"dagster/priority": -list(UPSTREAM).index(names[0])},  # as their tables are computed ahead
        required_resource_keys={HOME},
    )
    def make(context: dg.AssetExecutionContext) -> Results:
        work, origin = work_of(context), date.fromisoformat(context.partition_key)
        for name in names:
            if dg.AssetKey(name) in context.selected_asset_keys:
                key = dg.DataVersion(work.key(name, origin))
                yield dg.MaterializeResult(asset_key=name, value=Output(name, origin), data_version=key)
            if any(each.asset_key.path[-1] == name for each in context.selected_asset_check_keys):
                yield from checked(context, name, origin)
        _finish_origin(context, names[-1])

    return make


@dg.asset(
    group_name=REPORT,
    deps=UPSTREAM[REPORT],
    partitions_def=ORIGINS,
    kinds={"html"},
    code_version=code_version(),
    op_tags={"dagster/priority": -len(UPSTREAM)},
    required_resource_keys={HOME},
)
def report(context: dg.AssetExecutionContext) -> Results:
    """A page for planners. This last step also publishes the origin, once its tables are whole and sound."""
    work, origin = work_of(context), date.fromisoformat(context.partition_key)
    version = work.complete(origin, context.run.run_id)
    work.write_report(version)
    page = work.home.report(origin).relative_to(work.home.path).as_posix()
    yield dg.MaterializeResult(
        metadata={"report": dg.MetadataValue.url(f"/{page}"), "file": page, "version": version.number},
        data_version=dg.DataVersion(work.key(REPORT, origin)),
    )
    _finish_origin(context, REPORT)


def _finish_origin(context: dg.AssetExecutionContext, made: str) -> None:
    """An origin is published whole. After the last asset that someone picked, the rest are made in a run of theirs."""
    from shelfcast.assets.jobs import Runner

    later = list(UPSTREAM)[list(UPSTREAM).index(made) + 1 :]
    picked = context.job_def.asset_layer.selected_asset_keys
    if DRIVEN not in context.run.tags and picked.isdisjoint(map(dg.AssetKey, later)):
        work = work_of(context)
        runner = Runner(work, context.instance)
        runner.build_sales()
        runner.forecast(date.fromisoformat(context.partition_key))
        work.publish()


_STAGES = {"inputs": list(_INPUTS)} | {stage.lead: [asset.name for asset in stage.assets] for stage in STAGES}
RESULT_ASSETS = [*(_multi_asset(stage, names) for stage, names in _STAGES.items() if names), report]
