"""The flags that a plan was published with. Without them, adjusting it would fall back on the saved settings."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from shelfcast.warehouse.store import Store

if TYPE_CHECKING:
    from shelfcast.warehouse.versions import Version

_WITHOUT_EFFECT = ("input", "overlap", "scheduler")


def flags_of(store: Store, version: "Version") -> dict[str, Any]:
    return json.loads(store.value("SELECT flags FROM stored.versions WHERE version = ?", version.number))


def record_flags(store: Store, version: "Version", flags: Mapping[str, Any]) -> None:
    """Within the transaction that makes the version current, so that no plan is ever shown without them."""
    kept = {name: value for name, value in flags.items() if name not in _WITHOUT_EFFECT}
    store.rows("UPDATE stored.versions SET flags = ? WHERE version = ?", json.dumps(kept), version.number)
