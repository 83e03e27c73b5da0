"""The sales in force while loads are applied in turn, and the comparison of a load with them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Literal

import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.questions import Answer, Caution, QuestionError

Overlap = Literal["replace", "add"]
Stated = Literal["flag", "setting", "default"]
CELL = (*SERIES_KEYS, "period")
EARLIER, LATER = pl.col("earlier"), pl.col("quantity")
IS_REPEATED = (LATER.is_close(EARLIER, rel_tol=1e-12) & (EARLIER != 0)).fill_null(False)
IS_CHANGED = ~LATER.is_close(EARLIER, rel_tol=1e-12).fill_null(True)
IS_MISSING = LATER.is_null() & (EARLIER != 0)


@dataclass(frozen=True)
class Load:
    id: int
    name: str
    rows: pl.DataFrame
    """In `ROW_SCHEMA`, perhaps with a `time` in seconds since midnight."""
    grain: Grain | None
    """None takes the grain of the other loads."""
    overlap: Overlap = "replace"
    batch: int | None = None
    """Loads given together share a batch."""
    stated: Stated | None = None
    """Where `overlap` came from. None for a load stored in format 1, which replaces only where it has a row."""
    replaces: str | None = None
    """The user's word on which loads it replaces over its whole span: `all`, `none`, or numbers with commas."""

    def came_with(self, other: "Load") -> bool:
        return self.batch is not None and self.batch == other.batch


@dataclass(frozen=True)
class Part:
    """The rows of a load that are in force, with the period of each of their dates."""

    load: Load
    rows: pl.DataFrame
    period_of: dict[date, date]
    source: int
    """Shared by a file and its corrections, such as those of one store."""

    @cached_property
    def periods(self) -> set[date]:
        return set(self.period_of.values())

    def cells(self) -> pl.LazyFrame:
        period = pl.col("date").replace_strict(self.period_of, return_dtype=pl.Date)
        return self.rows.lazy().with_columns(period=period)

    def sums(self, periods: Collection[date]) -> pl.LazyFrame:
        days = [day for day, period in self.period_of.items() if period in periods]
        within = replace(self, rows=self.rows.filter(pl.col("date").is_in(days)))
        return within.cells().group_by(CELL).agg(LATER.sum()).with_columns(source=pl.lit(self.source, pl.Int32))

    def holding(self, rows: pl.DataFrame) -> "Part":
        return replace(self, rows=rows, period_of={day: self.period_of[day] for day in rows["date"].unique()})

    def without(self, cells: pl.DataFrame) -> "Part":
        gone = cells.lazy().select(CELL)
        rest = self.cells().join(gone, on=CELL, how="anti", nulls_equal=True, maintain_order="left")
        return self.holding(rest.drop("period").collect())


@dataclass
class LoadEffect:
    """What there is to tell of a load. An open question leaves it applied in the likeliest way."""

    changed: int = 0
    notes: list[str] = field(default_factory=list)
    question: QuestionError | None = None

    def warn(self, text: str) -> None:
        self.notes.append(Caution(text))

    def ask(self, text: str, *answers: Answer) -> None:
        self.question = self.question or QuestionError(text, answers)


def overlap_answer(overlap: Overlap) -> Answer:
    return Answer(f"--overlap {overlap}", {"overlap": overlap})


def replaces_answer(loads: str) -> Answer:
    return Answer(f"--replaces {loads}", {"replaces": loads})


def cells_of(parts: Iterable[Part], periods: Collection[date]) -> pl.DataFrame:
    """`CELL, source, earlier`."""
    sums = pl.concat([part.sums(periods) for part in parts])
    return sums.group_by(*CELL, "source").agg(earlier=LATER.sum()).collect()


def side_by_side(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """`CELL, earlier, quantity`, with null where one side has no row."""
    summed = old.group_by(CELL).agg(EARLIER.sum()) if old["source"].n_unique() > 1 else old.drop("source")
    return summed.join(new.select(*CELL, LATER), on=CELL, how="full", coalesce=True, nulls_equal=True)


def among(cells: pl.DataFrame, others: pl.DataFrame, *keys: str, present: bool = True) -> pl.DataFrame:
    """The cells whose values of `keys` the others have, or lack."""
    return cells.join(others.select(keys).unique(), on=keys, how="semi" if present else "anti", nulls_equal=True)


def named(parts: Iterable[Part]) -> str:
    loads = list({part.load.id: part.load for part in parts}.values())
    listed = [f"load {load.id} ({load.name})" for load in loads[-3:]]
    return " and ".join(listed) + (f" and {len(loads) - 3} more" if len(loads) > 3 else "")


def cell_name(cell: dict[str, object]) -> str:
    place = f" at {quoted(cell['location'])}" if cell["location"] else ""
    return f"{quoted(cell['item'])}{place} on {cell['period']}"
