"""The assets that no origin divides: the loaded rows, and the sales on their calendar."""

import dagster as dg

from shelfcast.assets.checks import Results, check_specs, checked
from shelfcast.assets.metadata import query_metadata
from shelfcast.assets.origins import sync_origins
from shelfcast.assets.recording import record_revised_sales
from shelfcast.assets.resources import HOME, IO, work_of
from shelfcast.running.work import Output
from shelfcast.sources.inbox import load_inbox
from shelfcast.warehouse.code_version import code_version
from shelfcast.warehouse.schema import SALES_TABLES

GROUP = "sales"


class SalesConfig(dg.Config):
    read_inbox: bool = True


@dg.asset(group_name=GROUP, kinds={"duckdb"}, code_version=code_version(), required_resource_keys={HOME})
def raw_sales(context: dg.AssetExecutionContext, config: SalesConfig) -> dg.MaterializeResult[None]:
    """Every row of every load, with the load that it came from. Materialising it loads the files in the inbox."""
    work = work_of(context)
    if config.read_inbox:
        load_inbox(work, {}).raise_for_refused()
    count = work.store.value("SELECT coalesce(sum(rows), 0) FROM stored.loads WHERE withdrawn_at IS NULL")
    metadata = query_metadata(work.store, "raw_sales", "FROM raw_sales", count)
    loads = ", ".join(map(str, work.inputs.loads))
    return dg.MaterializeResult(metadata=metadata | {"loads": loads}, data_version=dg.DataVersion(f"loads {loads}"))


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            name, description=text, deps=["raw_sales"], group_name=GROUP, kinds={"duckdb"}, code_version=code_version()
        ).with_io_manager_key(IO)
        for name, text in (
            ("item_sales", "Each series' sales in each complete period, on one calendar."),
            ("line_sales", "Each line's sales in each complete period."),
        )
    ],
    check_specs=[spec for name in SALES_TABLES for spec in check_specs(name, None)],
    can_subset=True,
    required_resource_keys={HOME},
)
def lay_out_sales(context: dg.AssetExecutionContext) -> Results:
    """Their data version changes when past sales do, and not with a new period, which leaves every origin as it was."""
    work = work_of(context)
    for name in SALES_TABLES:
        if dg.AssetKey(name) in context.selected_asset_keys:
            revision = dg.DataVersion(work.key(name, None))
            yield dg.MaterializeResult(asset_key=name, value=Output(name, None), data_version=revision)
            yield from checked(context, name, None)
        else:
            work.write(Output(name, None), context.run.run_id)
            made = {"dagster/data_version": work.key(name, None)}
            context.log_event(dg.AssetMaterialization(name, tags=made))
    sync_origins(context.instance, work.home, work.complete(None, context.run.run_id).calendar)
    record_revised_sales(work, context.instance)


SALES_ASSETS = [raw_sales, lay_out_sales]
