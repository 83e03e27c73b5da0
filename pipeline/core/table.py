"""What a result table is: its columns, and the function that fills it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.stage import Asset
from shelfcast.pipeline.core.tree import Tree


class Column(NamedTuple):
    dtype: type[pl.DataType]
    description: str


ORIGIN = {"origin": Column(pl.Date, "The last period that the forecast could see")}
LINE = {"line": Column(pl.String, "The product line")}
SERIES = LINE | {
    "item": Column(pl.String, "The item"),
    "location": Column(pl.String, "The location; null where the sales have none"),
}
LEVEL = {"level": Column(pl.String, "`total`, `line`, `item` or `item_location`")}
STEP = {"step": Column(pl.Int32, "Periods after the origin, from 1")}
PERIOD = {"period": Column(pl.Date, "The period that is forecast")}


@dataclass(frozen=True)
class Table(Asset):
    """Its function yields the stored columns, in pieces of bounded size."""

    columns: Mapping[str, Column]
    """As users see them, in order."""
    packed: tuple[str, ...] = ()
    """Columns stored as one list for all steps or seasons, so that the keys are written once."""
    position: Literal["step", "season"] = "step"
    """The column that counts along the packed lists, from 1. With `step`, `period` follows from it."""
    derived: Mapping[str, str] = field(default_factory=dict)
    """Columns that are not stored, as SQL over those that are. Both DuckDB and polars must read it."""
    basis: Mapping[str, type[pl.DataType]] = field(default_factory=dict)
    """Columns that are stored only for those."""
    compact: bool = False
    """The warehouse keeps its numbers in single precision, which halves it."""
    numbered: bool = False
    """Its pieces give a `node` of the tree in place of the keys, and other text as an `Enum`. Text is slow to store."""

    @property
    def keys(self) -> list[str]:
        """The columns that a numbered table's `node` stands for."""
        return [name for name in self.columns if self.numbered and name in LEVEL | SERIES]

    @property
    def words(self) -> list[str]:
        """Its other columns of text."""
        texts = (name for name, column in self.columns.items() if column.dtype == pl.String)
        return [name for name in texts if self.numbered and name not in self.keys]

    @property
    def stored(self) -> dict[str, pl.DataType]:
        implied = {"origin", *self.keys, *self.derived, *((self.position, "period") if self.packed else ())}
        kinds = {name: column.dtype for name, column in self.columns.items() if name not in implied} | dict(self.basis)
        kinds |= {"node": pl.Int32} if self.numbered else {}
        return {name: pl.List(kind) if name in self.packed else kind() for name, kind in kinds.items()}

    def typed(self, piece: pl.DataFrame) -> pl.DataFrame:
        """The stored form, with the declared types but for its `words`, and null in place of NaN."""
        kinds = self.stored | {name: piece[name].dtype for name in self.words}
        columns = (piece[name].cast(dtype) for name, dtype in kinds.items())
        return pl.DataFrame([each.fill_nan(None) if _has_nan(each) else each for each in columns])

    def unpack(self, pieces: Iterable[pl.DataFrame], tree: Tree) -> pl.DataFrame:
        """From the stored form to the users', for the origin that ends the tree's calendar."""
        calendar, stored = tree.calendar, pl.DataFrame(schema=self.stored)
        stored = pl.concat([stored, *(piece.cast(stored.schema) for piece in pieces)])
        if self.numbered:
            stored = stored.hstack(tree.keys.select(self.keys)[stored["node"]])
        derived = {name: pl.sql_expr(sql) for name, sql in self.derived.items()}
        rows = stored.with_columns(origin=pl.lit(calendar.last), **derived)
        if self.packed:
            counter = pl.int_ranges(1, pl.col(self.packed[0]).list.len() + 1, dtype=pl.Int32).alias(self.position)
            rows = rows.with_columns(counter).explode(self.position, *self.packed)
            if "period" in self.columns:
                index = calendar.length - 1 + rows["step"].to_numpy().astype(np.int64)
                rows = rows.with_columns(period=pl.Series(calendar.dates_of(index)))
        return rows.select(list(self.columns))


def _has_nan(column: pl.Series) -> bool:
    return column.dtype == pl.Float64 and column.is_nan().any()


def node_rows(tree: Tree, rows: Ints, **columns: Floats | Ints | pl.Series) -> pl.DataFrame:
    """The keys of some nodes beside their values. A two-dimensional array becomes a packed column."""
    return tree.keys[rows].drop("seasonal_group").with_columns(pl.Series(name, each) for name, each in columns.items())


def numbered_rows(rows: Ints, **columns: Floats | Ints | pl.Series) -> pl.DataFrame:
    """As `node_rows`, for a numbered table."""
    return pl.DataFrame([pl.Series("node", rows), *(pl.Series(name, each) for name, each in columns.items())])


def words(names: Sequence[str], index: Ints) -> pl.Series:
    """As `labels`, for a numbered table."""
    return pl.Series(names, dtype=pl.Enum(list(dict.fromkeys(names)))).gather(index)


def labels(names: tuple[str, ...], index: Ints) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(index)


def number_columns(**descriptions: str) -> dict[str, Column]:
    return {name: Column(pl.Float64, description) for name, description in descriptions.items()}


def text_columns(**descriptions: str) -> dict[str, Column]:
    return {name: Column(pl.String, description) for name, description in descriptions.items()}
