"""What a stock file's columns come to: the units that can be sold, those on their way, and those owed to customers."""

import re
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names, units
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import is_unusable
from shelfcast.reading.language.titles import counts_units, fit, may_be_units
from shelfcast.reading.planner.measures import Measures
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import unnamed_quantity


def count_column(table: PlannerTable, measures: Measures, is_stock_file: bool) -> str | None:
    """What is on hand, or else what is available. In an item file, a vague title such as `Quantity` is neither."""
    if "on_hand" in table.mapped:
        return table.take(fields.ON_HAND)
    attempts = [(fields.ON_HAND, False), (fields.AVAILABLE, False)]
    if is_stock_file:
        attempts += [(fields.ON_HAND, True), (fields.ANY_QUANTITY, False), (fields.AVAILABLE, True)]
        attempts += [(fields.ANY_QUANTITY, True)]
    for field, amid in (
        attempts[1:2] if table.mapped.get("available") and not table.suited(fields.ON_HAND) else attempts
    ):
        if table.mapped.get(field.name) or set(table.suited(field, amid)) & set(table.table.filled):
            if field is fields.ANY_QUANTITY and len(suited := list(table.suited(field, amid))) > 1 and amid:
                raise table.ask("on_hand", [*suited[:11], "+".join(suited)])
            if column := measures.take(
                replace(field, name="on_hand", titles=(field.name, *field.titles))
                if field is fields.ANY_QUANTITY
                else field,
                amid,
            ):
                return _unless_money(table, column) if is_stock_file else column
    if not is_stock_file:
        return None
    return table.take(fields.ON_HAND) or unnamed_quantity(table, "on_hand")


def held(table: PlannerTable, measures: Measures, column: str) -> pl.DataFrame:
    """`HELD`. What is available is net of what customers are owed, and falls below zero when they wait."""
    counts, on_order = measures.units(column), _on_order(table, measures)
    backorders = measures.units(measures.take(fields.BACKORDERS)).fill_null(0).abs()
    if table.taken[column] == "available" or (fit(fields.AVAILABLE, column) and not fit(fields.ON_HAND, column)):
        if (own := table.take(fields.SOLD_BY_MERCHANT)) is not None:
            counts = pl.select(pl.coalesce(counts + (more := measures.units(own)), counts, more)).to_series()
            table.taken[own] = "available"
        owed = pl.select(pl.max_horizontal(-counts, backorders)).to_series() + 0.0
        return pl.DataFrame({"on_hand": counts.clip(0), "on_order": on_order, "backorders": owed})
    # Where both are given, what is committed is the part that is on the shelf, and backorders are the rest.
    committed = measures.units(measures.take(fields.COMMITTED)).fill_null(0).abs()
    if "ordered in total" in table.taken.values():
        backorders += measures.units(
            table.use(next(iter(table.suited(fields.ON_ORDER, amid=False)), None), "backorders")
        ).fill_null(0)
    free = _free(table, measures, counts)
    usable = counts - _unusable(table, measures, column, counts, committed, free)
    owed = pl.select(pl.max_horizontal(committed + backorders, pl.when(usable >= 0).then(usable - free))).to_series()
    return pl.DataFrame({"on_hand": usable, "on_order": on_order, "backorders": owed.round(9)})


def without_unusable_rows(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Goods whose condition or place says that they cannot be sold count as none."""
    places = rows["location"].set(rows["location"].is_in(table.names_of("location").implode()).fill_null(False), None)
    for cells in (rows["status"], places):
        if marks := [each for each in cells.drop_nulls().unique(maintain_order=True) if is_unusable(each)]:
            is_out = cells.is_in(marks).fill_null(False)
            table.note(
                f"Not for sale, and not counted: {units(rows.filter(is_out)['on_hand'].sum())} in {some_names(marks)}."
            )
            rows = rows.with_columns(pl.when(is_out).then(0.0).otherwise("on_hand").alias("on_hand"))
    return rows


def _on_order(table: PlannerTable, measures: Measures) -> pl.Series:
    """Amazon splits what is inbound by how far it has come. What is in transit is mostly a part of what is on order."""
    column = None if "on_order" in table.mapped else table.take(fields.ORDERED_IN_TOTAL)
    column = column or measures.take(fields.ON_ORDER, amid=False)
    if column is None and "on_order" not in table.mapped:
        parts = [part for field in fields.INBOUND_PARTS if (part := table.take(field))]
        column = table.use(table.summed(parts), "on_order") if parts else measures.take(fields.ON_ORDER)
    return measures.units(column or measures.take(fields.IN_TRANSIT)).clip(0)


def _free(table: PlannerTable, measures: Measures, counts: pl.Series) -> pl.Series:
    """What a column beside the stock says is available. Some count what is on order too, and some are a yes or a no."""
    column = table.take(fields.AVAILABLE, amid=False)
    free = measures.units(column)
    is_flag = free.count() > 0 and (free == (counts > 0).cast(pl.Float64)).all() and (counts > 1).any()
    if "available" not in table.mapped and (is_flag or (free > counts.clip(0)).any()):
        table.taken.pop(column or "", None)
        return table.numbers(None)
    return free


def _unusable(
    table: PlannerTable, measures: Measures, column: str, counts: pl.Series, committed: pl.Series, free: pl.Series
) -> pl.Series:
    """What is on hand, yet neither free nor committed."""
    held_back, field = table.numbers(None).fill_null(0), "available" if free.count() else "unavailable"
    if free.count():
        held_back = (counts - committed - free.clip(0)).clip(0).fill_null(0)
        table.leave(table.suited(fields.UNAVAILABLE))
    elif not fit(fields.WITHOUT_UNUSABLE, column):
        held_back += sum(measures.units(each).fill_null(0).abs() for each in table.take_all(fields.UNAVAILABLE))
        held_back = pl.select(pl.min_horizontal(held_back, counts.clip(0).fill_null(0))).to_series()
    if (total := held_back.round(9).sum()) > 0:
        shown_by = some_names(each for each in table.taken if table.taken[each] == field)
        table.note(
            f"Of {quoted(column)}, {shown_by} shows {units(total)} as not available, which do not count. "
            f"To count them, give --map {table.kind}.{field}="
        )
    return held_back.round(9)


def _unless_money(table: PlannerTable, column: str) -> str:
    """A title such as `Closing stock` may head its value. Then it has cents, beside a quantity that has none."""

    def has_cents(each: str) -> bool:
        sample = table.table.samples[each]
        return sum(bool(re.search(r"[.,](?!00)\d\d$", cell)) for cell in sample) >= max(len(sample) / 2, 1)

    if counts_units(column) or not has_cents(column):
        return column
    if whole := [
        each
        for each in table.unused()
        if counts_units(each) and may_be_units(each) and not has_cents(each) and table.holds_figures(each)
    ]:
        raise table.ask("on_hand", [*whole, column])
    table.warn(
        f"The figures under {quoted(column)} look like money, not units. If they are, name the column of units with "
        "--map stock.on_hand=COLUMN."
    )
    return column
