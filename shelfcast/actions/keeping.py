"""Taking loads out, and removing old versions."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from shelfcast.actions.action import Action, Outcome
from shelfcast.sources.session import Session
from shelfcast.warehouse import loads, pruning
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import is_published, publish
from shelfcast.warehouse.queries import as_published
from shelfcast.warehouse.store import require_warehouse, writing


@dataclass(frozen=True, kw_only=True)
class Withdraw(Action):
    """The plan is made again at once if the loads are of items or adjustments, since no fit follows those."""

    loads: Sequence[int]
    replans: bool = False
    """Whether it is made again whatever the loads are of."""

    def apply(self, session: Session) -> Outcome:
        from shelfcast.sources.ingest import withdraw_loads

        outcome, store = Outcome(), session.store
        if loads.withdrawn_loads(store).issuperset(self.loads):
            outcome.repeated = f"Load {self.loads[0]} was already withdrawn."
        else:
            withdraw_loads(session, list(self.loads))
        of_the_plan = store.column("SELECT load FROM planner_loads WHERE kind IN ('items', 'adjustments')")
        if set(of_the_plan).issuperset(self.loads):
            origin, flags = as_published(store, None)
            session.use_flags(flags)
            outcome.origins = [origin] if origin else []
        elif self.replans and session.inputs.loads:
            outcome.origins = [session.inputs.origin_holding(None)]
        return outcome


class Pruned(NamedTuple):
    versions: list[int]
    sizes: tuple[int, int] | None = None
    """The warehouse's bytes before and after; None if it was left as it is."""


def prune(home: Home, made_before: date | None, origins_before: date | None, listener: Listener, dry: bool) -> Pruned:
    """With `dry`, it only names the versions."""
    require_warehouse(home)
    with writing(home, listener) as store:
        numbers, size = pruning.prunable(store, made_before, origins_before), home.warehouse.stat().st_size
        has_pruned = store.value("SELECT count(pruned_at) FROM stored.versions")
        if dry or not (numbers or (has_pruned and not is_published(store, home))):
            return Pruned(numbers)
        if numbers:
            pruning.prune(store, numbers)
        store.compact()
        publish(store, home)
        return Pruned(numbers, (size, home.warehouse.stat().st_size))
