"""The sources in the settings, as the assets that the loaded rows come from. A run that pulls records them."""

from collections.abc import Collection, Sequence

import dagster as dg

from shelfcast.assets.names import Names
from shelfcast.assets.sales import DATA_VERSION
from shelfcast.sources.pulling.records import load_name, pulled_loads
from shelfcast.sources.session import Session

_ALSO_FED = {"drivers": ("planned_drivers",), "customer_orders": ("past_extras",)}


def source_key(names: Names, kind: str) -> dg.AssetKey:
    return names.key(f"{kind}_source")


def with_sources(
    assets: Sequence[dg.AssetsDefinition], names: Names, kinds: Collection[str]
) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    """Neither the URL nor the query is shown, since whoever reaches the UI can read them."""
    feeding = {names.key(fed): kind for kind in kinds for fed in (f"raw_{kind}", *_ALSO_FED.get(kind, ()))}
    groups = {key: group for each in assets for key, group in each.group_names_by_key.items()}

    def fed(spec: dg.AssetSpec) -> dg.AssetSpec:
        return spec.merge_attributes(deps=[source_key(names, feeding[spec.key])]) if spec.key in feeding else spec

    specs = [
        dg.AssetSpec(
            source_key(names, kind),
            description=f"The query or the files under [{load_name(kind)}] in shelfcast.toml.",
            group_name=groups[names.key(f"raw_{kind}")],
        )
        for kind in kinds
    ]
    return [*specs, *(each if feeding.keys().isdisjoint(each.keys) else each.map_asset_specs(fed) for each in assets)]


def record_pulls(session: Session, instance: dg.DagsterInstance, names: Names) -> None:
    """A source's data version is its latest load."""
    for kind in session.config.sources:
        for number in pulled_loads(session.store, kind)[-1:]:
            key, tags = source_key(names, kind), {DATA_VERSION: f"load {number}"}
            last = instance.get_latest_materialization_event(key)
            if not (last and last.asset_materialization and last.asset_materialization.tags == tags):
                instance.report_runless_asset_event(dg.AssetMaterialization(key, metadata={"load": number}, tags=tags))
