"""The pipeline on a draft of the inputs. It reads the home's cache, and writes nothing."""

import threading
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shelfcast.pipeline.core.execution import ArrayCache, MemoryCache
from shelfcast.pipeline.core.stage import Asset
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.stages import DERIVED, INTERMEDIATES, SALES, SOURCES
from shelfcast.running.keeper import DiskKeeper
from shelfcast.running.keys import keys_for
from shelfcast.sources.draft import Draft
from shelfcast.sources.given import digest_of
from shelfcast.warehouse.cache import DiskCache


class Trial(Evaluation):
    """An evaluation that takes from its parent every asset that their inputs' difference cannot reach."""

    def __init__(self, draft: Draft, keeper: Keeper) -> None:
        super().__init__(draft.panel, draft.given.settings, draft.sources, keeper=keeper)
        self.draft, self._changed = draft, set[str]()
        self._parent: Trial | None = None

    @classmethod
    def on_cache(cls, draft: Draft, sales_digest: str, cache: Path) -> "Trial":
        digests = {name: digest_of(rows) for name, rows in draft.sources.items()}
        keys = keys_for(sales_digest, digests, draft.given.settings, draft.calendar.grain)
        return cls(draft, DiskKeeper(_Borrowed(cache), keys))

    def of(self, draft: Draft) -> "Trial":
        """With another draft of the same sales."""
        if draft.given.settings is self.settings or draft.given.settings == self.settings:
            trial = copy(self)  # which spares going through every item's terms again
            trial.draft, trial._keeper = draft, _Overlaid(self._keeper)
            trial._locks = {name: threading.Lock() for name in INTERMEDIATES}
            trial._values = {name: self._values[name] for name in (SALES, *DERIVED, "workers", "progress")}
            trial._values |= {name: draft.sources.get(name) for name in SOURCES}
        else:
            trial = Trial(draft, _Overlaid(self._keeper))
        trial._parent, trial._changed = self, trial._reached_from(self)
        return trial

    def __getitem__(self, name: str) -> Any:
        if self._parent and name in INTERMEDIATES and self._is_as_in(self._parent, name):
            return self._parent[name]
        return super().__getitem__(name)

    def _is_as_in(self, parent: "Trial", name: str) -> bool:
        """Of the classes, the stated terms read only the keys and the letters, which an edit seldom moves."""
        if name not in self._changed:
            return True
        if name != "stated_terms" or self.settings is not parent.settings:
            return False
        if self._changed.intersection(INTERMEDIATES[name].parameters) != {"classes"}:
            return False
        own, other = self["classes"], parent["classes"]
        return own.keys.equals(other.keys) and np.array_equal(own.abc_class, other.abc_class)

    def _reached_from(self, parent: "Trial") -> set[str]:
        """The sources and assets that may differ from its."""
        changed = {name for name in SOURCES if not _same(self._values[name], parent[name])}
        changed |= {name for name in DERIVED if self._values[name] != parent[name]}
        has_same_settings = self.settings is parent.settings
        for name, asset in INTERMEDIATES.items():
            if changed.intersection(asset.parameters) or not (has_same_settings or _reads_same(asset, self, parent)):
                changed.add(name)
        return changed


class _Borrowed(DiskCache):
    """What it lacks is kept in memory."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder / "unwritten", folder)
        self._made = MemoryCache()

    def get(self, key: str) -> NDArray[Any] | None:
        return made if (made := self._made.get(key)) is not None else super().get(key)

    def put(self, key: str, array: NDArray[Any]) -> None:
        self._made.put(key, array)

    def discard(self, key: str) -> None:
        self._made.discard(key)


class _Overlaid(Keeper):
    """Finds what another keeper has cached by content. What it makes itself goes when it does."""

    def __init__(self, under: Keeper) -> None:
        super().__init__()
        self._under = under

    def cache(self, asset: Asset) -> ArrayCache:
        if asset.name not in self._caches:
            self._caches[asset.name] = _Overlay(lambda: self._under.cache(asset))
        return self._caches[asset.name]


class _Overlay(MemoryCache):
    def __init__(self, under: Callable[[], ArrayCache]) -> None:
        super().__init__()
        self._under = under

    def get(self, key: str) -> NDArray[Any] | None:
        return made if (made := super().get(key)) is not None else self._under().get(key)


def _same(rows: pl.DataFrame | None, others: pl.DataFrame | None) -> bool:
    return rows is others or (rows is not None and others is not None and rows.equals(others))


def _reads_same(asset: Asset, one: Evaluation, other: Evaluation) -> bool:
    return asset.settings.of(one.settings) == asset.settings.of(other.settings)
