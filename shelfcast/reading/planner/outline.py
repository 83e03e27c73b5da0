"""Reports write a name, or an order's head, only once for the rows that it covers."""

import polars as pl

from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.planner.table import PlannerTable

_HEADING = r"(?i)^(?:warehouse|location|store|site|plant|godown|lager|dépôt|almacén|magazijn)\s*:\s*"


def with_headings_as_keys(table: PlannerTable, item: str | None, location: str | None) -> str | None:
    """A location that heads its items' rows, or stands under its item in one column. Gives the column of locations."""
    if item is None or location is not None or table.names_of("location").is_empty():
        return location
    known, first = table.names_of("location").implode(), table.text(table.table.filled[0]).str.replace(_HEADING, "")
    is_item = table.text(item).is_in(table.names_of("item").implode()).fill_null(False)
    is_heading = table.text(item).is_null() | (item == table.table.filled[0])
    is_place = first.is_in(known).fill_null(False) & ~is_item & is_heading
    if not is_place.any() or not is_item.any():
        return None
    places = first.set(~is_place, None).alias("location")
    if is_place.arg_true()[0] < is_item.arg_true()[0]:
        table.put(places.forward_fill())
        table.leave_out(is_place)
    else:
        table.put(table.text(item).set(is_place, None).forward_fill().alias(item))
        table.put(places)
    table.account.how_read.append("Locations are named in rows of their own.")
    return "location"


def fill_keys(table: PlannerTable, item: str | None, location: str | None, labels: list[str]) -> None:
    """An empty key repeats the one above only where a column to its right tells the row apart, and no key repeats."""
    if item is None:
        return
    at, filled = table.table.position, []
    if location and _is_written_once(table, location, item):
        filled.append(_filled(table, location, table.text(item).is_not_null()))
    others = [table.text(each).is_not_null() for each in table.table.filled if each != item]
    has_more, has_item = pl.select(pl.any_horizontal(False, *others)).to_series(), table.text(item).is_not_null()
    if others and has_more.any() and not (has_more & has_item).any():  # each item heads its rows
        filled.append(_filled(table, item, has_more))
        table.leave_out(~has_more)
    parts = [fields.LOT, *([fields.REFERENCE, fields.DUE] if table.is_orders else [])]
    inner = [each for each in (location, *table.columns_for(*parts)) if each and at(each) > at(item)]
    if inner and (items := table.text(item)).has_nulls():
        outer = table.text(location if location and location not in inner else None).forward_fill()
        head = pl.select(pl.when(items.is_not_null()).then(pl.int_range(table.height)).forward_fill()).to_series()
        goes_on = pl.select(pl.any_horizontal(_differs(table.text(each), head) for each in inner)).to_series()
        for label in labels:
            goes_on &= ~_differs(table.text(label), head)
        if table.is_own_form:  # a row of zeros holds for every item
            figures = [table.text(each) != "0" for each in table.table.filled if each not in inner and each != item]
            goes_on &= pl.select(pl.any_horizontal(False, *figures).fill_null(False)).to_series()
        if not pl.DataFrame({"outer": outer, "item": items}).drop_nulls("item").is_duplicated().any():
            filled.append(_filled(table, item, goes_on))
    if named := list(filter(None, filled)):
        table.note(f"Empty cells in {some_names(named)} repeat the one above.")


def fill_heads(table: PlannerTable, item: str | None, location: str | None) -> None:
    """An order's further lines take its status and dates, and a product's further variants its supplier."""
    is_order = table.is_orders
    parents = table.columns_for(fields.REFERENCE if is_order else fields.PRODUCT)
    if is_order and not parents:
        suppliers = table.columns_for(fields.SUPPLIER) if table.columns_for(fields.STATUS) else []
        parents = [each for each in suppliers if table.text(each).has_nulls()]
    if item and not is_order and not parents:
        _fill_suppliers(table, item)
    if not parents or item is None or (table.is_own_form and not table.columns_for(fields.STATUS)):
        return
    of_head = [fields.STATUS, fields.DUE] if is_order else [fields.SUPPLIER, fields.LIFE_STAGE]
    ids, heads = table.text(parents[0]), [*table.columns_for(*of_head), *filter(None, [location])]
    goes_on = ids.eq_missing(ids.shift()) & ids.is_not_null()
    if not goes_on.any():  # the number too is written once
        states = [table.text(each).is_null() for each in table.columns_for(fields.STATUS, fields.SUPPLIER)]
        goes_on = pl.select(pl.all_horizontal(ids.is_null(), ids.forward_fill().is_not_null(), *states)).to_series()
    first = pl.select(pl.when(~goes_on).then(pl.int_range(len(ids))).forward_fill()).to_series()
    goes_on &= table.text(item).is_not_null()
    cells = {column: table.text(column) for column in (parents[0], *heads)}
    once = [
        each for each in cells if not cells[each].filter(goes_on).count() and cells[each][first].filter(goes_on).count()
    ]
    if is_order and (~goes_on & ids.is_not_null()).sum() < 2:  # one order shows no habit
        once = [each for each in once if each not in table.columns_for(fields.STATUS)]
    for column in once:
        table.put(cells[column][first].zip_with(goes_on, cells[column]).alias(column))
    if once:
        table.note(
            f"Rows that go on with the one above take its {some_names(once)}: {counted(int(goes_on.sum()), 'row')}."
        )


def _fill_suppliers(table: PlannerTable, item: str) -> None:
    for column in table.columns_for(fields.SUPPLIER)[:1]:
        if _is_written_once(table, column, item):
            _filled(table, column, table.text(item).is_not_null())
            table.note(f"Empty cells in {quoted(column)} repeat the one above.")


def _differs(cells: pl.Series, head: pl.Series) -> pl.Series:
    return cells.is_not_null() & cells.ne_missing(cells.gather(head))


def _is_written_once(table: PlannerTable, column: str, item: str) -> bool:
    if table.is_own_form or table.table.position(column) > table.table.position(item):
        return False
    outer = table.text(column)
    written, covered = outer.drop_nulls(), int((outer.is_null() & table.text(item).is_not_null()).sum())
    return covered >= len(written) > 0 and outer[0] is not None and written.is_unique().all()


def _filled(table: PlannerTable, column: str, wanted: pl.Series) -> str | None:
    cells = table.text(column)
    if not (gaps := wanted & cells.is_null() & cells.forward_fill().is_not_null()).any():
        return None
    table.put(cells.forward_fill().zip_with(gaps, cells).alias(column))
    return column
