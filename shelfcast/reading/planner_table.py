"""A planner's file or frame, from which columns are taken by their usual titles.

Cells that cannot be read are collected, so that one message names them all.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.reading.account import Account
from shelfcast.reading.fields.dates import periods_of
from shelfcast.reading.fields.fiscal import names_fiscal
from shelfcast.reading.fields.numbers import read_numbers
from shelfcast.reading.files.frames import frame_grid
from shelfcast.reading.files.grid import Grid, names, texts
from shelfcast.reading.files.sources import opened
from shelfcast.reading.language.spellings import Period
from shelfcast.reading.language.vocabulary import MISSING, meaning_of, squashed
from shelfcast.reading.options import ReadOptions
from shelfcast.reading.tables.header import plain_header
from shelfcast.reading.tables.table import RawTable

SHOWN_ROWS, LISTED_COLUMNS = 10, 20
PERIOD_TITLES = ("period", "date", "month", "week", "day", "quarter", "datum", "periode", "monat", "woche", "fecha")
START_TITLES = ("start", "start date", "from", "date from", "valid from", "begin", "first", "von", "beginn")
END_TITLES = ("end", "end date", "to", "date to", "valid to", "until", "last", "bis", "ende")
_REMARK = re.compile(r"(?<=\w)\s*[(\[].*[)\]]$")


def first_table(source: Any, encoding: str | None) -> RawTable:
    """Of a path or a frame. Of a workbook, the first sheet that holds anything."""
    if not isinstance(source, Path):
        return plain_table(frame_grid(source))
    with opened(source, encoding) as sheets:
        for grid in (read() for read in sheets.values()):
            if any(map(any, grid.head)):
                return plain_table(grid)
    raise ShelfcastError("It is empty. Export it again.")


def plain_table(grid: Grid) -> RawTable:
    """Without its empty rows."""
    table = RawTable.under(plain_header(grid), grid)
    filled = pl.DataFrame([texts(column).is_not_null() for column in table.cells])
    return table.where(filled.select(pl.any_horizontal(pl.all())).to_series()) if filled.width else table


class PlannerTable:
    """Methods that read a column take None for one that is absent, and give nulls."""

    def __init__(
        self,
        table: RawTable,
        options: ReadOptions,
        series: pl.DataFrame | None = None,
        calendar: Calendar | None = None,
    ) -> None:
        """`series` and `calendar` are those of the sales, if there are any yet."""
        self.table, self.account, self._series = table, Account(options, {}, is_sales=False), series
        self.height, self._calendar = table.cells.height, calendar
        self.taken: dict[str, str] = {}
        """The field that each column was taken for."""

    def unused(self) -> list[str]:
        """The columns that hold anything, and were not taken."""
        return [column for column in self.table.filled if column not in self.taken]

    def take(self, field: str, *titles: str) -> str | None:
        """The column titled as the field, or else by the first of its other titles that occurs.

        Case, accents, spaces and a remark in brackets do not count.
        """
        free = [column for column in self.table.titles if column not in self.taken]
        for wanted in map(squashed, (field, *titles)):
            exact = [column for column in free if squashed(self.table.titles[column]) == wanted]
            found = exact or [each for each in free if squashed(_REMARK.sub("", self.table.titles[each])) == wanted]
            if len(found) > 1:
                raise ShelfcastError(f"It has several columns for {field}: {some_names(found)}. Keep one of them.")
            if found:
                self.taken[found[0]] = field
                return found[0]
        return None

    def require(self, field: str, *titles: str) -> str:
        if (column := self.take(field, *titles)) is None:
            raise self.lacks(field)
        return column

    def lacks(self, what: str) -> ShelfcastError:
        listed = some_names(self.table.titles, LISTED_COLUMNS)
        return ShelfcastError(f"It needs a column for {what}, but has only {listed}. Rename or add one.")

    def keys(self) -> pl.DataFrame:
        """`row, line, item, location`. Take other columns first where their titles could pass for keys."""
        found = {key: self.take(key, *filter(None, [self.account.options.columns.get(key)])) for key in SERIES_KEYS}
        for key in ("item", "location", "line"):
            found[key] = found[key] or self._guess_key(key, has_other=any(found.values()))
        return pl.DataFrame({"row": self.table.rows.cast(pl.Int64)} | {key: self.text(found[key]) for key in found})

    def text(self, column: str | None) -> pl.Series:
        return self._nulls(pl.String) if column is None else names(self.table.cells[column]).cast(pl.String)

    def numbers(self, column: str | None, least: float | None = None) -> pl.Series:
        if column is None or not self.height:
            return self._nulls(pl.Float64)
        values = read_numbers(self.table, [column], self.account)
        self.reject(values.is_nan(), "{} is not a number", column)
        if least is not None:
            self.reject(values < least, f"{{}} is below {least:g}", column)
        return values.fill_nan(None)

    def dates(self, column: str | None) -> pl.Series:
        """A month, a week or the like stands for its first day."""
        return self.days_covered(column)[0]

    def days_covered(self, column: str | None) -> tuple[pl.Series, pl.Series]:
        """The first and last day of what each cell spells: `2027-03` is all of March."""
        if column is None:
            return self._nulls(pl.Date), self._nulls(pl.Date)
        cells = texts(self.table.cells[column])
        cells = cells.set(cells.str.to_lowercase().is_in(MISSING).fill_null(False), None)
        meaning = meaning_of(column)
        spelled = cells.drop_nulls().unique(maintain_order=True).to_list()
        is_fiscal = self.account.options.fiscal is not None and (names_fiscal(column) or _is_numbered(self._calendar))
        periods = periods_of(spelled, self.account, bool(meaning and meaning.field == "week"), is_fiscal)
        late = {cell: _lateness(period, self._calendar) for cell, period in periods.items()}
        first = _looked_up(cells, {cell: period.start + late[cell] for cell, period in periods.items()})
        self.reject(first.is_null() & cells.is_not_null(), "{} is not a date", column)
        return first, _looked_up(cells, {cell: last_day(period) + late[cell] for cell, period in periods.items()})

    def spans(self) -> pl.DataFrame:
        """`start, end`, both included, from a column of periods or from two columns. Either may be null."""
        first, last = self.days_covered(self.take(*PERIOD_TITLES))
        start, end = self.dates(self.take(*START_TITLES)), self.days_covered(self.take(*END_TITLES))[1]
        if {"period", "start", "end"}.isdisjoint(self.taken.values()):
            dated = [column for column in self.unused() if (meaning := meaning_of(column)) and meaning.field == "date"]
            if not dated:
                raise self.lacks("period (or date), or for start and end")
            self.taken[dated[0]] = "period"
            first, last = self.days_covered(dated[0])
        spans = pl.DataFrame({"start": start.fill_null(first), "end": end.fill_null(last)})
        self.reject(spans["end"] < spans["start"], "it ends before it starts")
        return spans

    def reject(self, bad: pl.Series, reason: str, column: str | None = None) -> None:
        """`{}` in the reason stands for each bad row's cell in the column."""
        bad = bad.fill_null(False)
        if column is None:
            self.account.reject(self.table.rows.filter(bad), reason)
        else:
            cells = texts(self.table.cells[column].filter(bad))
            self.account.reject(self.table.rows.filter(bad), f"{reason}, under {quoted(column)}", cells)

    def note(self, text: str) -> None:
        self.account.notes.append(text)

    def leave(self, columns: Iterable[str]) -> None:
        """Columns that are neither used nor worth a note."""
        self.taken |= {column: "" for column in columns if column not in self.taken}

    def raise_for_bad_rows(self) -> None:
        if self.account.faults:
            faults = pl.concat(self.account.faults).unique("row", keep="first").sort("row")
            lines = [f"  row {row}: {reason}" for row, reason in faults.head(SHOWN_ROWS).iter_rows()]
            lines += [f"  and {faults.height - SHOWN_ROWS:,} more"] * (faults.height > SHOWN_ROWS)
            opening = f"{counted(faults.height, 'row')} cannot be used, so nothing was loaded."
            raise ShelfcastError("\n".join([opening, *lines, "Mend the rows, or delete them."]))

    def _guess_key(self, key: str, has_other: bool) -> str | None:
        """By the titles that it could have in the sales. Of several, the one that holds the sales' names."""
        ranks = {
            column: meaning.rank
            for column in self.unused()
            if (meaning := meaning_of(self.table.titles[column])) and meaning.field == key and meaning.whole
        }
        candidates: Sequence[str] = sorted(ranks, key=lambda column: ranks[column])
        if self._series is not None:
            known = self._series[key].drop_nulls().unique().implode()
            held = {column: self.text(column).unique().is_in(known).sum() for column in candidates}
            candidates = sorted(candidates, key=lambda column: -held[column])
            # A brand beside the item only describes it. Alone it is a key, lest its rows be taken to mean everything.
            if candidates and not held[candidates[0]] and has_other and key != "item" and not self._is_split(key):
                return None
        if not candidates:
            return None
        self.taken[candidates[0]] = key
        return candidates[0]

    def _is_split(self, key: str) -> bool:
        return key == "location" and self._series is not None and self._series[key].null_count() < self._series.height

    def _nulls(self, dtype: type[pl.DataType]) -> pl.Series:
        return pl.repeat(None, self.height, dtype=dtype, eager=True)


def last_day(period: Period) -> date:
    if period.grain == "day":  # 9999-12-31 has no next day
        return period.start
    return Calendar(period.grain, period.start, 1, period.fiscal).date_of(1) - timedelta(days=1)


def _is_numbered(calendar: Calendar | None) -> bool:
    """Whether the sales write their fiscal periods like `2024-03`, which then is not March."""
    return bool(calendar and calendar.is_uneven and not re.search(r"[^\W\d]", calendar.name_of(calendar.last)))


def _lateness(period: Period, calendar: Calendar | None) -> timedelta:
    """Weeks that are dated by a later day, such as their last, still belong whole to the fiscal period of that day."""
    if calendar and calendar.grain == "week" and period.fiscal and period.fiscal.has_weeks:
        return timedelta((calendar.first.weekday() - period.fiscal.weekday) % 7)
    return timedelta()


def _looked_up(cells: pl.Series, days: dict[str, date]) -> pl.Series:
    spelled, found = pl.Series(list(days), dtype=pl.String), pl.Series(list(days.values()), dtype=pl.Date)
    return cells.replace_strict(spelled, found, default=None, return_dtype=pl.Date)
