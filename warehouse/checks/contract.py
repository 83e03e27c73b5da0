"""What a check is given and what it gives back. Checks read the stored rows, so they cover the writing too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from warehouse.config import Config
from warehouse.inputs import Inputs
from warehouse.store import Store
from warehouse.versions import Version

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Subject:
    store: Store
    version: Version
    inputs: Inputs
    config: Config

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


class Outcome(NamedTuple):
    check: Check
    passed: bool
    detail: str | None
