"""The supplier as a group. It is a value in an item's row, and the key of a row that names nothing else."""

import polars as pl

from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR, ROW_KEYS
from shelfcast.pipeline.core.membership import MEMBERSHIP_SCHEMA, UNASSIGNED, tag_of, with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import counted, some
from shelfcast.pipeline.core.settings.groupings import column_key
from shelfcast.pipeline.plan.items import fact_of, planned_series
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.group_keys import group_columns
from shelfcast.sources.kinds.item_fields import FIELDS
from shelfcast.sources.kinds.kind import Known

SUPPLIER = "supplier"
NAMED_SUPPLIER = pl.col(GROUP).str.extract(f"(?:^|{GROUP_SEPARATOR}){SUPPLIER}=(.*?)(?:{GROUP_SEPARATOR}|$)")
"""The supplier that a row's group names, or null."""


def keyed_by_supplier(table: PlannerTable, rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """Beside a line or a location, it is a key only in a file without items that has several suppliers for one."""
    is_key = pl.all_horizontal(pl.col(ROW_KEYS).is_null())
    has_items = "item" in table.taken.values()
    if has_items:  # a row with more to say may be that of a product whose code is missing
        is_key &= pl.all_horizontal(True, *(table.text(column).is_null() for column in table.unused()))
    elif rows.select((pl.col(SUPPLIER).drop_nulls().n_unique().over(ROW_KEYS) > 1).any()).item():
        is_key = pl.lit(True)
    has_terms = pl.any_horizontal(pl.col(field).is_not_null() for field in FIELDS if field != SUPPLIER)
    is_key &= has_terms & pl.col(SUPPLIER).is_not_null()
    if (keyed := rows.filter(is_key)["row"]).is_empty():
        return rows
    title = next(title for title, field in table.taken.items() if field == SUPPLIER)
    if has_items:
        table.note(f"With no item, and so for all of a supplier's items: {counted(len(keyed), 'row')} ({some(keyed)}).")
    else:
        table.taken[title] = f"the group {SUPPLIER}"
    column = column_key(title) if column_key(title) in group_columns(known) else SUPPLIER
    group = pl.concat_str(GROUP, tag_of(column, SUPPLIER), separator=GROUP_SEPARATOR, ignore_nulls=True)
    return rows.with_columns(
        pl.when(is_key).then(group).otherwise(GROUP).alias(GROUP), pl.when(~is_key).then(SUPPLIER).alias(SUPPLIER)
    )


def names_suppliers(items: pl.DataFrame) -> bool:
    return bool(items.select(NAMED_SUPPLIER.count()).item())


def with_suppliers(groups: pl.DataFrame | None, items: pl.DataFrame, panel: Panel) -> pl.DataFrame:
    """The source `raw_groups`, with the supplier that the item files give to each series of the plan."""
    series = with_groups(planned_series(panel, items), groups)
    held = MEMBERSHIP_SCHEMA.to_frame() if groups is None else groups
    own = supplier_rows(series, items)
    if SUPPLIER not in held["column"]:  # or one would be inferred from the location or the line
        own = own.with_columns(pl.col("value").fill_null(UNASSIGNED))
    return pl.concat([held, own], how="diagonal")


def supplier_rows(series: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    return series.select(*SERIES_KEYS, column=pl.lit(SUPPLIER), value=fact_of(items, series, SUPPLIER), is_listed=True)
