"""A planner's file or frame, from which columns are taken: as the user says, or by their usual titles.

Cells that cannot be read are collected, so that one message names them all.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.core.questions import Caution, QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.asking import column_answer
from shelfcast.reading.fields.columns import COLUMNS_LISTED, Columns
from shelfcast.reading.fields.numbers import mark_shown_by, read_numbers, reject_unread
from shelfcast.reading.files.grid import by_spelling, texts
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import Field, Fit, fit
from shelfcast.reading.language.vocabulary import meaning_of
from shelfcast.reading.options import KIND_FIELDS, ReadOptions
from shelfcast.reading.planner import cells
from shelfcast.reading.planner.days import days_covered
from shelfcast.reading.planner.keys import key_column, known_names
from shelfcast.reading.tables.table import RawTable

SHOWN_ROWS, LISTED_COLUMNS = 10, 20
_NEEDED = ("item", "on_hand", "quantity", "outstanding", "period", "set", "lead_time", "unit_cost")
_SOME = 0.3  # of a column's cells that must be figures or dates, for the rest to be faults


class PlannerTable:
    """Methods that read a column take None for one that is absent, and give nulls."""

    def __init__(
        self,
        table: RawTable,
        options: ReadOptions,
        series: pl.DataFrame | None = None,
        calendar: Calendar | None = None,
        kind: str = "",
        sales_titles: Mapping[str, str] | None = None,
    ) -> None:
        """`series` and `calendar` are those of the sales, if there are any yet."""
        self.table, self.account = table, Account(options, sales_titles or {}, is_sales=False)
        self.is_orders = kind in ("open_orders", "customer_orders")
        self.kind, self.is_counts, self.has_sales = kind, kind == "stock" or self.is_orders, series is not None
        self.calendar, self._names = calendar, {key: known_names(series, key) for key in SERIES_KEYS}
        self.series = series
        self.taken: dict[str, str] = {}
        """The field that each column was taken for."""
        self.key_columns: dict[str, str | None] = {}
        """Those that were settled before any column was taken."""

    @property
    def height(self) -> int:
        return self.table.cells.height

    @cached_property
    def is_own_form(self) -> bool:
        """Its titles are all our own, so it is no report: an empty cell or a repeated figure means what it says."""
        return set(self.table.header.titles) <= set(KIND_FIELDS.get(self.kind, "").split())

    @cached_property
    def mapped(self) -> dict[str, str | None]:
        """The columns that the user named. Several, as in `North+South`, become one that holds their sum."""
        found: dict[str, str | None] = {}
        for name, title in self.account.options.columns.items() if self.kind else ():
            parts = [self.find(title)] if self.find(title) else [self.find(each.strip()) for each in title.split("+")]
            if not title or all(parts):
                found[name] = self.summed(list(filter(None, parts))) if title else None
        return found

    def find(self, title: str) -> str | None:
        return Columns(self.table, self.account, []).find(title) if title else None

    def names_of(self, key: str) -> pl.Series:
        """The distinct ones that the home knows."""
        return self._names[key]

    def free(self) -> list[str]:
        kept = {*self.taken, *self.mapped.values(), self.key_columns.get("item")}
        return [column for column in self.table.titles if column not in kept]

    def unused(self) -> list[str]:
        """The columns that hold anything, and were not taken."""
        free = set(self.free())
        return [column for column in self.table.filled if column in free]

    def suited(self, field: Field, amid: bool = True) -> dict[str, Fit]:
        """The free columns that could be the field's, the best first, and the empty ones last."""
        fits = {column: found for column in self.free() if (found := fit(field, self.table.titles[column]))}
        fits = {column: each for column, each in fits.items() if self._could_hold(column, field, each)}
        fits = {
            column: each for column, each in fits.items() if not each.is_amid or (amid and not fields.is_field(column))
        }
        return dict(sorted(fits.items(), key=lambda each: (each[0] not in self.table.filled, each[1])))

    def take(self, field: Field | str, *titles: str, amid: bool = True) -> str | None:
        """Columns that suit it equally, and differ, are a question."""
        field = field if isinstance(field, Field) else Field(field, titles)
        if field.name in self.mapped:
            return self.use(self.mapped[field.name], field.name)
        fits = self.suited(field, amid)
        best = [column for column in fits if fits[column] == next(iter(fits.values()))]
        best = [column for column in best if column in self.table.filled] or best[:1]
        if any(not self.text(column).equals(self.text(best[0])) for column in best[1:]):
            if field.name in ("price", "lot") or (fits[best[0]].is_amid and field.name not in _NEEDED):
                return None  # the file is still good for all else, and a note names the columns
            raise self.ask(field.name, best)
        return self.use(best[0] if best else None, field.name)

    def take_all(self, field: Field) -> list[str]:
        return [column for column in self.columns_for(field) if self.use(column, field.name)]

    def columns_for(self, *wanted: Field) -> list[str]:
        """Without taking them."""
        found = ([self.mapped[each.name]] if each.name in self.mapped else self.suited(each) for each in wanted)
        return list(dict.fromkeys(column for columns in found for column in columns if column))

    def use(self, column: str | None, field: str) -> str | None:
        if column is not None:
            self.taken[column] = field
        return column

    def require(self, field: str) -> str:
        if (column := self.take(field)) is None:
            raise self.lacks(field)
        return column

    def lacks(self, what: str) -> ShelfcastError:
        listed, field = some_names(self.table.titles, LISTED_COLUMNS), what.split()[0].rstrip(",")
        remedy = (
            f", or name it with --map {self.kind}.{field}=COLUMN"
            if field in (*_NEEDED, "supplier", "location") and self.kind
            else ""
        )
        return ShelfcastError(f"It needs a column for {what}, but has only {listed}. Rename or add one{remedy}.")

    def ask(self, field: str, columns: Sequence[str]) -> ShelfcastError:
        if not self.kind:
            return ShelfcastError(f"It has several columns for {field}: {some_names(columns)}. Keep one of them.")
        answers = [column_answer(field, column) for column in columns[:COLUMNS_LISTED]]
        flags = " or ".join(answer.flag for answer in answers[:3])
        return QuestionError(
            f"The {field} may be in {some_names(columns, COLUMNS_LISTED)}. Choose with {flags}.", answers
        )

    def keys(self) -> pl.DataFrame:
        """`row, line, item, location`. Take other columns first where their titles could pass for keys."""
        found: dict[str, str | None] = {}
        for key in ("item", "location", "line"):
            is_settled = key == "item" and key in self.key_columns
            found[key] = self.use(
                self.key_columns[key] if is_settled else key_column(self, key, any(found.values())), key
            )
        return pl.DataFrame(
            {"row": self.table.rows.cast(pl.Int64)} | {key: self.text(found[key]) for key in SERIES_KEYS}
        )

    def text(self, column: str | None) -> pl.Series:
        return self._nulls(pl.String) if column is None else self.table.names(column)

    def words(self, column: str | None) -> pl.Series:
        """Text, without what only marks that there is none."""
        text = self.text(column)
        return text.set(text.str.to_lowercase().is_in(cells.EMPTY).fill_null(False), None)

    def numbers(self, column: str | None, least: float | None = None) -> pl.Series:
        if column is None or not self.height:
            return self._nulls(pl.Float64)
        values = self._read_numbers(self.table, column)
        if values.is_nan().any():
            values = self._read_numbers(self.table.with_column(self._without_marks(column)), column)
            bad = values.is_nan().fill_null(False)
            reject_unread(self.account, self.table.rows.filter(bad), self.table.cells[column].filter(bad), column)
        if least is not None:
            self.reject(values < least, f"{{}} is below {least:g}", column)
        return values.fill_nan(None)

    def summed(self, columns: Sequence[str]) -> str:
        """A column with their sum, which is empty only where all of them are."""
        if len(columns) == 1:
            return columns[0]
        parts = pl.DataFrame({str(at): self.numbers(column) for at, column in enumerate(columns)})
        total = parts.select(pl.when(pl.any_horizontal(pl.all().is_not_null())).then(pl.sum_horizontal(pl.all())))
        self.leave(columns)
        self.put(total.to_series().alias(name := " + ".join(columns)))
        return name

    def dates(self, column: str | None) -> pl.Series:
        """A month, a week or the like stands for its first day."""
        return self.days_covered(column)[0]

    def days_covered(self, column: str | None) -> tuple[pl.Series, pl.Series]:
        """The first and last day of what each cell spells: `2027-03` is all of March."""
        if column is None:
            return self._nulls(pl.Date), self._nulls(pl.Date)
        spelled = self.words(column)
        spelled = (
            spelled.set(spelled.str.contains(cells.NO_DATE).fill_null(False), None) if self._has_blanks else spelled
        )
        first, last = days_covered(spelled, column, self.table, self.account, self.calendar)
        bad = first.is_null() & spelled.is_not_null()
        reject_unread(self.account, self.table.rows.filter(bad), spelled.filter(bad), column, "a date")
        return first, last

    def spans(self) -> pl.DataFrame:
        """`start, end`, both included, from a column of periods or from two columns. Either may be null."""
        first, last = self.days_covered(self.take(fields.PERIOD))
        start, end = self.dates(self.take(fields.START)), self.days_covered(self.take(fields.END))[1]
        if {"period", "start", "end"}.isdisjoint(self.taken.values()):
            dated = [column for column in self.unused() if (meaning := meaning_of(column)) and meaning.field == "date"]
            if not dated:
                raise self.lacks("period (or date), or for start and end")
            first, last = self.days_covered(self.use(dated[0], "period"))
        spans = pl.DataFrame({"start": start.fill_null(first), "end": end.fill_null(last)})
        self.reject(spans["end"] < spans["start"], "it ends before it starts")
        return spans

    def put(self, column: pl.Series) -> None:
        """Replaces the column of that name, or adds it."""
        self.table = self.table.with_column(column.cast(pl.Categorical) if column.dtype == pl.String else column)

    def leave_out(self, unwanted: pl.Series, what: str | None = None) -> None:
        if (unwanted := unwanted.fill_null(False)).any():
            if what:
                self.note(f"Left out as {what}: {cells.some_rows(self.table.rows.filter(unwanted))}.")
            self.table = self.table.where(~unwanted)

    def reject(self, bad: pl.Series, reason: str, column: str | None = None) -> None:
        """`{}` in the reason stands for each bad row's cell in the column."""
        bad = bad.fill_null(False)
        if column is None:
            self.account.reject(self.table.rows.filter(bad), reason)
        else:
            spelled = texts(self.table.cells[column].filter(bad))
            self.account.reject(self.table.rows.filter(bad), f"{reason}, under {quoted(column)}", spelled)

    def fault(self, bad: pl.Series, reason: str) -> ShelfcastError:
        """Of the first such row. It names the item, since a long list is searched by that."""
        at = bad.fill_null(False).arg_true()
        item = self.text(self.key_columns.get("item"))[at[0]]
        more = f" The same holds for {counted(len(at) - 1, 'more row')}." * (len(at) > 1)
        return ShelfcastError(
            f"In row {self.table.rows[at[0]]}{f', for item {quoted(item)}' if item else ''}: {reason}{more}"
        )

    def note(self, text: str) -> None:
        self.account.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(Caution(text))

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

    def holds_figures(self, column: str) -> bool:
        """Enough of it that the rest are faults. One with nothing but placeholders does too."""
        sample = self._sample(column)
        return sum(map(cells.is_figure, sample)) >= _SOME * len(sample)

    def is_all_figures(self, column: str) -> bool:
        return bool(self.numbers(column).count()) and not self.account.faults

    @property
    def _has_blanks(self) -> bool:
        """In a span, a date long ago means since ever."""
        return self.kind not in ("drivers", "adjustments")

    def _sample(self, column: str) -> list[str]:
        return [cell for cell in self.table.samples[column] if cell.lower() not in cells.EMPTY]

    def _could_hold(self, column: str, field: Field, found: Fit) -> bool:
        """An ERP's `Stopped` or `Cost` may hold a yes or a class. Under our own titles, that is a fault."""
        sample = self._sample(column)
        if field.holds in ("anything", "times") or not sample or found[:2] == (False, 0):
            return True
        if field.holds == "dates":
            return cells.date_count(sample, is_named=not found.is_amid) >= _SOME * len(set(sample))
        is_money = sum(map(cells.is_money, sample)) > len(sample) / 2
        return self.holds_figures(column) and not (field.holds == "units" and is_money)

    def _read_numbers(self, table: RawTable, column: str) -> pl.Series:
        try:
            return read_numbers(table, [column], self.account)
        except QuestionError:  # the file's other figures may show the decimal mark
            if (mark := mark_shown_by(table)) is None:
                raise
            return read_numbers(table, [column], replace(self.account, habits={"decimal": mark}))

    def _without_marks(self, column: str) -> pl.Series:
        """Placeholders, units and the codes of currencies."""
        if not self.table.cells[column].dtype.is_numeric():
            text = self.words(column).str.replace(cells.PER_UNIT, "")
            if len(unknown := self.text(column).filter(text.is_null()).drop_nulls()):
                marked = some_names(unknown.unique(maintain_order=True))
                self.note(f"Taken as empty: {marked}, in {counted(len(unknown), 'cell')} of {quoted(column)}.")
            return by_spelling(text, cells.without_marks).cast(pl.Categorical).alias(column)
        return self.table.cells[column]

    def _nulls(self, dtype: type[pl.DataType]) -> pl.Series:
        return pl.repeat(None, self.height, dtype=dtype, eager=True)
