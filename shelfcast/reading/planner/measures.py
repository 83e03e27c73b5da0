"""Quantities in units, where a file counts in cases."""

import re

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import Field
from shelfcast.reading.language.vocabulary import plain_words
from shelfcast.reading.planner import cells
from shelfcast.reading.planner.table import PlannerTable

_IN_BASE_UNITS = re.compile(r"\b(?:base|basis|stock uom|stock qty|inventory uom|eaches|singles)\b")


class Measures:
    """Reads columns of quantities. A row's unit is in the cell, in the column's title or in a column of units."""

    def __init__(self, table: PlannerTable) -> None:
        self._table, self._warned = table, False
        self._pack: str | None = None
        self._unit = table.take(fields.UNIT)
        if self._unit and table.holds_figures(self._unit):  # `Units` counts them
            del table.taken[self._unit]
            self._unit = None
        self._size = table.take(fields.UNIT_SIZE)
        self._sizes = table.numbers(self._size).replace(0, None) if self._size else self._sizes_by_twins()

    def take(self, field: Field, amid: bool = True) -> str | None:
        """A column in the base unit comes before its twin in the unit of the order."""
        table = self._table
        if field.name not in table.mapped:
            suited = [each for each in table.suited(field, amid) if each in table.table.filled]
            if in_units := [each for each in suited if _IN_BASE_UNITS.search(plain_words(each))]:
                table.leave(suited)
                return table.use(in_units[0], field.name)
            if len(loose := [each for each in suited if not cells.is_pack(each)]) == 1 < len(suited):
                return table.use(loose[0], field.name)
        return table.take(field, amid=amid)

    def units(self, column: str | None) -> pl.Series:
        table = self._table
        values = table.numbers(column)
        if column is None or _IN_BASE_UNITS.search(plain_words(column)):
            return values
        titled = pl.lit(column if cells.is_pack(column) else None, pl.String)
        in_cells = (
            table.text(None)
            if table.table.cells[column].dtype.is_numeric()
            else cells.marks(table.text(column), cells.UNIT_WORD)
        )
        unit = pl.select(pl.coalesce(in_cells, titled, table.text(self._unit))).to_series()
        packs = {each: cells.pack_size(each) for each in unit.drop_nulls().unique() if cells.is_pack(each)}
        if not packs and not self._sizes.count():
            return values
        is_packed = unit.is_in(list(packs)).fill_null(False)
        size = self._sizes.fill_null(unit.replace_strict(packs, default=None, return_dtype=pl.Float64))
        if (is_packed & size.is_null()).any() and "unit_size" not in table.mapped:
            self._pack = self._pack or table.take(fields.PACK)
            size = size.fill_null(table.numbers(self._pack).replace(0, None).set(~is_packed, None))
        if (size != 1).any():
            table.account.how_read.append(f"{quoted(column)} is multiplied by the units in each case or pack.")
        if (unknown := is_packed & size.is_null() & (values != 0).fill_null(False)).any() and not self._warned:
            self._warned = True
            table.warn(
                f"Quantities in {some_names(unit.filter(unknown).unique(maintain_order=True))} were not converted, and "
                f"count as single units: {cells.some_rows(table.table.rows.filter(unknown))}. Unless the sales are in "
                f"that unit too, add a column with the units in each, and give --map {table.kind}.unit_size=COLUMN."
            )
        return values * size.fill_null(1)

    def _sizes_by_twins(self) -> pl.Series:
        """An order's quantity in both units shows what its other quantities come to."""
        table = self._table
        ordered = list(table.suited(fields.ORDERED, amid=False)) if table.kind == "open_orders" else []
        in_units = [each for each in ordered if _IN_BASE_UNITS.search(plain_words(each))]
        if not in_units or not (others := [each for each in ordered if each not in in_units]):
            return table.numbers(None)
        return (table.numbers(in_units[0]) / table.numbers(others[0]).replace(0, None)).replace(0, None)
