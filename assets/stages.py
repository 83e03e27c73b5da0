"""A multi-asset for each stage of the pipeline, and the report."""

from contextlib import nullcontext
from datetime import date

import dagster as dg

from shelfcast.actions.action import Outcome
from shelfcast.actions.updating import write_destinations
from shelfcast.assets.checks import Results, check_specs, checked
from shelfcast.assets.lineage import UPSTREAM, stage_lead
from shelfcast.assets.metadata import arrays_metadata
from shelfcast.assets.names import Names
from shelfcast.assets.resources import Output, in_home
from shelfcast.assets.sales import DRIVEN
from shelfcast.pipeline.stages import SOURCES, STAGES, TABLES
from shelfcast.report import READS
from shelfcast.running.builder import Builder
from shelfcast.running.keys import code_of
from shelfcast.running.origin_build import REPORT
from shelfcast.warehouse.code_version import code_version

_ORDER = list(UPSTREAM)
_SOURCE_CODE = "1"


def origin_assets(names: Names) -> list[dg.AssetsDefinition]:
    return [*(_stage(names, stage.lead, stage.group) for stage in STAGES), _report(names)]


def _stage(names: Names, lead: str, group: str) -> dg.AssetsDefinition:
    assets = [name for name in _ORDER[:-1] if stage_lead(name) == lead]

    @dg.multi_asset(
        name=names(f"{lead}_stage"),
        specs=[
            dg.AssetSpec(
                names.key(name),
                description=SOURCES.get(name) or TABLES[name].description,
                deps=list(map(names.key, UPSTREAM[name])),
                group_name=names(group),
                kinds={"duckdb"},
                code_version=code_of(TABLES[name]) if name in TABLES else _SOURCE_CODE,
                partitions_def=names.origins,
                metadata=arrays_metadata(name),
            ).with_io_manager_key(names.io)
            for name in assets
        ],
        check_specs=[spec for name in assets for spec in check_specs(names.key(name), names.origins)],
        can_subset=True,
        op_tags={"dagster/priority": -_ORDER.index(assets[0])},  # their tables are computed ahead in this order
        required_resource_keys={names.home},
    )
    def make(context: dg.AssetExecutionContext) -> Results:
        with in_home(context, names) as builder:
            build = builder.at(date.fromisoformat(context.partition_key))
            for name, key in zip(assets, map(names.key, assets), strict=True):
                if key in context.selected_asset_keys:
                    version = dg.DataVersion(build.key(name))
                    yield dg.MaterializeResult(asset_key=key, value=Output(name, build.origin), data_version=version)
                if any(each.asset_key == key for each in context.selected_asset_check_keys):
                    yield from checked(context, build, key)
            _finish_origin(context, builder, names, assets[-1])

    return make


def _report(names: Names) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.key(REPORT),
        group_name=names(REPORT),
        deps=list(map(names.key, UPSTREAM[REPORT])),
        partitions_def=names.origins,
        kinds={"html"},
        code_version=code_version(),
        metadata={"reads": ", ".join(READS)},
        op_tags={"dagster/priority": -len(_ORDER)},
        required_resource_keys={names.home},
    )
    def report(context: dg.AssetExecutionContext) -> Results:
        """A page for planners. This last step also publishes the origin, once its tables are whole and sound."""
        with in_home(context, names) as builder:
            build, home = builder.at(date.fromisoformat(context.partition_key)), builder.session.home
            builder.write_report(build.complete(context.run.run_id))
            page = home.report(build.origin).relative_to(home.path).as_posix()
            yield dg.MaterializeResult(
                metadata={"report": dg.MetadataValue.url(f"/{page}"), "file": page, "version": build.version.number},
                data_version=dg.DataVersion(build.key(REPORT)),
            )
            _finish_origin(context, builder, names, REPORT)

    return report


def _finish_origin(context: dg.AssetExecutionContext, builder: Builder, names: Names, made: str) -> None:
    """An origin is published whole. After the last asset that someone picked, the rest are made in a run of theirs."""
    from shelfcast.assets.runner import DagsterRunner

    later = map(names.key, _ORDER[_ORDER.index(made) + 1 :])
    if DRIVEN not in context.run.tags and context.job_def.asset_layer.selected_asset_keys.isdisjoint(later):
        runner = DagsterRunner(builder, context.instance, names)
        runner.build_sales()
        runner.build_origin(date.fromisoformat(context.partition_key))
        builder.publish()
        Outcome(unwritten=write_destinations(builder, lambda _: nullcontext(runner))).raise_for_refused()
