"""What Dagster has on record of an origin, against what the home's inputs call for."""

from bisect import bisect_left
from datetime import date
from hashlib import sha256

import dagster as dg

from shelfcast.pipeline.stages import ASSETS, SALES, SOURCES, upstream
from shelfcast.report import READS
from shelfcast.running.work import KNOWN_SALES, REPORT, Work
from shelfcast.warehouse import versions

_READS = {**dict.fromkeys(SOURCES, ()), **{name: upstream(asset) for name, asset in ASSETS.items()}, REPORT: READS}
UPSTREAM = {
    KNOWN_SALES: (SALES,),
    **{name: tuple(KNOWN_SALES if each == SALES else each for each in read) for name, read in _READS.items()},
}
"""Every asset of an origin, in the order in which they are made."""
SOURCE_CODE = "1"

# The tags under which Dagster keeps an asset's provenance. It offers no other way to record one outside a run.
_VERSION, _CODE = "dagster/data_version", "dagster/code_version"
_INPUT_VERSION, _INPUT_EVENT = "dagster/input_data_version/", "dagster/input_event_pointer/"


def unrecorded(work: Work, instance: dg.DagsterInstance, origin: date) -> list[str]:
    """The assets whose last materialisation was of another key, or from other inputs."""
    keys = work.keys(origin)
    if not _last_tags(instance, KNOWN_SALES, origin):
        return list(UPSTREAM)
    # Dagster hashes the data version of a partitioned input once more.
    as_input = {name: sha256(key.encode()).hexdigest() for name, key in keys.items()} | {SALES: work.key(SALES, None)}

    records = instance.get_asset_records(list(map(dg.AssetKey, UPSTREAM)))
    latest = (each.asset_entry.last_materialization for each in records)
    made = (event.asset_materialization for event in latest if event)
    at_hand = {each.asset_key.path[-1]: each.tags for each in made if each and each.partition == str(origin)}

    def is_recorded(name: str) -> bool:
        wanted = {_VERSION: keys[name], **{_INPUT_VERSION + each: as_input[each] for each in UPSTREAM[name]}}
        return wanted.items() <= (at_hand.get(name) or _last_tags(instance, name, origin)).items()

    return [name for name in UPSTREAM if not is_recorded(name)]


def record_revised_sales(work: Work, instance: dg.DagsterInstance) -> None:
    """After past sales changed, Dagster holds every origin's `known_sales` for stale. This tells it which did change.

    They are a handle to `item_sales`, so there is nothing to make but their key.
    """
    revision, periods = work.key(SALES, None), set(work.inputs.calendar.dates().tolist())
    origins = [origin for origin in versions.current_forecasts(work.store) if origin in periods]
    if not origins or _last_tags(instance, KNOWN_SALES, origins[0]).get(_INPUT_VERSION + SALES) == revision:
        return
    events = instance.fetch_materializations(dg.AssetKey(SALES), limit=1).records
    provenance = {_INPUT_VERSION + SALES: revision, _INPUT_EVENT + SALES: str(events[0].storage_id)}
    recorded = {origin: _last_tags(instance, KNOWN_SALES, origin).get(_VERSION) for origin in origins}
    # Hashing the sales of every origin would be slow, and a change reaches all the origins after it.
    changed = bisect_left(origins, True, key=lambda origin: recorded[origin] != work.inputs.sales_digest(origin))
    for at, origin in reversed(list(enumerate(origins))):  # the first comes last, as the sign that all are done
        known = recorded[origin] if at < changed else None
        tags = provenance | {_VERSION: known or work.inputs.sales_digest(origin), _CODE: SOURCE_CODE}
        instance.report_runless_asset_event(dg.AssetMaterialization(KNOWN_SALES, partition=str(origin), tags=tags))


def _last_tags(instance: dg.DagsterInstance, name: str, origin: date) -> dict[str, str]:
    wanted = dg.AssetRecordsFilter(dg.AssetKey(name), asset_partitions=[str(origin)])
    for record in instance.fetch_materializations(wanted, limit=1).records:
        assert record.asset_materialization
        return dict(record.asset_materialization.tags or {})
    return {}
