"""What the stock file and the list of open orders share: a quantity of an item in each row."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, some
from shelfcast.reading.planner_table import PlannerTable
from shelfcast.sources.kinds.kind import Known, note_unmatched


def titles(listed: str) -> tuple[str, ...]:
    return tuple(title.strip() for title in listed.split(","))


def keyed_counts(table: PlannerTable, values: pl.DataFrame, quantity: str, known: Known) -> pl.DataFrame:
    """The keys beside the values, without rows that have no quantity, and without totals."""
    rows = table.keys().hstack(values)
    if known.series is not None:
        rows = _with_keys_of_sales(_with_known_items(table, rows, known.series), known.series)
    if table.height and not set(SERIES_KEYS) & set(table.taken.values()):
        raise table.lacks("item")
    is_total = pl.col("item").is_null() & pl.col("item").is_not_null().any() & (pl.col(quantity) != 0)
    for reason, left_out in (("no quantity", pl.col(quantity).is_null()), ("no item, as in a total", is_total)):
        if len(lost := rows.filter(left_out)["row"]):
            table.note(f"Left out for having {reason}: {counted(len(lost), 'row')} ({some(lost)}).")
            rows = rows.filter(~left_out)
    is_split = known.series is None or known.series["location"].is_not_null().any()
    note_unmatched(table, rows if is_split else rows.with_columns(location=pl.lit(None, pl.String)), known)
    return rows


def _with_known_items(table: PlannerTable, rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """A title such as `No.` says nothing. Where no item is known, a column that mostly holds known ones is taken."""
    items = series["item"].unique().implode()
    if not rows["item"].is_in(items).any():
        for column in table.unused():
            if (cells := table.text(column)).is_in(items).sum() > cells.count() / 2:
                table.taken = {each: field for each, field in table.taken.items() if field != "item"} | {column: "item"}
                return rows.with_columns(item=cells)
    return rows


def _with_keys_of_sales(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Another system may group an item differently. Its line matters only if the item's name is in several."""
    lines = series.group_by("item").agg(pl.col("line").n_unique())
    is_plain = pl.col("item").is_in(lines.filter(line=1)["item"].implode()).fill_null(False)
    return rows.with_columns(line=pl.when(~is_plain).then("line"))
