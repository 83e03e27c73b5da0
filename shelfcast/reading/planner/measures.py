"""Quantities in units, where a file counts in cases."""

import re
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import Field
from shelfcast.reading.language.vocabulary import plain_words
from shelfcast.reading.planner import cells
from shelfcast.reading.planner.table import PlannerTable

_IN_BASE_UNITS = re.compile(r"\b(?:base|basis|stock uom|stock qty|inventory uom|eaches|singles)\b")
_SINGLE = r"(?i)^(?:ea|each|pcs?|pieces?|units?|nos?|st|stk|stück|pz|un|uds?)\.?$"


class Measures:
    """Reads columns of quantities. A row's unit is in the cell, in the column's title or in a column of units."""

    def __init__(self, table: PlannerTable) -> None:
        self._table, self._warned = table, False
        self._pack: str | None = None
        self._is_order = table.is_orders
        self._unit = table.take(fields.UNIT if self._is_order else replace(fields.UNIT, titles=fields.UNIT_OF_COUNT))
        if self._unit and table.holds_figures(self._unit):  # `Units` counts them
            del table.taken[self._unit]
            self._unit = None
        self._size = (
            table.take(fields.UNIT_SIZE) if self._is_order or self._unit or "unit_size" in table.mapped else None
        )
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
        if column is None or _IN_BASE_UNITS.search(plain_words(column)) or table.mapped.get("unit_size", "") is None:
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
        size = self._sizes.set(unit.str.contains(_SINGLE).fill_null(False), None)
        # Stock is mostly counted in the unit that is sold, though that be a pack of six.
        is_bulk = is_packed & (self._is_order or pl.select(pl.coalesce(in_cells, titled).is_not_null()).to_series())
        size = size.fill_null(unit.replace_strict(packs, default=None, return_dtype=pl.Float64).set(~is_bulk, None))
        if (is_bulk & size.is_null()).any():
            self._pack = self._pack or table.take(fields.PACK)
            is_case = is_bulk & ~unit.str.contains(cells.PALLET).fill_null(False)
            size = size.fill_null(table.numbers(self._pack).replace(0, None).set(~is_case, None))
        if (size != 1).any():
            table.note(
                f"{quoted(column)} is multiplied by the units in each case or pack. If the sales count those too, give "
                f"--map {table.kind}.unit_size="
            )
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
        ordered = list(table.suited(fields.ORDERED, amid=False)) if self._is_order else []
        in_units = [each for each in ordered if _IN_BASE_UNITS.search(plain_words(each))]
        if not in_units or not (others := [each for each in ordered if each not in in_units]):
            return table.numbers(None)
        return (table.numbers(in_units[0]) / table.numbers(others[0]).replace(0, None)).replace(0, None)
