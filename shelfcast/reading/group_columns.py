"""Columns of a sales file that group its series, such as a brand, a region or a channel.

A series is in one group of each. So where an item sells through several channels at one place, each channel there
becomes a location of its own.
"""

import json

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.history.rows import UNASSIGNED, has_locations
from shelfcast.reading.account import Account
from shelfcast.reading.extras import cells_of
from shelfcast.reading.fields.columns import Columns

SPLIT_BY = "split_by"
_STRAY_SHARE = 0.02  # of the rows: so few under a second value are slips, and make no channel
_SERIES = ("item", "location")


def with_group_cells(columns: Columns, entries: pl.DataFrame, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows, and beside them a column for each of the groups' that the file has."""
    account, found = columns.account, {}
    split_by: list[str] = json.loads(account.habits.get(SPLIT_BY, "[]"))
    for title in (*split_by, *account.groups):
        if (column := columns.find(title)) is None:
            if title in split_by:
                raise ShelfcastError(f"Earlier sales are kept apart by {quoted(title)}. Export it with that column.")
        elif column not in found:
            found[column] = cells_of(columns, title, entries).cast(pl.Categorical)
    for column, cells in found.items():
        if cells.name in split_by or (strays := _strays(rows, cells)).sum() > _STRAY_SHARE * rows.height:
            rows, split_by = _split(rows, cells, account), list(dict.fromkeys([*split_by, cells.name]))
        elif strays.any():
            items = some_names(rows["item"].filter(strays).cast(pl.String).unique().sort())
            account.notes.append(f"Under {quoted(column)}, a few rows differ from the rest of their series: {items}.")
            found[column] = cells.set(strays, None)
    if split_by:
        account.learnt[SPLIT_BY] = json.dumps(split_by)
    return rows, pl.DataFrame(list(found.values()))


def _strays(rows: pl.DataFrame, cells: pl.Series) -> pl.Series:
    """Rows whose value is in use at the same time as their series' commonest. One that follows it is a change."""
    rows = rows.select("date", *_SERIES, value=cells)
    spans = (
        rows.drop_nulls("value")
        .group_by(*_SERIES, "value")
        .agg(first=pl.min("date"), last=pl.max("date"), count=pl.len())
        .sort("count", "first", "value", descending=[True, False, False])
    )
    chief = pl.col("first", "last").first().over(_SERIES).name.prefix("chief_")
    strays = spans.with_columns(chief, is_stray=~pl.struct(_SERIES).is_first_distinct()).filter(
        "is_stray", pl.col("first") <= pl.col("chief_last"), pl.col("last") >= pl.col("chief_first")
    )
    marked = rows.join(strays, on=[*_SERIES, "value"], how="left", nulls_equal=True, maintain_order="left")
    return marked["is_stray"].fill_null(False)


def _split(rows: pl.DataFrame, cells: pl.Series, account: Account) -> pl.DataFrame:
    parts = [rows["location"], cells] if has_locations(rows) else [cells]
    location = pl.concat_str([pl.lit(each).cast(pl.String).fill_null(UNASSIGNED) for each in parts], separator=" / ")
    rows = rows.with_columns(location=location.cast(pl.Categorical))
    account.how_read.append(
        f"Items sell under several values of {quoted(cells.name)} at once, so it is part of the location: "
        f"{quoted(rows['location'][0])}."
    )
    return rows
