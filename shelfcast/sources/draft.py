"""The planner's inputs in memory, with changes that no run has stored. Threads may share a draft."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.drivers.values import IGNORE, IN_STOCK, OPEN, PRICE, REGULAR_PRICE
from shelfcast.pipeline.plan.lives import Lives
from shelfcast.sources.given import Given
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.kinds.kind import OF_DEMAND, Known, PlannerFile, admitted
from shelfcast.sources.unlocked import cached_property
from shelfcast.warehouse.clock import now


@dataclass(frozen=True)
class Draft:
    given: Given
    panel: Panel
    """It ends at the origin."""
    parent: "Draft | None" = field(default=None, repr=False)
    """One that differs from it only in the kinds that are `changed`, which are among `OF_DEMAND`."""
    changed: frozenset[str] = frozenset()

    @property
    def calendar(self) -> Calendar:
        return self.panel.calendar

    @cached_property
    def known(self) -> Known:
        known = self.given.known(self.panel)
        if self.parent:
            vars(known).update(series=self.parent.known.series, lives=self.parent.lives)
        return known

    @property
    def series(self) -> pl.DataFrame:
        """The keys and groups of the plan's series."""
        assert self.known.series is not None
        return self.known.series

    @property
    def lives(self) -> Lives:
        return self.known.lives

    @cached_property
    def sources(self) -> dict[str, pl.DataFrame]:
        """As the pipeline takes them."""
        if not self.parent:
            return self.given.sources(self.calendar)
        found = dict(self.parent.sources)
        for kind in self.changed:
            rows, split = self.given.source(kind, self.calendar), kind_named(kind).split
            assert rows is not None
            found |= split(rows, self.calendar) if split else {f"raw_{kind}": rows}
        return {name: rows for name, rows in found.items() if rows.height}

    @cached_property
    def driver_names(self) -> list[str]:
        """Those that can be planned: the home's own, the prices, and whether a shop is open."""
        rows = self.given.source("drivers", self.calendar)
        own = [] if rows is None else rows["driver"].unique().sort().to_list()
        return [name for name in dict.fromkeys([*own, PRICE, REGULAR_PRICE, OPEN]) if name not in (IN_STOCK, IGNORE)]

    def after(self, file: PlannerFile, author: str | None = None, made_at: datetime | None = None) -> "Draft":
        """As if the file were loaded now, as the load `given.last_load`. Raises if it would be refused."""
        stamps = {"loaded_at": made_at or now(), "author": author, "known_from": self.known.first_day_ahead}
        if (taken := admitted(file, stamps, self.known)) is None:
            return self
        given = self.given.after(taken, self.known, stamps).in_memory(self.calendar)
        if file.kind in OF_DEMAND:
            return Draft(given, self.panel, self.parent or self, self.changed | {file.kind})
        return Draft(given, self.panel)

    def without(self, loads: Collection[int]) -> "Draft":
        return Draft(self.given.without(loads).in_memory(self.calendar), self.panel) if loads else self
