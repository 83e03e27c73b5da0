"""Who may do what."""

from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    VIEWER = "viewer"
    PLANNER = "planner"
    BUYER = "buyer"
    ADMIN = "admin"


Right = frozenset[Role]
SEE: Right = frozenset(Role)
"""Open every screen, and download the report and the plan."""
PLAN: Right = frozenset({Role.PLANNER, Role.ADMIN})
"""Change the plan."""
BUY: Right = frozenset({Role.BUYER, Role.ADMIN})
"""Change, approve, download, receive and cancel orders and transfers."""
WORK: Right = PLAN | BUY
"""Load files, start a run, and dismiss alerts."""
MANAGE: Right = frozenset({Role.ADMIN})
"""Change settings, withdraw loads and start a backfill."""


class Person(NamedTuple):
    name: str | None
    role: Role

    def may(self, right: Right) -> bool:
        return self.role in right
