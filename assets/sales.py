"""The assets that no origin divides: the loaded rows, and the sales on their calendar."""

import dagster as dg

from shelfcast.assets.checks import Results, check_specs, checked
from shelfcast.assets.metadata import arrays_metadata, query_metadata
from shelfcast.assets.names import Names
from shelfcast.assets.origins import sync_origins
from shelfcast.assets.resources import Output, in_home
from shelfcast.sources.inbox import load_inbox
from shelfcast.warehouse.code_version import code_version

DRIVEN = "shelfcast/driven"
"""The tag of a run whose caller has loaded the files and chosen the assets, and will publish."""
DATA_VERSION = "dagster/data_version"
_LAID_OUT = {
    "item_sales": "Each series' sales in each complete period, on one calendar.",
    "line_sales": "Each line's sales in each complete period.",
}


class SalesConfig(dg.Config):
    read_inbox: bool = True


def sales_assets(names: Names) -> list[dg.AssetsDefinition]:
    @dg.asset(
        key=names.key("raw_sales"),
        group_name=names("ingestion"),
        kinds={"duckdb"},
        code_version=code_version(),
        required_resource_keys={names.home},
    )
    def raw_sales(context: dg.AssetExecutionContext, config: SalesConfig) -> dg.MaterializeResult[None]:
        """Every row of every load, with the load that it came from. Materialising it loads the files in the inbox."""
        with in_home(context, names) as builder:
            session = builder.session
            if config.read_inbox and DRIVEN not in context.run.tags:
                load_inbox(session, {}).raise_for_refused()
            count = session.store.value("SELECT coalesce(sum(rows), 0) FROM stored.loads WHERE withdrawn_at IS NULL")
            loads = ", ".join(map(str, session.inputs.loads))
            metadata = query_metadata(session.store, "raw_sales", "FROM raw_sales", count) | {"loads": loads}
            return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(f"loads {loads}"))

    @dg.multi_asset(
        name=names("lay_out_sales"),
        specs=[
            dg.AssetSpec(
                names.key(name),
                description=text,
                deps=[raw_sales],
                group_name=names("aggregation"),
                kinds={"duckdb"},
                code_version=code_version(),
                metadata=arrays_metadata(name),
            ).with_io_manager_key(names.io)
            for name, text in _LAID_OUT.items()
        ],
        check_specs=[spec for name in _LAID_OUT for spec in check_specs(names.key(name), None)],
        can_subset=True,
        required_resource_keys={names.home},
    )
    def lay_out_sales(context: dg.AssetExecutionContext) -> Results:
        """Their data version changes when past sales do. A new period leaves it, and every origin, as it was."""
        with in_home(context, names) as builder:
            build = builder.sales()
            for name in _LAID_OUT:
                key, revision = names.key(name), build.key(name)
                if key in context.selected_asset_keys:
                    version = dg.DataVersion(revision)
                    yield dg.MaterializeResult(asset_key=key, value=Output(name, None), data_version=version)
                    yield from checked(context, build, key)
                else:
                    build.write(name, context.run.run_id)
                    context.log_event(dg.AssetMaterialization(key, tags={DATA_VERSION: revision}))
            sync_origins(context.instance, builder.session.home, names, build.complete(context.run.run_id).calendar)

    return [raw_sales, lay_out_sales]
