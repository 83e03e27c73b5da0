"""What a check is given and what it gives back. Checks read the stored rows, so they cover the writing too."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version, rows_version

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
        """`$version` is the version under check, and `$stored.forecast` its rows of that table as they are stored."""
        for table in re.findall(r"\$stored\.(\w+)", sql):
            written = rows_version(self.store, self.version, table)
            sql = sql.replace(f"$stored.{table}", f"(FROM stored.{table} WHERE version = {written})")
        return self.store.rows(sql.replace("$version", str(self.version.number)))

    def fault(self, sql: str, message: str) -> str | None:
        """The query finds what is wrong, and its first row fills in the message."""
        return next((message.format(*row) for row in self.rows(f"{sql} LIMIT 1")), None)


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
