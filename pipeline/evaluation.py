"""One origin's assets, each made when it is first needed."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from shelfcast.pipeline.backtest.window import require_history
from shelfcast.pipeline.core.execution import ArrayCache, MemoryCache, Progress, Threads, Workers
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Asset, Intermediate
from shelfcast.pipeline.drivers.notes import driver_notes
from shelfcast.pipeline.forecast.learner.openmp import require_openmp
from shelfcast.pipeline.stages import DERIVED, INTERMEDIATES, SALES, SOURCES, TABLES, check_names
from shelfcast.pipeline.supply.requirements.notes import firm_notes
from shelfcast.pipeline.supply.term_notes import term_notes


class Keeper:
    """Where arrays are kept. This one holds them in memory; evaluations that share it share their fits."""

    def __init__(self) -> None:
        self._caches: dict[str, ArrayCache] = {}

    def cache(self, asset: Asset) -> ArrayCache:
        """Outlives the asset's inputs, so a key must be a hash of all that made the array, but for the code."""
        return self._caches.setdefault(asset.name, MemoryCache())

    def shelf(self, asset: Asset) -> ArrayCache:
        """For the asset's present inputs alone, so any name will do as a key."""
        return MemoryCache()

    def kept(self, asset: Intermediate, make: Callable[[], Any]) -> Any:
        return make()


class Evaluation:
    """The panel ends at the origin. A source that is not given is None. Threads may share an evaluation."""

    def __init__(
        self,
        panel: Panel,
        settings: Settings,
        sources: Mapping[str, pl.DataFrame] | None = None,
        workers: Workers | None = None,
        keeper: Keeper | None = None,
        progress: Progress = lambda done, count: None,
    ) -> None:
        require_openmp()
        require_history(panel.calendar)
        check_names(settings)
        self.calendar, self.settings = panel.calendar, settings
        self._keeper = keeper or Keeper()
        self._locks = {name: threading.Lock() for name in INTERMEDIATES}
        self._values: dict[str, Any] = {
            SALES: panel,
            **{name: (sources or {}).get(name) for name in SOURCES},
            **{name: derive(settings, panel.calendar.grain) for name, derive in DERIVED.items()},
            "workers": workers or Threads(),
            "progress": progress,
        }

    def __getitem__(self, name: str) -> Any:
        """Anything that a parameter may name."""
        if name in INTERMEDIATES:
            asset = INTERMEDIATES[name]

            def make() -> Any:
                return asset.compute(**self.arguments(asset))

            with self._locks[name]:
                if name not in self._values:
                    self._values[name] = self._keeper.kept(asset, make) if asset.kept else make()
                    self._release_readings_of(name)
                return self._values.pop(name) if asset.held_until in self._values else self._values[name]
        return self._values[name]

    def _release_readings_of(self, reader: str) -> None:
        for name in (name for name, asset in INTERMEDIATES.items() if asset.held_until == reader):
            with self._locks[name]:
                self._values.pop(name, None)

    def arguments(self, asset: Asset) -> dict[str, Any]:
        own = {
            "settings": asset.settings.of(self.settings),
            "cache": self._keeper.cache(asset),
            "member_cache": self._keeper.cache(replace(INTERMEDIATES["member_fits"], name="member_cache")),
            "shelf": self._keeper.shelf(asset),
        }
        return {name: own[name] if name in own else self[name] for name in asset.parameters}

    def notes(self) -> list[str]:
        """On the drivers, the terms of stock and customers' orders. Effects are estimated, but no model is fitted."""
        past, plan = self["raw_drivers"], self["planned_drivers"]
        on_drivers = driver_notes(self[SALES], self["drivers"], past, plan, self["horizon"], self.settings)
        on_terms = term_notes(self[SALES], self["raw_items"], self["raw_groups"], self.settings)
        on_orders = firm_notes(self.calendar, self["sold_extras"], self["raw_customer_orders"], self["raw_stock"])
        return [*on_drivers, *(self["estimate_notes"] if self["drivers"].tracks else ()), *on_terms, *on_orders]

    def pieces(self, table: str) -> Iterator[pl.DataFrame]:
        """In the stored form. Nothing is computed until the first is drawn."""
        yield from map(TABLES[table].typed, TABLES[table].compute(**self.arguments(TABLES[table])))

    def frame(self, table: str) -> pl.DataFrame:
        """The whole table as users see it."""
        return TABLES[table].unpack(self.pieces(table), self["tree"])
