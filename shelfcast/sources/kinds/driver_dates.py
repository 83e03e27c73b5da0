"""What a driver's lone date stands for where the sales' periods are longer than a day."""

from datetime import date, timedelta

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.drivers.values import IN_STOCK, OPEN

_NEARLY_ALL = 0.8


def with_periods(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Fills in `end`. Dates a period apart stand for their periods, dates a week apart for weeks, others for a day."""
    lone = pl.col("end").is_null()
    if calendar.grain == "day" or not rows["end"].null_count():
        return rows.with_columns(pl.col("end").fill_null(pl.col("start")))
    dates = rows.filter(lone).group_by("driver", "load", "start").agg(pl.max("value")).sort("start")
    days: list[date] = dates["start"].unique().to_list()
    period = dates["start"].replace_strict(days, [calendar.index_of(day) for day in days], return_dtype=pl.Int64)
    first, after = (pl.Series(calendar.dates_of(period.to_numpy() + more)) for more in (0, 1))
    dates = dates.with_columns(period=period, first=first, last=after - timedelta(days=1))

    start, in_load = pl.col("start"), ("driver", "load")
    by_name = (start == pl.col("first")).all().over(in_load)
    spread_out = pl.when(by_name).then(None).otherwise(start)
    is_sparse = (spread_out.drop_nulls().n_unique().over("driver", "period") <= 1).all().over("driver")
    is_weekly = ((start.dt.weekday().n_unique() == 1) & (pl.len() > 1)).over(in_load)
    # A list of closed days must not close whole periods: nor does one that names nearly every period mean them.
    lists_exceptions = pl.col("driver").is_in([OPEN, IN_STOCK]) & (pl.max("value").over(in_load) == 0)
    periods = (pl.max("period") - pl.min("period") + 1).over(in_load)
    is_habit = (pl.len().over(in_load) > _NEARLY_ALL * periods) & (periods > _NEARLY_ALL * calendar.length)
    is_whole = pl.when(lists_exceptions).then(by_name & ~is_habit).otherwise(by_name | is_sparse)
    week = pl.when(is_weekly & ~lists_exceptions).then(start + timedelta(days=6)).otherwise(start)
    spans = dates.select(
        *in_load,
        "start",
        first=pl.when(is_whole).then("first").otherwise(start),
        last=pl.when(is_whole).then("last").otherwise(week),
    )
    rows = rows.join(spans, on=[*in_load, "start"], how="left", maintain_order="left")
    return rows.with_columns(start=pl.when(lone).then("first").otherwise(start), end=pl.coalesce("end", "last"))
