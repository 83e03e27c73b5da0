"""Which column holds which field: as the user says, as remembered, or as its title shows. Ties are asked."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.pipeline.history.rows import KEYS
from shelfcast.reading.account import Account
from shelfcast.reading.asking import column_answer
from shelfcast.reading.fields.item_evidence import item_evidence
from shelfcast.reading.files.grid import names
from shelfcast.reading.language.vocabulary import TIME_FIELDS, Meaning, meaning_of, squashed
from shelfcast.reading.tables.table import RawTable

COLUMNS_LISTED = 12
ENOUGH_DATES, PROBED_ROWS = 8, 200_000
_OPTIONAL = ("line", "location", "seasonal_group")


@dataclass
class Columns:
    table: RawTable
    account: Account
    candidates: list[str]
    chosen: dict[str, str] = field(default_factory=dict)
    """An empty name says that the field has no column."""

    def take_given(self, elsewhere: Iterable[str] = ()) -> None:
        """Fields in `elsewhere` may name something other than a column of this table."""
        for name, title in self.account.options.columns.items():
            column = self.find(title) if title else ""
            if column is not None:
                self.take(name, column)
            elif name not in elsewhere:
                raise self.lacks(name)
        if "date" not in self.chosen and not self.chosen.keys().isdisjoint(TIME_FIELDS):
            self.take("date", "")  # parts that are given overrule a remembered date column
        for name, title in self.account.remembered.items():
            column = self.find(title) if title else "" if name in _OPTIONAL else None
            if (
                column is not None
                and name not in {*self.account.options.columns, *self.chosen}
                and column not in self.used()
            ):
                self.take(name, column)

    def find(self, title: str) -> str | None:
        """By title, else by title in any case and spacing, else by number."""
        if title in self.table.titles:
            return title
        alike = [column for column in self.table.titles if squashed(column) == squashed(title)]
        if len(alike) == 1:
            return alike[0]
        number = title.removeprefix("column ")
        at = int(number) - 1 if number.isdecimal() else -1
        return self.table.cells.columns[at] if 0 <= at < self.table.cells.width else None

    def take(self, name: str, column: str) -> None:
        self.chosen[name] = self.account.columns[name] = column

    def used(self) -> set[str]:
        return set(self.chosen.values()) - {""}

    def unused(self) -> list[str]:
        used = self.used() | self.extras()
        return [column for column in self.candidates if column not in used]

    def extras(self) -> set[str | None]:
        return set(map(self.find, (*self.account.options.drivers, *self.account.groups)))

    def meaning(self, column: str) -> Meaning | None:
        return meaning_of(self.table.titles[column])

    def named_for(self, name: str, fits: Callable[[str], bool] = bool) -> list[str]:
        """The unused columns whose titles suit a field best. An extra column is a key only for want of another."""
        spare = [column for column in self.candidates if name in KEYS and column in self.extras() - self.used()]
        plain, extra = self._best_named(name, self.unused(), fits), self._best_named(name, spare, fits)
        finer = [column for column in extra if plain and self._lies_within(column, plain[0])]
        return finer or plain or extra

    def _lies_within(self, finer: str, coarser: str) -> bool:
        """As stores do in regions: the store stays the location, though a grouping names it."""
        return self.count(finer, coarser) == self.count(finer) > self.count(coarser)

    def _best_named(self, name: str, among: list[str], fits: Callable[[str], bool]) -> list[str]:
        meanings = {column: self.meaning(column) for column in among}
        ranks = {column: each.rank for column, each in meanings.items() if each and each.field == name and fits(column)}
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def recognise(self, name: str, fits: Callable[[str], bool] = bool) -> str | None:
        if name not in self.chosen and (likely := self.named_for(name, fits)):
            self.take(name, self.only(name, likely))
        return self.chosen.get(name)

    def only(self, name: str, likely: Sequence[str]) -> str:
        """Several columns are no choice where they say the same, as a code and its name do."""
        if name == "item" and len(likely) > 1:
            likely = [column for column in likely if not self.is_serial(column)] or likely
        same = self._pair_off if name in ("item", *_OPTIONAL) else self._are_equal
        if all(same(likely[0], other) for other in likely[1:]):
            return likely[0]
        raise self.ask(name, likely)

    def ask(self, name: str, likely: Sequence[str]) -> ShelfcastError:
        if not likely:
            return ShelfcastError(
                f"It has no {name} column that is recognised. Give --map {name}=COLUMN. {self.listed()}"
            )
        likely = sorted(likely, key=lambda column: self._doubts(name, column))
        answers = [column_answer(name, column) for column in likely[:COLUMNS_LISTED]]
        flags = " or ".join(answer.flag for answer in answers[:3])
        if name in ("item", *_OPTIONAL):
            answers.append(column_answer(name, ""))
            flags += f", or {answers[-1].flag} for none"
        return QuestionError(
            f"The {name} may be in {some_names(likely, COLUMNS_LISTED)}. Choose with {flags}.", answers
        )

    def is_serial(self, column: str) -> bool:
        """Each value belongs to one date, as the number of an order does."""
        if not (dated := self.chosen.get("date")) or dated == column:
            return False
        cells = self.table.cells.head(PROBED_ROWS)
        pairs = pl.DataFrame({"date": cells[dated], "value": cells[column]}).drop_nulls().unique()
        return pairs["date"].n_unique() >= ENOUGH_DATES and pairs["value"].n_unique() >= 0.98 * pairs.height

    def _doubts(self, name: str, column: str) -> tuple[int, bool, bool]:
        """Columns without gaps are likelier, and the date of the order is likelier than that of its delivery."""
        evidence = item_evidence(self.table, column, self.chosen) if name == "item" else 0
        is_gapped = self.table.cells[column].null_count() > 0.05 * self.table.cells.height
        is_later = name == "date" and re.search(r"(?i)ship|deliver|liefer|livr|entreg|pa[iy]", column) is not None
        return -evidence, is_gapped, is_later

    def lacks(self, name: str) -> ShelfcastError:
        title = self.account.options.columns[name]
        return ShelfcastError(f"It has no column {quoted(title)} for --map {name}. {self.listed()}")

    def listed(self) -> str:
        return f"Its columns are {some_names(self.candidates, COLUMNS_LISTED)}."

    def count(self, *columns: str) -> int:
        """How many different values the columns take together."""
        return pl.DataFrame([names(self.table.cells[column]) for column in dict.fromkeys(columns)]).n_unique()

    def _pair_off(self, first: str, second: str) -> bool:
        return self.count(first) == self.count(second) == self.count(first, second)

    def _are_equal(self, first: str, second: str) -> bool:
        return names(self.table.cells[first]).equals(names(self.table.cells[second]))
