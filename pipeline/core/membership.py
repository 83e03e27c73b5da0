"""Each series' value in the columns that group it, such as its brand or its region."""

import polars as pl

from shelfcast.pipeline.core.matching import GROUP_SEPARATOR, GROUPS, narrowest_values
from shelfcast.pipeline.core.panel import SERIES_KEYS

UNASSIGNED = "Unassigned"
MEMBERSHIP_SCHEMA = pl.Schema(
    dict.fromkeys((*SERIES_KEYS, "column", "value"), pl.String()) | {"is_listed": pl.Boolean()}
)
"""Of the source `raw_groups`. A row is listed in a file of groups or items, or else comes from the sales."""


def with_groups(series: pl.DataFrame, raw_groups: pl.DataFrame | None) -> pl.DataFrame:
    """Adds the column by which planners' rows find a group's series. A series whose `known` is -1 has no sales."""
    if raw_groups is None:
        return series
    values = group_values(series, raw_groups)
    return series.with_columns(values.select(pl.concat_list(map(tag_of, values.columns)).alias(GROUPS)))


def tag_of(column: str, held_in: str | None = None) -> pl.Expr:
    """Such as `brand=Acme`, from a frame that has the column, or has its values under another name."""
    return pl.lit(f"{column}=") + pl.col(held_in or column).str.replace_all(GROUP_SEPARATOR, ", ", literal=True)


def group_values(series: pl.DataFrame, raw_groups: pl.DataFrame) -> pl.DataFrame:
    """A column for each that `raw_groups` has, and a row for each series."""
    keys = series.select(SERIES_KEYS)
    is_new = series["known"] < 0 if "known" in series else pl.lit(False)
    found = {}
    for (column,), rows in sorted(raw_groups.partition_by("column", as_dict=True).items()):
        listed, sold = (narrowest_values(rows.filter(is_listed=each), keys, "value") for each in (True, False))
        found[str(column)] = _completed(keys.with_columns(value=listed.fill_null(sold), is_new=is_new))
    return pl.DataFrame(found)


def decided_by(series: pl.DataFrame, key: str) -> bool:
    """Whether the key decides the column `value`, as a store does its region."""
    pairs = series.select(key, "value").drop_nulls("value").unique()
    return bool(pairs[key].is_unique().all())


def _completed(series: pl.DataFrame) -> pl.Series:
    """An item has its brand at every store, and a store its region for every item. A launch may take its line's."""
    value = pl.col("value")
    if series["value"].has_nulls():
        deciding = [key for key in ("item", "location") if decided_by(series, key)]
        if len(deciding) == 1:
            value = value.fill_null(pl.col("value").max().over(deciding))
        if decided_by(series, "line"):
            value = value.fill_null(pl.when("is_new").then(pl.col("value").max().over("line")))
    return series.select(value.fill_null(UNASSIGNED)).to_series()
