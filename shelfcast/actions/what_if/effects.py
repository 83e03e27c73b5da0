"""The published plan, the saved changes on top of it, and a planner's edits on top of those."""

import threading
from collections.abc import Mapping

import polars as pl

from shelfcast.actions.plan_edits import Edits, Scope
from shelfcast.actions.plan_saving import mark_of
from shelfcast.actions.what_if.drivers import Driver, drivers_of
from shelfcast.actions.what_if.notes import notes_on
from shelfcast.actions.what_if.order_effect import OrderEffect
from shelfcast.actions.what_if.plan_effect import PlanEffect, PlanFigures
from shelfcast.running.trial import Trial
from shelfcast.running.trial_orders import TrialOrders
from shelfcast.sources.draft import Draft
from shelfcast.sources.published import published, stamp_now
from shelfcast.sources.unlocked import cached_property
from shelfcast.warehouse.home import Home


class _State:
    """The results of one draft, each made when it is first needed."""

    def __init__(self, trial: Trial, parent: "_State | None" = None) -> None:
        self.trial, self._parent = trial, parent

    def of(self, draft: Draft) -> "_State":
        return self if draft is self.trial.draft else _State(self.trial.of(draft), self)

    @cached_property
    def figures(self) -> PlanFigures:
        return PlanFigures.of(self.trial)

    @cached_property
    def orders(self) -> TrialOrders:
        return TrialOrders.of(self.trial, self._parent.orders if self._parent else None)


class Effect:
    """Of some edits. "Before" is the published plan with the saved changes that wait to be published."""

    def __init__(self, states: tuple[_State, _State, _State], parts: Mapping[str, pl.DataFrame], seen: str) -> None:
        self._states, self._parts = states, parts
        self.seen = seen
        """The mark of what "before" includes, for `save_edits`. Keep that of the plan on which editing began."""

    @cached_property
    def plan(self) -> PlanEffect:
        return PlanEffect(*(state.figures for state in self._states))

    @cached_property
    def orders(self) -> OrderEffect:
        return OrderEffect(*(state.orders for state in self._states[1:]))

    @cached_property
    def notes(self) -> list[str]:
        """Amounts that look like slips, saved adjustments that stop holding or that hold the edits back, and so on."""
        return list(notes_on(self._parts, *(state.trial for state in self._states[1:])))


class WhatIf:
    """For the plan that is published now. Threads may share it. It takes no lock, and writes nothing."""

    def __init__(self, home: Home) -> None:
        self._published = plan = published(home)
        self.version, self.origin = plan.version, plan.origin
        self.is_outdated = plan.is_outdated
        """Whether sales, files, settings or the release have changed since the plan was made. The figures called
        `published` are then those of the next run, and not those of the published tables."""
        self._base = self._before = _State(Trial.on_cache(plan.draft, plan.sales_digest, home.cache))
        self._lock = threading.Lock()
        _ = self._base.figures, self._base.orders, plan.draft.lives, plan.draft.series, self._driver_effects
        _ = self._base.trial["extended_forecast"]  # a later run may take what it is made from out of the cache

    @property
    def is_current(self) -> bool:
        """False once there is a newer publication. It still counts all that is in the journal, but no newer file."""
        return stamp_now(self._published.home) == self._published.stamp

    def effect(self, edits: Edits | None = None) -> Effect:
        """Raises `ShelfcastError` if an edit does not fit the plan. With none, it shows the saved changes that wait."""
        with self._lock:
            pending = self._published.pending()
            if pending.draft is not self._before.trial.draft:
                self._before = self._base.of(pending.draft)
            before = self._before
        draft, files = (edits or Edits()).tried(pending.draft)
        states = (self._base, before, before.of(draft))
        return Effect(states, {file.kind: file.rows for file in files}, mark_of(self._published, pending))

    def drivers(self, scope: Mapping[str, object] | Scope | None = None) -> list[Driver]:
        """What a promotion can plan, with the effect that was learnt for the scope's series."""
        return drivers_of(self._base.trial, self._driver_effects, Scope.of(scope))

    @cached_property
    def _driver_effects(self) -> pl.DataFrame:
        return self._base.trial.frame("driver_effects")
