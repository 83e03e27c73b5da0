"""What a check is given and what it gives back. Checks read the stored rows, so they cover the writing too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    from shelfcast.pipeline.core.panel import Panel
    from shelfcast.pipeline.core.settings import Settings
    from shelfcast.warehouse.sales import Sales

TOLERANCE = 1e-6


class Loaded(Protocol):
    """What the loads and settings come to, worked out only if a check asks."""

    @property
    def sales(self) -> "Sales": ...

    @property
    def panel(self) -> "Panel": ...

    @property
    def settings(self) -> "Settings": ...


@dataclass(frozen=True)
class Subject:
    store: Store
    version: Version
    inputs: Loaded
    fresh_days: int | None

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        """`$version` in the query stands for the version under check."""
        return self.store.rows(sql.replace("$version", str(self.version.number)))


@dataclass(frozen=True)
class Check:
    name: str
    table: str
    description: str
    find_fault: Callable[[Subject], str | None]
    """A sentence on what is wrong, or None."""
    blocking: bool = False


class CheckResult(NamedTuple):
    check: Check
    passed: bool
    detail: str | None
