"""What a stock file's columns come to: the units that can be sold, those on their way, and those owed to customers."""

import re
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names, units
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import is_unusable
from shelfcast.reading.language.titles import counts_units, fit
from shelfcast.reading.planner.measures import Measures
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import unnamed_quantity

_ANY_QUANTITY = replace(fields.ANY_QUANTITY, name="on_hand", titles=("quantity", *fields.ANY_QUANTITY.titles))
_ATTEMPTS = (
    (fields.ON_HAND, False),
    (fields.AVAILABLE, False),
    (fields.ON_HAND, True),
    (_ANY_QUANTITY, False),
    (fields.AVAILABLE, True),
    (_ANY_QUANTITY, True),
)
"""In their order, each with whether its title may stand amid other words."""


def count_column(table: PlannerTable, measures: Measures, is_stock_file: bool) -> str | None:
    """What is on hand, or else what is available. In an item file, a vague title such as `Quantity` is neither."""
    if table.mapped.get("on_hand"):
        return table.take(fields.ON_HAND)
    if table.mapped.get("available") and not table.columns_for(fields.ON_HAND):
        return table.take(fields.AVAILABLE)
    for field, amid in _ATTEMPTS if is_stock_file else _ATTEMPTS[:2]:
        suited = [each for each in table.suited(field, amid) if each in table.table.filled]
        if field is _ANY_QUANTITY and amid and len(suited) > 1:
            raise table.ask("on_hand", [*suited[:11], "+".join(suited)])
        if suited and (column := measures.take(field, amid)):
            return _unless_money(table, column) if is_stock_file else column
    return (table.take(fields.ON_HAND) or unnamed_quantity(table, "on_hand")) if is_stock_file else None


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
        of_customers = table.use(next(iter(table.suited(fields.ON_ORDER, amid=False)), None), "backorders")
        backorders += measures.units(of_customers).fill_null(0)
    free = _free(table, measures, counts)
    is_net_of_both = (counts - committed - backorders - free).abs() < 1e-9
    owed = committed + backorders * is_net_of_both.fill_null(False)
    usable = counts - _unusable(table, measures, column, counts, owed, free)
    owed = pl.select(pl.max_horizontal(committed + backorders, pl.when(usable >= 0).then(usable - free))).to_series()
    return pl.DataFrame({"on_hand": usable, "on_order": on_order, "backorders": owed.round(9)})


def without_unusable_rows(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Goods whose condition or place says that they cannot be sold count as none."""
    places = rows["location"].set(rows["location"].is_in(table.names_of("location").implode()).fill_null(False), None)
    is_kept = any(
        table.taken.get(table.find(rule.partition("=")[0]) or "") == "status" for rule in table.account.options.keep
    )
    for field, cells in (("status", rows["status"]), ("location", places))[is_kept:]:
        if marks := [each for each in cells.drop_nulls().unique(maintain_order=True) if is_unusable(each)]:
            is_out = cells.is_in(marks).fill_null(False)
            lost = f"{units(rows.filter(is_out)['on_hand'].sum())} in {some_names(marks)}"
            table.note(f"Not for sale, and not counted: {lost}. To count them, give --map stock.{field}=")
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
    free = measures.units(column if column and ("available" in table.mapped or table.holds_figures(column)) else None)
    is_flag = free.drop_nulls().is_in([0.0, 1.0]).all() and (not free.count() or (counts > 1).any())
    buffers = [each for each in table.unused() if re.search("(?i)safety|buffer", each) and table.holds_figures(each)]
    if buffers and "available" not in table.mapped:  # our own safety stock takes its place
        restored = free + table.numbers(buffers[0]).fill_null(0)
        free = free if (restored > counts).any() else restored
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

    if counts_units(column) or "hand" in column.lower() or not has_cents(column):
        return column
    if whole := [each for each in table.suited(_ANY_QUANTITY, amid=False) if not has_cents(each)]:
        raise table.ask("on_hand", [*whole, column])
    table.warn(
        f"The figures under {quoted(column)} look like money, not units. If they are, name the column of units with "
        "--map stock.on_hand=COLUMN."
    )
    return column
