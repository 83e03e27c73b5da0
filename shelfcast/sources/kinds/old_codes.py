"""Planners' rows under a code that `same_items` calls old. They are stored as given, and seen under the new code."""

from collections.abc import Mapping

import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.same_items import final_codes

OLD_CODE = "old_code"


def under_new_codes(
    rows: pl.DataFrame, same_items: Mapping[str, str], panel: Panel | None, needs_lines: bool = True
) -> pl.DataFrame:
    """In the same order, with `OLD_CODE`, which is null in a row that stays as it is.

    As in the sales, an old code moves to the new one's line. Without `needs_lines`, neither code names that line.
    """
    if not (codes := final_codes(same_items)):
        return rows.with_columns(pl.lit(None, pl.String).alias(OLD_CODE))
    item, line = pl.col("item"), pl.col("line")
    rows = rows.with_columns(item.replace(codes), pl.when(item.is_in(list(codes))).then(item).alias(OLD_CODE))
    if panel is None:
        return rows
    lines = panel.keys.filter(item.is_in(list(codes.values()))).unique(["item", "line"]).unique("item", keep="none")
    own = item.replace_strict(lines["item"], lines["line"], default=None, return_dtype=pl.String)
    if needs_lines:
        is_moved = pl.col(OLD_CODE).is_not_null() & line.is_not_null() & own.is_not_null()
        return rows.with_columns(line=pl.when(is_moved).then(own).otherwise(line))
    return rows.with_columns(line=pl.when(own.is_null()).then(line))
