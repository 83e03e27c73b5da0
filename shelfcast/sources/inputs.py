"""What the loads, the settings and this code call for, and whether the warehouse holds it already. Nothing is written.

The sales are read only when their record cannot answer, which keeps a run with nothing new quick.
"""

import json
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.settings import Settings
from shelfcast.warehouse import versions
from shelfcast.warehouse.code_version import code_version
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.loads import active_loads, habits
from shelfcast.warehouse.planner_loads import read_rows, stored_kinds
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    import polars as pl

    from shelfcast.pipeline.core.panel import Panel
    from shelfcast.sources.given import Given
    from shelfcast.warehouse.sales import Sales


class Inputs:
    """Valid until the loads change. `sales` may be given where they have just been combined."""

    def __init__(self, home: Home, store: Store, config: Config, sales: "Sales | None" = None) -> None:
        self._home, self._store, self._config, self._sales = home, store, config, sales
        self.loads = [load.number for load in active_loads(store)]
        self._digests: dict[date, dict[str, str]] = {}

    @property
    def sales(self) -> "Sales":
        from shelfcast.warehouse.sales import lay_out, replay_loads

        if not self.loads:
            raise ShelfcastError(
                f"No sales are loaded in {self._home.base}. Give a file, as in `shelfcast run sales.csv`, "
                f"or put one in {(self._home.original or self._home).inbox}."
            )
        if self._sales is None:
            merged = replay_loads(self._store, self.loads, self._config.same_items)
            self._sales = lay_out(merged, self._config.grain, self._fiscal)
        return self._sales

    @cached_property
    def panel(self) -> "Panel":
        from shelfcast.warehouse.sales import read_panel

        held = None if self._sales else self.held_sales()
        return read_panel(self._store, held) if held else self.sales.panel

    @cached_property
    def settings(self) -> Settings:
        return self.given.settings if self._is_given else self._config.for_results

    @cached_property
    def given(self) -> "Given":
        from shelfcast.sources.given import Given
        from shelfcast.sources.kinds import kind_named

        def rows_of(kind: str, recent_by: date | None = None) -> "pl.DataFrame | None":
            if kind in self._kinds and (self._kinds[kind] or kind_named(kind).sees_withdrawn):
                return read_rows(
                    self._store, kind, kind_named(kind).sees_withdrawn, recent_by, kind_named(kind).lasting
                )
            return None

        return Given(self._config, self._home.base, lambda: self.panel if self.loads else None, rows_of, rows_of)

    @property
    def given_notes(self) -> list[str]:
        return self.given.notes if self._is_given else []

    def with_same_sales(self) -> "Inputs":
        """For when only a planner's loads have changed. The sales are slow to read."""
        inputs = Inputs(self._home, self._store, self._config, self._sales)
        vars(inputs).update({name: each for name, each in vars(self).items() if name in ("panel", "sales_version")})
        return inputs

    @property
    def calendar(self) -> Calendar:
        return self.sales_version.calendar

    def held_sales(self) -> Version | None:
        """The current version of the sales, unless it is out of date."""
        held = versions.current_sales(self._store)
        wanted = (self.loads, self._sales_settings, code_version())
        return held if held and (held.loads, held.settings, held.code_version) == wanted else None

    @cached_property
    def sales_version(self) -> Version:
        if held := self.held_sales():
            return held
        from shelfcast.pipeline.core.digest import sales_digest

        panel = self.panel
        return Version(panel.calendar, "sales", self.loads, sales_digest(panel), self._sales_settings, code_version())

    def forecast_version(self, origin: date) -> Version:
        calendar = self.calendar.until(self.calendar.index_of(origin) + 1)
        if calendar.last != origin or not 0 < calendar.length <= self.calendar.length:
            raise ShelfcastError(f"{origin} is not a period of the sales. {self._extent}")
        settings, horizon = self.settings.model_dump_json(), self.settings.horizon_for(calendar.grain)
        digest, sources = self.sales_digest(origin), json.dumps(self.source_digests(origin), sort_keys=True)
        return Version(calendar, "forecast", self.loads, digest, settings, code_version(), None, horizon, sources)

    def sources(self, origin: date) -> dict[str, "pl.DataFrame"]:
        """The planner's inputs as an origin may see them, under their names in `SOURCES`."""
        return self.given.sources(self.calendar.until(self.calendar.index_of(origin) + 1)) if self._is_given else {}

    def source_digests(self, origin: date) -> dict[str, str]:
        """Of each of `sources`."""
        if self._is_given and origin not in self._digests:
            from shelfcast.sources.given import digest_of

            self._digests[origin] = {name: digest_of(rows) for name, rows in self.sources(origin).items()}
        return self._digests.get(origin, {})

    def held_forecast(self, origin: date) -> Version | None:
        """The current version at an origin, unless it is out of date."""
        held = versions.current_forecast(self._store, origin)
        return held if held and held.inputs == self.forecast_version(origin).inputs else None

    def origin_holding(self, day: date | None) -> date:
        """The period that holds a day; the last complete one for None."""
        index = self.calendar.length - 1 if day is None else self.calendar.index_of(day)
        if not 0 <= index < self.calendar.length:
            raise ShelfcastError(f"{day} is outside the sales. {self._extent}")
        return self.calendar.date_of(index)

    def origins_between(self, first: date, last: date) -> list[date]:
        """Every period that has a day in the range, and enough history to forecast from."""
        from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY

        start = max(self.calendar.index_of(first), SHORTEST_HISTORY - 1)
        origins = self.calendar.dates()[start : max(0, self.calendar.index_of(last) + 1)].tolist()
        if not origins:
            raise ShelfcastError(f"No period from {first} to {last} has sales to forecast from. {self._extent}")
        return origins

    def sales_digest(self, origin: date) -> str:
        """Of the sales up to it."""
        calendar = self.calendar.until(self.calendar.index_of(origin) + 1)
        if calendar == self.calendar:
            return self.sales_version.sales_digest
        held = versions.current_forecast(self._store, calendar.last)
        if held and held.sales_version == self.sales_version.number:
            return held.sales_digest
        from shelfcast.pipeline.core.digest import sales_digest

        return sales_digest(self.panel.until(calendar.length))

    @cached_property
    def _kinds(self) -> dict[str, bool]:
        return stored_kinds(self._store)

    @property
    def _is_given(self) -> bool:
        return bool(self._kinds or self._config.groups) or self._config.stock.item_file is not None

    @property
    def _sales_settings(self) -> str:
        same_items = {"same_items": self._config.same_items} if self._config.same_items else {}
        fiscal = {"fiscal": repr(self._fiscal)} if self._fiscal else {}
        return json.dumps({"grain": self._config.grain, **same_items, **fiscal}, sort_keys=True)

    @cached_property
    def _fiscal(self) -> FiscalCalendar | None:
        options = self._config.input
        return options.fiscal and options.fiscal_named(habits(self._store).get("period_names"))

    @property
    def _extent(self) -> str:
        calendar = self.calendar
        return f"The complete {calendar.grain}s run from {calendar.first} to {calendar.last}: pick a date in those."
