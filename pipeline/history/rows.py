"""The long table of sales that every reader gives. Keys are categorical: four bytes a row, however long the name."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS

KEYS = (*SERIES_KEYS, "seasonal_group")
ROW_SCHEMA = pl.Schema({"date": pl.Date(), **dict.fromkeys(KEYS, pl.Categorical()), "quantity": pl.Float64()})
ALL_ITEMS = "All items"  # the line of a file that has no line column
UNASSIGNED = "Unassigned"  # the line or location of a row that leaves it empty


def as_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Accept keys of any text type, and keys left out. Columns that already fit are not copied."""
    schema = frame.schema
    casts = [
        (pl.col(name) if name in frame else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in ROW_SCHEMA.items()
        if schema.get(name) != dtype
    ]
    return frame.with_columns(casts) if casts else frame


def has_locations(rows: pl.DataFrame) -> bool:
    return rows["location"].null_count() < rows.height
