"""The columns of the item file, and how their cells are read."""

import re
from collections.abc import Container

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.pipeline.core.settings.groupings import column_key
from shelfcast.pipeline.plan.items import FACTS
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.location_fields import SOURCE
from shelfcast.reading.language.statuses import as_flag, is_ended
from shelfcast.reading.language.supplier_fields import SIZES
from shelfcast.reading.language.titles import Field
from shelfcast.reading.planner import cells
from shelfcast.reading.planner.keys import key_column
from shelfcast.reading.planner.rows import respell
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.item_terms import TERMS, term_cells

FIELDS = dict.fromkeys(TERMS, pl.String()) | FACTS
_NEVER = 2099  # ERPs write a day in this year, or a later one, for no end


def field_cells(table: PlannerTable, groups: Container[str]) -> dict[str, pl.Series]:
    """Of the fields that the file has. A column `Source` that is among the `groups` is left to them."""
    sources = [each for each in table.columns_for(SOURCE) if "source" in table.mapped or column_key(each) not in groups]
    source = table.use(next(iter(sources), None), "source")
    _keep_preferred_suppliers(table)
    found = term_cells(table) | ({"source": table.words(source)} if source else {})
    for field in fields.ITEM_FIELDS:
        column = table.take(field)
        if column and field is fields.PACK and _is_content(table, column):
            del table.taken[column]
        elif column:
            found[field.name] = _values(table, column, field)
    found |= _sizes(table)
    found |= _in_single_units(table, found)
    for column in table.suited(fields.PRICE_UNIT) if {"unit_cost", "price"} & set(found) else ():
        if all(re.fullmatch(r"10*(?:[.,]0+)?", cell) for cell in table.table.samples[column]):  # else it is a price
            units = table.numbers(table.use(column, "the units that a price is for")).fill_null(1)
            found |= {name: found[name] / units for name in ("unit_cost", "price") if name in found}
    if (ended := _discontinued(table)) is not None:
        found["discontinued"] = ended
    return found


def all_fields(given: dict[str, pl.Series], keys: pl.DataFrame) -> list[pl.Series]:
    absent = {field: pl.repeat(None, keys.height, dtype=dtype, eager=True) for field, dtype in FIELDS.items()}
    return [values.alias(field) for field, values in (absent | given).items()]


def _sizes(table: PlannerTable) -> dict[str, pl.Series]:
    """An export may have several weights, or words under that title. Only loads need them, so it is not refused."""
    found = {}
    for field in SIZES:
        columns = table.columns_for(field)
        if columns and (field.name in table.mapped or table.holds_figures(columns[0])):
            table.use(columns[0], field.name)
            found[field.name] = amounts(table, columns[0], field.name, is_optional=not table.is_own_form)
    return found


def _is_content(table: PlannerTable, column: str) -> bool:
    """A `Pack size` of `500 g` says what is in a unit, and not how many are bought."""
    return any(re.search(r"(?i)\d\s*(?:k?g|[mc]?l|ltrs?|lbs?|oz)\b", cell) for cell in table.table.samples[column])


def _in_single_units(table: PlannerTable, found: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """A supplier's list may give the minimum in cases, and the cost of a case."""
    pack, converted = found.get("pack", table.numbers(None)).replace(0, None), {}
    per_case = None if "unit_cost" in found or not pack.count() else table.take(fields.PACK_COST)
    if per_case:
        converted["unit_cost"] = amounts(table, per_case, "cost", is_optional=False) / pack
        table.account.how_read.append(f"The unit cost is {quoted(per_case)} over the pack.")
    for column, field in table.taken.items():
        if field in ("minimum", "maximum"):
            unit = cells.marks(table.text(column), cells.UNIT_WORD).fill_null(column)
            packs = {each: cells.pack_size(each) for each in unit.unique() if cells.is_pack(each)}
            in_packs = unit.is_in(list(packs)) & found[field].is_not_null()
            size = unit.replace_strict(packs, default=None, return_dtype=pl.Float64)
            size = size.fill_null(pack.set(unit.str.contains(cells.PALLET), None)).set(~in_packs, None)
            converted[field] = found[field] * size.fill_null(1)
            if size.count():
                table.account.how_read.append(f"{quoted(column)} is multiplied by the units in a pack.")
            if len(rows := table.table.rows.filter(in_packs & size.is_null())):
                table.warn(
                    f"Cases or pallets under {quoted(column)} were not converted: {cells.some_rows(rows)}. Give units."
                )
    return converted


def _values(table: PlannerTable, column: str, field: Field) -> pl.Series:
    if field.holds == "dates":
        return days_or_never(table, column)
    if field.holds == "money":
        return amounts(table, column, field.name, is_optional=field.name == "price")
    if field.holds == "numbers":
        return table.numbers(column, least=0)
    if field.name in ("like", "replaces"):
        respell(table, column, "item")
    names = table.text(column)
    is_none = names.str.to_lowercase().is_in(["-", "--", "n/a", "#n/a", "none", "null"])
    return names.set((is_none & ~names.is_in(table.names_of("item").implode())).fill_null(False), None)


def days_or_never(table: PlannerTable, column: str) -> pl.Series:
    days = table.dates(column)
    return days.set((days.dt.year() >= _NEVER).fill_null(False), None)


def amounts(table: PlannerTable, column: str, name: str, is_optional: bool) -> pl.Series:
    """Money, weights or volumes. Few orders depend on an optional one, so a price of `ask us` refuses no file."""
    written = table.text(column).drop_nulls().unique(maintain_order=True)
    if (
        len(
            currencies := cells.marks(written, rf"{cells.CURRENCY_CODE}|([$€£¥₹])")
            .drop_nulls()
            .unique(maintain_order=True)
        )
        > 1
    ):
        table.warn(
            f"{quoted(column)} has several currencies, {some_names(currencies)}, which were not converted. "
            "Values of orders will mix them: give all in one currency."
        )
    if name.endswith(("weight", "volume")):
        units = cells.marks(written, cells.UNIT_WORD).drop_nulls().str.to_lowercase().unique(maintain_order=True)
        if len(units) > 1:
            table.warn(f"{quoted(column)} has several units, {some_names(units)}, which were not converted. Use one.")
    if not is_optional:
        return table.numbers(column, least=0)
    try:
        values = PlannerTable(table.table, table.account.options).numbers(column)
    except QuestionError:
        if name == "price":
            raise
        values = table.numbers(None)
    values = values.set((values < 0).fill_null(False), None)
    if len(unread := table.table.rows.filter(values.is_null() & table.text(column).is_not_null())):
        table.note(f"Under {quoted(column)}, {cells.some_rows(unread)} have no usable {name}.")
    return values


def _discontinued(table: PlannerTable) -> pl.Series | None:
    """By any column that says so: a mark, the lack of one such as `Active`, or a status."""
    verdicts = []
    for field in (fields.DISCONTINUED, fields.ACTIVE, fields.LIFE_STAGE):
        for column in table.take_all(field):
            written = table.text(column)
            said = {cell: _says_ended(cell, field) for cell in written.drop_nulls().unique(maintain_order=True)}
            if unknown := [cell for cell in said if said[cell] is None and cell.lower() not in cells.EMPTY]:
                table.warn(
                    f"In {quoted(column)}, {some_names(unknown)} is neither yes nor no, so such items are ordered. "
                    "If they should not be, write yes under discontinued."
                )
            verdicts.append(written.replace_strict(said, default=None, return_dtype=pl.Boolean).alias(column))
            if ended := [cell for cell in said if said[cell]]:
                table.account.how_read.append(
                    f"Discontinued, by {some_names(ended)} in {quoted(column)}: "
                    f"{cells.some_rows(table.table.rows.filter(verdicts[-1]))}."
                )
            if field is fields.LIFE_STAGE and (others := [cell for cell in said if not said[cell]]):
                table.account.how_read.append(f"Still ordered, by {quoted(column)}: {some_names(others)}.")
    if not verdicts:
        return None
    return pl.select(pl.max_horizontal(verdicts)).to_series()


def _says_ended(cell: str, field: Field) -> bool | None:
    if field is not fields.LIFE_STAGE and (flag := as_flag(cell)) is not None:
        return flag == (field is fields.DISCONTINUED)
    return is_ended(cell) or (False if field is fields.LIFE_STAGE else None)


def _keep_preferred_suppliers(table: PlannerTable) -> None:
    """A price list has a row for each supplier of an item. The one that is marked counts, or else the first."""
    item, suppliers = table.key_columns.get("item"), table.columns_for(fields.SUPPLIER)
    if not item or not suppliers or table.text(item).drop_nulls().is_unique().all():
        return
    place = table.text(key_column(table, "location", has_other=True))
    rows = pl.DataFrame({"item": table.text(item), "location": place, "supplier": table.text(suppliers[0])})
    has_several = pl.col("item").is_not_null() & (
        pl.col("supplier").drop_nulls().n_unique().over("item", "location") > 1
    )
    if not rows.select(has_several.any()).item():
        return
    flags = [
        each
        for each in table.columns_for(fields.PREFERRED)
        if all(as_flag(cell) is not None for cell in table.table.samples[each])
    ]
    marked = table.text(table.use(flags[0] if flags else None, "preferred"))
    rows = rows.with_columns(
        is_marked=marked.is_in([cell for cell in marked.drop_nulls().unique() if as_flag(cell)]).fill_null(False)
    )
    chosen = pl.col("supplier").get(pl.col("is_marked").arg_max()).over("item", "location")
    is_other = rows.select(has_several & pl.col("supplier").ne_missing(chosen)).to_series()
    which = f"that is marked in {quoted(flags[0])}" if flags else "in its first row"
    others = cells.some_rows(table.table.rows.filter(is_other))
    text = f"Each item has the supplier {which}. Left out, for its others: {others}."
    (table.note if flags else table.warn)(
        text if flags else f"{text} To choose, add a column preferred with yes or no."
    )
    table.leave_out(is_other)
