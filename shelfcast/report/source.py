"""The origin that a report is about, and queries on its tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.pipeline.alerts.marks import CHARTED_PERIODS
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import plain_grain
from shelfcast.warehouse.calendars import calendar_until
from shelfcast.warehouse.studies import Study, latest_study


@dataclass(frozen=True)
class Source:
    """Periods are counted in steps: 0 is the origin, and earlier ones are negative."""

    connection: DuckDBPyConnection
    calendar: Calendar
    """Ends at the origin, even where later sales are loaded."""
    version: int
    sales_version: int
    horizon: int
    is_latest: bool
    """No later period has its sales."""
    generated: bool
    _studies: dict[str, Study] = field(default_factory=dict)

    @classmethod
    def at(cls, connection: DuckDBPyConnection, origin: date) -> "Source":
        found = connection.execute(
            "SELECT origins.version, sales.version, horizon, origin = last_period, generated "
            "FROM sales_calendar AS sales, origins WHERE origin = ?",
            [origin],
        ).fetchall()
        if not found:
            raise ShelfcastError(f"There is no forecast from {origin}. Make one with: shelfcast run --as-of {origin}")
        return cls(connection, calendar_until(connection, origin), *found[0])

    @property
    def year(self) -> int:
        """A year of days is 52 weeks here, so that weekdays meet their like."""
        return self.calendar.facts.year_ago

    @property
    def comparison_lag(self) -> int | None:
        """How far back lie the sales that the horizon is compared with: whole years if the history allows."""
        whole_years = math.ceil(self.horizon / self.year) * self.year
        return next((lag for lag in (whole_years, self.horizon) if lag <= self.calendar.length), None)

    @property
    def ahead(self) -> range:
        return range(1, self.horizon + 1)

    @property
    def charted(self) -> range:
        return self.last(CHARTED_PERIODS[plain_grain(self.calendar.grain)])

    def last(self, count: int) -> range:
        return range(1 - min(count, self.calendar.length), 1)

    def period(self, step: int) -> date:
        return self.calendar.date_of(self.calendar.length - 1 + step)

    def step_of(self, day: date) -> int:
        return self.calendar.index_of(day) + 1 - self.calendar.length

    def periods(self, steps: Sequence[int]) -> pl.DataFrame:
        """`period`, and its `place` among the steps."""
        days = self.calendar.dates_of(self.calendar.length - 1 + np.array(steps, dtype=np.int64))
        return pl.DataFrame({"period": days}).with_row_index("place")

    def stored(self, table: str) -> str:
        """SQL for the rows as they are stored, with a list for all steps. That is many times as fast as the view."""
        return f"(FROM stored.{table} WHERE version = {self._written.get(table, 'NULL')})"

    @cached_property
    def _written(self) -> dict[str, int]:
        sql = "SELECT table_name, coalesce(rows_version, version) FROM stored.materializations WHERE version = $version"
        return dict(self.rows(sql, version=self.version).iter_rows())

    def study(self, table: str) -> Study:
        if table not in self._studies:
            self._studies[table] = latest_study(self.connection, table, self.calendar.last)
        return self._studies[table]

    def rows(self, sql: str, **given: object) -> pl.DataFrame:
        """The query may use `$origin`. A frame that is given is a table in it, and anything else a parameter.

        Threads may ask at once.
        """
        frames = {name: each for name, each in given.items() if isinstance(each, pl.DataFrame)}
        parameters = {name: each for name, each in given.items() if name not in frames}
        if "$origin" in sql:
            parameters["origin"] = self.calendar.last
        with self.connection.cursor() as cursor:
            for name, frame in frames.items():
                cursor.register(name, frame.to_arrow())
            return cursor.sql(sql, params=parameters).pl()
