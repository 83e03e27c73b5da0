"""The parts of kits. Files add up, and a later one gives all the parts of each kit that it names."""

from collections.abc import Mapping

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.plan.kits import KIT_SCHEMA, cycle_in
from shelfcast.reading.language import customer_order_fields as fields
from shelfcast.reading.language.vocabulary import beside_total
from shelfcast.reading.planner.cells import some_rows
from shelfcast.reading.planner.keys import key_column
from shelfcast.reading.planner.rows import respell
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import FileKind, Known


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    made, quantity = table.take(fields.KITS_MADE), table.take(fields.PER_KIT)
    kit, part = _kit_and_part(table)
    if quantity is None:
        raise table.lacks("quantity")
    for column in (kit, part):
        respell(table, column, "item")
    _leave_out_totals(table, kit, part)
    each = table.numbers(quantity, least=0) / table.numbers(made, least=0).replace(0, None).fill_null(1)
    rows = pl.DataFrame({"row": table.table.rows, "kit": table.text(kit), "item": table.text(part), "quantity": each})
    is_outline = table.table.grid.is_ordered and not table.is_own_form
    rows = _checked(table, _filled_down(table, rows, kit) if is_outline else rows)
    if rows.is_empty():
        raise ShelfcastError("It has no rows. To end a kit, give its parts with the quantity 0.")
    earlier = known.source("kits")
    loads = [each.with_columns(load=at) for at, each in enumerate((earlier, rows)) if each is not None]
    kits = in_force(pl.concat(loads, how="diagonal"), known.config.same_items)
    if cycle := cycle_in(kits):
        others = "" if set(cycle) <= set(rows["kit"]) else ", counting the kits that were loaded before"
        raise ShelfcastError(f"The kits form a cycle{others}: {_told(cycle)}. Take one of those rows out.")
    _describe(table, in_force(rows.with_columns(load=0), known.config.same_items), kits)
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Every origin sees them all, as it does the item file."""
    return without_cycles(in_force(rows, {}))[0]


def in_force(rows: pl.DataFrame, same_items: Mapping[str, str]) -> pl.DataFrame:
    """An old code's parts hold only where the new code has none."""
    codes = final_codes(same_items)
    rows = rows.filter(pl.col("load") == pl.max("load").over("kit")).sort(pl.col("kit").is_in(list(codes)), "kit")
    rows = rows.with_columns(pl.col("kit", "item").replace(codes), written="kit")
    rows = rows.filter(pl.col("written") == pl.first("written").over("kit"), pl.col("quantity") > 0)
    return rows.sort("quantity").group_by("kit", "item").agg(pl.sum("quantity")).sort("kit", "item")


def without_cycles(kits: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """With a warning for each. A load is refused for one, but a withdrawal or `same_items` can still close it."""
    warnings = []
    while cycle := cycle_in(kits):
        kits = kits.remove(pl.col("kit").is_in(cycle), pl.col("item").is_in(cycle))
        warnings.append(f"The kits form a cycle, whose rows do not count: {_told(cycle)}. Load one of them anew.")
    return kits, warnings


def _told(cycle: list[str]) -> str:
    return f"{quoted(cycle[0])} holds " + ", which holds ".join(map(quoted, cycle[1:]))


def _kit_and_part(table: PlannerTable) -> tuple[str, str]:
    """Beside `Kit`, a column such as `SKU` holds the parts. Beside `Component`, it holds the kits."""
    kit, part = table.take(fields.KIT), table.take("item") if "item" in table.mapped else table.take(fields.PART)
    if kit and not part:
        part = key_column(table, "item", has_other=False)
    elif part and not kit:
        mapped = table.mapped.pop("item", None)
        kit = key_column(table, "item", has_other=False)
        table.mapped.update({"item": mapped} if mapped else {})
    if kit is None:
        raise table.lacks("the kit (which --map kits.kit=COLUMN can name)")
    if part is None:
        raise table.lacks("item")
    return str(table.use(kit, "kit")), str(table.use(part, "item"))


def _leave_out_totals(table: PlannerTable, kit: str, part: str) -> None:
    """A row with a name in both columns is none."""
    kits, parts = table.text(kit), table.text(part)
    alone = kits.fill_null(parts).set(kits.is_not_null() & parts.is_not_null(), None)
    totals = [name for name in alone.drop_nulls().unique() if beside_total(name) is not None]
    table.leave_out(alone.is_in(totals) & ~alone.is_in(table.names_of("item").implode()), "totals")


def _filled_down(table: PlannerTable, rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """A report writes a kit once, beside its first part or above them all."""
    if not rows["kit"].has_nulls():
        return rows
    table.note(f"Empty cells in {quoted(column)} repeat the one above.")
    is_heading = (
        pl.col("item").is_null() & pl.col("kit").is_not_null() & pl.col("kit").shift(-1, fill_value="").is_null()
    )
    return rows.with_columns(pl.col("kit").forward_fill(), is_heading=is_heading).remove("is_heading")


def _checked(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    table.raise_for_bad_rows()
    for column, reason in (
        ("kit", "it names no kit"),
        ("item", "it names no part"),
        ("quantity", "it has no quantity"),
    ):
        table.account.reject(rows.filter(pl.col(column).is_null())["row"], reason)
    table.raise_for_bad_rows()
    if len(repeated := rows.filter(pl.struct("kit", "item").is_duplicated())["row"]):
        table.warn(f"A part that a kit lists more than once is added up: {some_rows(repeated)}. Delete any copies.")
    return rows


def _describe(table: PlannerTable, own: pl.DataFrame, kits: pl.DataFrame) -> None:
    table.account.how_read.append(
        f"{counted(own['kit'].n_unique(), 'kit')}, with {counted(own['item'].n_unique(), 'part')}."
    )
    if not table.has_sales:
        return
    known = table.names_of("item")
    if len(new := own["item"].filter(~own["item"].is_in(known.implode())).unique(maintain_order=True)):
        table.note(f"Parts that are not in the sales, and are stocked for their kits alone: {some_names(new)}.")
    if len(idle := own["kit"].filter(~own["kit"].is_in(pl.concat([known, kits["item"]]).implode())).unique().sort()):
        table.note(
            f"Kits that are not in the sales: {some_names(idle)}. They need parts once the item file launches them, "
            "or a customer orders them. Names must be spelled as in the sales."
        )


KIND = FileKind(pl.Schema({"row": pl.Int64()} | dict(KIT_SCHEMA)), read, seen)
