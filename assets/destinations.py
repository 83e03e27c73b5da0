"""The tables in other databases. Publishing writes them, and materialising one writes it again."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import dagster as dg

from shelfcast.assets.checks import Results
from shelfcast.assets.lineage import UPSTREAM
from shelfcast.assets.names import Names
from shelfcast.assets.resources import in_home
from shelfcast.config import DestinationSettings
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.origin_build import REPORT
from shelfcast.warehouse.publishing import is_published
from shelfcast.warehouse.schema import SALES_TABLES

if TYPE_CHECKING:
    from shelfcast.destinations.writing import Write


def destination_assets(names: Names, destinations: Mapping[str, DestinationSettings]) -> list[dg.AssetsDefinition]:
    return [_destination(names, name, settings.table_for(name)) for name, settings in destinations.items()]


def event_of(write: "Write", names: Names) -> dg.AssetMaterialization | dg.AssetObservation:
    key = _key(names, write.name)
    if write.rows is None:
        return dg.AssetObservation(key, metadata={"not_written": write.failure or "There was nothing to write."})
    return dg.AssetMaterialization(key, metadata={"dagster/row_count": write.rows})


def _key(names: Names, name: str) -> dg.AssetKey:
    return names.key(f"{name}_destination")


def _upstream(names: Names, name: str) -> dg.AssetDep:
    """A table that is no asset, such as `published_accuracy`, follows the report, whose step publishes it."""
    if name in ("raw_sales", *SALES_TABLES):
        return dg.AssetDep(names.key(name))
    return dg.AssetDep(names.key(name if name in UPSTREAM else REPORT), partition_mapping=dg.LastPartitionMapping())


def _destination(names: Names, name: str, table: str) -> dg.AssetsDefinition:
    @dg.asset(
        key=_key(names, name),
        description=f"The published rows of `{name}`, in another database.",
        group_name=names("destinations"),
        deps=[_upstream(names, name)],
        kinds={"sql"},
        metadata={"dagster/table_name": table},
        output_required=False,
        op_tags={"dagster/priority": -len(UPSTREAM) - 1},  # after the report, in a run that has both
        required_resource_keys={names.home},
    )
    def destination(context: dg.AssetExecutionContext) -> Results:
        from shelfcast.destinations.writing import write_destination

        with in_home(context, names) as builder:
            session = builder.session
            if name not in session.config.destinations:
                raise ShelfcastError(f"The settings no longer have [destinations.{name}]. Reload the definitions.")
            if not is_published(session.store, session.home):
                raise ShelfcastError(f"The home has changes that are not published. Run the job {names('nightly')}.")
            write = write_destination(session, name)
            if write.failure:
                raise ShelfcastError(write.failure)
            if write.rows is not None:
                yield dg.MaterializeResult(metadata=event_of(write, names).metadata)

    return destination
