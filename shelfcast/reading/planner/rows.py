"""From the rows under a header to rows that each say something of what they name."""

import re

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some, some_names
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import texts
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import fit
from shelfcast.reading.language.vocabulary import beside_total, is_all, meaning_of, squashed
from shelfcast.reading.planner import cells
from shelfcast.reading.planner.codes import respellings
from shelfcast.reading.planner.keys import has_launches, key_column, may_add_names
from shelfcast.reading.planner.outline import fill_heads, fill_keys, with_headings_as_keys
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.reading.row_filters import by_rules
from shelfcast.reading.tables.tidy import header_repeats, without_slipped_rows

_RULED = r"^[-=_:*+|` ]{3,}$"


def tidy_rows(table: PlannerTable) -> None:
    table.account.notes += table.table.grid.notes
    if not table.table.filled:
        return
    table.leave_out(_count_where(table, pl.all().is_not_null() & ~pl.all().str.contains(_RULED)) == 0)
    table.leave_out(header_repeats(table.table, table.table.filled), "the header again")
    table.table = without_slipped_rows(table.table, [], table.account)
    if table.kind in ("suppliers", "locations", "kits", "dismissals"):  # their rows name no series
        _apply_rules(table)
        return
    item = table.key_columns["item"] = key_column(table, "item", has_other=False)
    location = key_column(table, "location", has_other=item is not None)
    labels = _labels(table, item)
    _leave_out_totals(table, item, location)
    line = key_column(table, "line", has_other=item is not None)
    for key, column in (("item", item), ("location", location), ("line", line)):
        respell(table, column, key)
    if table.kind == "items" and item:
        _with_lines_of_sales(table, item, line)
    if table.table.grid.is_ordered:
        _fill_outline(table, item, location, labels)
    _apply_rules(table)
    _leave_out_remarks(table, item)
    if item and table.kind != "groups":
        _leave_out_uncoded(table, item, labels)
    if item and table.kind == "items":
        _leave_out_further_entries(table, item)


def _fill_outline(table: PlannerTable, item: str | None, location: str | None, labels: list[str]) -> None:
    if table.is_counts and table.table.filled:
        location = with_headings_as_keys(table, item, location)
    if table.is_counts:
        fill_keys(table, item, location, labels)
    if table.is_orders or table.kind == "items":
        fill_heads(table, item, location)


def _apply_rules(table: PlannerTable) -> None:
    """Those of `--keep` and `--drop`."""
    kept = pl.repeat(True, table.height, eager=True)
    for unwanted, what in list(by_rules(Columns(table.table, table.account, table.table.filled))):
        table.leave_out(unwanted.filter(kept), f"having {what}")
        kept &= ~unwanted


def respell(table: PlannerTable, column: str | None, key: str) -> None:
    if column is None or table.names_of(key).is_empty():
        return
    written = table.text(column)
    if found := respellings(
        written.drop_nulls().unique(maintain_order=True), table.names_of(key), may_add_names(table, key)
    ):
        table.put(written.replace(found).alias(column))
        pairs = some((f"{quoted(cell)} as {quoted(name)}" for cell, name in found.items()), 3)
        table.note(f"In {quoted(column)}, spelled as in the sales: {pairs}.")


def _with_lines_of_sales(table: PlannerTable, item: str, line: str | None) -> None:
    """Another system may file an item elsewhere, and its terms must still reach it. A launch may be in a new line."""
    if line is None or table.series is None or table.columns_for(*fields.LAUNCH_FIELDS):
        return
    own = table.series.select("item", "line").drop_nulls().unique().filter(pl.col("item").is_unique())
    sold_in = table.text(item).replace_strict(own["item"], own["line"], default=None, return_dtype=pl.String)
    if (differs := (sold_in != table.text(line)).fill_null(False)).any():
        names = some_names(table.text(item).filter(differs).unique(maintain_order=True))
        table.note(f"The sales have another line than {quoted(line)} for {names}. They stay there, with these terms.")
        table.put(sold_in.zip_with(differs, table.text(line)).alias(line))


def _count_where(table: PlannerTable, is_so: pl.Expr) -> pl.Series:
    """How many cells of each row."""
    columns = pl.DataFrame([texts(table.table.cells[column]) for column in table.table.filled])
    return columns.select(pl.sum_horizontal(is_so.fill_null(False))).to_series()


def _labels(table: PlannerTable, item: str | None) -> list[str]:
    """The columns that name a product. Beside a promotion or an adjustment, a bare `Name` is that of the event."""

    def is_label(title: str) -> bool:
        meaning = meaning_of(title)
        is_item = meaning is not None and meaning.field == "item"
        if table.kind in ("drivers", "adjustments"):
            return is_item and re.search("(?i)item|product|sku|arti[ck]", title) is not None
        describes = fit(fields.DESCRIPTION, title) is not None and (meaning is None or meaning.field == "other")
        return (is_item or describes) and not fields.is_field(title)

    return [column for column in table.unused() if column != item and is_label(table.table.titles[column])]


def _leave_out_totals(table: PlannerTable, item: str | None, location: str | None) -> None:
    """A word alone decides little: `Colgate Total` is a product, and `Total` a brand. What was sold is no total."""
    if item is None or not table.height or table.kind == "groups":
        return
    items = table.text(item)
    worded = [column for column in table.table.filled if not table.holds_figures(column)]
    is_total = _says_total(table, item, "item", worded)
    for column in worded if items.has_nulls() and table.is_counts else ():
        is_total |= items.is_null() & _says_total(table, column, "line", worded, is_bare=True)
    for column in filter(None, (location, *(table.suited(fields.LOT) if table.is_counts else ()))):
        is_whole = _says_total(table, column, "location", worded) & ~is_total
        if is_whole.any():
            # Alone, such a row is all that is known of its item, and holds for all its locations.
            has_parts = pl.DataFrame({"item": items.forward_fill(), "part": ~is_whole & ~is_total})
            is_sum = is_whole & has_parts.select(pl.col("part").any().over("item")).to_series() & table.is_counts
            table.put(table.text(column).set(is_whole, None).alias(column))
            is_total |= is_sum
    table.leave_out(is_total, "totals")


def _says_total(table: PlannerTable, column: str, key: str, worded: list[str], is_bare: bool = False) -> pl.Series:
    """`Total`, or `Total for York` where the file has a York. Where a row `is_bare` of an item, any rest will do."""
    written = table.text(column)
    unknown = written.filter(~written.is_in(table.names_of(key).implode())).drop_nulls().unique()
    rests = {name: rest for name in unknown if (rest := beside_total(name)) is not None}
    if key == "item" and not table.is_counts:
        rests = {name: rest for name, rest in rests.items() if not is_all(name) and not (rest and has_launches(table))}
    if is_bare:
        rests = {name: "" for name, rest in rests.items() if not (is_all(name) and rest)}
    if any(rests.values()):
        others = pl.concat([table.text(each).drop_nulls().unique() for each in worded or [column]])
        named = {squashed(each) for each in others} | {"stores", "locations", "warehouses", "shops", "items"}
        rests = {name: rest for name, rest in rests.items() if not rest or squashed(rest) in named}
    return written.is_in(list(rests)).fill_null(False)


def _leave_out_remarks(table: PlannerTable, item: str | None) -> None:
    """Headings, and lines such as `Printed on` below the table: one cell of text, which names nothing that is known."""
    if len(table.table.filled) < 2 or not table.height:
        return
    is_alone = _count_where(table, pl.all().is_not_null()) == 1
    if not is_alone.any():
        return
    lone = pl.select(pl.coalesce(table.text(column) for column in table.table.filled)).to_series()
    known = pl.concat([table.names_of(key) for key in ("item", "line", "location")])
    unknown = lone.filter(is_alone & ~lone.is_in(known.implode())).unique()
    words = [each for each in unknown if not cells.is_figure(each) and not cells.date_count([each], is_named=False)]
    is_remark = is_alone & lone.is_in(words)
    if not table.has_sales and item:
        is_remark &= table.text(item).is_null()
    table.leave_out(is_remark, "headings or remarks")


def _leave_out_uncoded(table: PlannerTable, item: str, labels: list[str]) -> None:
    """An empty item means all items, but not in a row that names a product. The sales may know it by that name."""
    codes = table.text(item)
    if not codes.has_nulls():
        return
    known = table.names_of("item").filter(~table.names_of("item").is_in(codes.drop_nulls().implode())).implode()
    named = [table.text(label) for label in labels]
    by_name = pl.select(
        pl.coalesce(codes, *(each.set(~each.is_in(known).fill_null(False), None) for each in named))
    ).to_series()
    if len(told := by_name.filter(codes.is_null()).drop_nulls().unique(maintain_order=True)):
        table.put(by_name.alias(item))
        table.note(f"Where {quoted(item)} is empty, the item is told by its name: {some_names(told)}.")
    label = pl.select(pl.coalesce(table.text(None), *named)).to_series()
    if (is_uncoded := by_name.is_null() & label.is_not_null()).any():
        products = label.filter(is_uncoded).unique(maintain_order=True)
        rows = cells.some_rows(table.table.rows.filter(is_uncoded))
        text = f"Left out for having no item code in {quoted(item)}: {rows}, for {some_names(products)}."
        if table.is_counts:
            table.note(text)
        else:
            table.warn(f"{text} If such a row is for a whole line or for all items, empty its {some_names(labels, 3)}.")
        table.leave_out(is_uncoded)


def _leave_out_further_entries(table: PlannerTable, item: str) -> None:
    """Odoo lists a product's further vendors in rows of their own, under titles such as `Vendors/Vendor`."""
    in_lists = [table.text(each).is_not_null() for each in table.table.filled if re.search(r"\w{4}/\w{4}", each)]
    if in_lists and table.text(item).count():
        is_further = _count_where(table, pl.all().is_not_null()) == pl.select(pl.sum_horizontal(in_lists)).to_series()
        table.leave_out(is_further & table.text(item).is_null(), "further entries of the item above")
