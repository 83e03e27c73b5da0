"""A version in the making. Each step can be repeated, so an interrupted run starts again."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.session import Session
from shelfcast.warehouse import checks, versions
from shelfcast.warehouse.schema import SALES_TABLES
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    import polars as pl


class Build(ABC):
    """Valid as long as the session's inputs are."""

    def __init__(self, session: Session) -> None:
        self.session, self.store, self.inputs = session, session.store, session.inputs

    @cached_property
    def version(self) -> Version:
        """It is recorded if it is new."""
        return self._record()

    @property
    @abstractmethod
    def tables(self) -> Sequence[str]:
        """Those that it must have, in the order in which they are made."""

    @abstractmethod
    def key(self, name: str) -> str: ...

    def write(self, table: str, run_id: str | None) -> int:
        """Gives the number of rows. Nothing is computed if the warehouse has them already."""
        if table not in self._row_counts:
            key, pieces = self.key(table), self._pieces(table)
            self._row_counts[table] = versions.write_table(self.store, self.version, table, key, pieces, run_id)
        return self._row_counts[table]

    def check(self, tables: Collection[str]) -> list[checks.CheckResult]:
        return checks.check_tables(self.session.subject(self.version), tables)

    def complete(self, run_id: str | None) -> Version:
        """Make whatever the version still lacks and, if it is sound, show it under the plain names."""
        for table in self.tables:
            self.write(table, run_id)
        require_sound(self.check(list(self._row_counts)))
        versions.make_current(self.store, self.version, self.session.flags)
        return self.version

    @cached_property
    def _row_counts(self) -> dict[str, int]:
        return versions.row_counts(self.store, self.version)

    @abstractmethod
    def _record(self) -> Version: ...

    @abstractmethod
    def _pieces(self, table: str) -> Iterator["pl.DataFrame"]:
        """As they are stored."""


class SalesBuild(Build):
    """The sales on their calendar."""

    tables = SALES_TABLES

    def key(self, name: str) -> str:
        """It stays the same while periods are only added."""
        from shelfcast.pipeline.core.digest import sales_digest

        if key := versions.key_of(self.store, self.version, SALES_TABLES[0]):
            return key
        before, panel = versions.current_sales(self.store), self.inputs.panel
        if before and before.calendar.length <= panel.calendar.length:
            key = versions.key_of(self.store, before, SALES_TABLES[0])
            if key and sales_digest(panel.until(before.calendar.length)) == before.sales_digest:
                return key
        return f"as of version {self.version.number}"

    def _record(self) -> Version:
        inputs = self.inputs
        return inputs.held_sales() or versions.recorded(self.store, inputs.sales_version, inputs.sales.notes)

    def _pieces(self, table: str) -> Iterator["pl.DataFrame"]:
        from shelfcast.warehouse.sales import item_rows, line_rows

        self.session.listener.working("Storing the sales")
        yield from (item_rows if table == "item_sales" else line_rows)(self.inputs.panel)


def require_sound(results: Iterable[checks.CheckResult]) -> None:
    for result in results:
        if result.check.blocking and not result.passed:
            raise ShelfcastError(
                f"The check {result.check.name} failed: {result.detail} Nothing was published, and the last "
                "published results stand. This is a fault in Shelfcast or in the disk: please report it."
            )
