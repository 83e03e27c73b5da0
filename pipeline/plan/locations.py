"""What the locations file says, and the series that new locations add to the plan."""

import polars as pl

TIMING = dict.fromkeys(("lead_time", "review_period", "order_days"), pl.String())
"""Of transfers from a location's source, in the notation of the settings."""
OPENING = {"like": pl.String(), "like_factor": pl.Float64(), "opens": pl.Date(), "closes": pl.Date()}
"""`closes` is the first day without sales."""
LOCATION_SCHEMA = pl.Schema(dict.fromkeys(("location", "source"), pl.String()) | TIMING | OPENING)
"""Of the source `raw_locations`, with one row for each location. With no `source`, the item's supplier delivers."""
DIRECT = ""
"""The item file's `source` for goods that the supplier delivers, whatever the location's source is."""


def of_location(locations: pl.DataFrame | None, series: pl.DataFrame, column: str) -> pl.Series:
    """For each series, what the file says of its location."""
    if locations is None or not locations[column].count():
        return pl.Series(column, dtype=LOCATION_SCHEMA[column]).clear(series.height)
    rows = series.select(pl.col("location").cast(pl.String))
    return rows.join(locations, on="location", how="left", maintain_order="left")[column]
