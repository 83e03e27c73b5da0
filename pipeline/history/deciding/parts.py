"""The sales in force, load by load, and the comparison of a new load with them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import polars as pl

from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.questions import Answer, Caution, QuestionError
from shelfcast.pipeline.history.decisions import CELL, Decision, Load, Overlap

EARLIER, LATER = pl.col("earlier"), pl.col("quantity")
IS_REPEATED = (LATER.is_close(EARLIER, rel_tol=1e-12) & (EARLIER != 0)).fill_null(False)
IS_CHANGED = ~LATER.is_close(EARLIER, rel_tol=1e-12).fill_null(True)
IS_MISSING = LATER.is_null() & (EARLIER != 0)


@dataclass(frozen=True, eq=False)
class Part:
    """The rows of a load that are in force, with the period of each of their dates."""

    load: Load
    rows: pl.DataFrame
    period_of: dict[date, date]
    source: int

    @cached_property
    def periods(self) -> set[date]:
        return set(self.period_of.values())

    def span(self, periods: Iterable[date]) -> set[date]:
        """Those from its first to its last."""
        first, last = min(self.periods, default=date.max), max(self.periods, default=date.min)
        return {period for period in periods if first <= period <= last}

    def sums(self, periods: Collection[date]) -> pl.LazyFrame:
        days = [day for day, period in self.period_of.items() if period in periods]
        period = pl.col("date").replace_strict(self.period_of, return_dtype=pl.Date)
        cells = self.rows.filter(pl.col("date").is_in(days)).lazy().with_columns(period=period)
        return cells.group_by(CELL).agg(LATER.sum()).with_columns(source=pl.lit(self.source, pl.Int32))

    def holding(self, rows: pl.DataFrame) -> "Part":
        return replace(self, rows=rows, period_of={day: self.period_of[day] for day in rows["date"].unique()})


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


def beneath(sources: Collection[int], decisions: Mapping[int, Decision]) -> set[int]:
    """The loads of these sources, and the loads that they replace."""
    own = {number: decision.replaced for number, decision in decisions.items() if decision.source in sources}
    return set(own).union(*own.values())


def named(parts: Iterable[Part]) -> str:
    loads = list({part.load.id: part.load for part in parts}.values())
    listed = [f"load {load.id} ({load.name})" for load in loads[-3:]]
    return " and ".join(listed) + (f" and {len(loads) - 3} more" if len(loads) > 3 else "")


def cell_name(cell: dict[str, object]) -> str:
    place = f" at {quoted(cell['location'])}" if cell["location"] else ""
    return f"{quoted(cell['item'])}{place} on {cell['period']}"
