"""Which loads came from a source. They are named after it."""

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.loads import active_loads
from shelfcast.warehouse.planner_loads import active_planner_loads
from shelfcast.warehouse.store import Store

SALES = "sales"


def load_name(kind: str, file: str | None = None) -> str:
    return f"sources.{kind}" + (f": {file}" if file else "")


def pulled_loads(store: Store, kind: str) -> list[int]:
    """Those in force, oldest first."""
    loads = active_loads(store) if kind == SALES else [each for each in active_planner_loads(store) if each.digest]
    return [load.number for load in loads if load.file.partition(": ")[0] == load_name(kind)]


def empty_pull(kind: str, days: str = "") -> ShelfcastError:
    return ShelfcastError(
        f"{load_name(kind)}: the pull has no rows{days}, so what is loaded stays. "
        "Check the source: an import into it may be under way, or may have failed."
    )


def implausible_pull(kind: str, doubt: str) -> ShelfcastError:
    return ShelfcastError(
        f"{load_name(kind)}: the pull is implausible, so what is loaded stays: {doubt}. An import into the source may "
        f"be unfinished, or may have run twice. If the pull is right, give `shelfcast run --accept {kind}`."
    )
