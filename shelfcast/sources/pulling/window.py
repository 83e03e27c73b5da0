"""The day from which a pull of sales is the truth, and how it differs from the sales that are loaded."""

import math
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl
from dateutil.relativedelta import relativedelta

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.phrases import counted, units
from shelfcast.pipeline.core.settings.notation import parse_duration
from shelfcast.pipeline.history.deciding.parts import EARLIER, LATER
from shelfcast.pipeline.history.plausibility import FAR_ABOVE, STANDARD_ERRORS
from shelfcast.pipeline.history.rows import ALL_ITEMS

BEGINNING = date(1900, 1, 1)
"""`:since` for a pull of everything. The dates of every database reach back that far."""
ROWS_AT_ONCE = 500_000
LOOK_BACK = "35d"
LEAST_KEPT = 0.6
"""Of what was loaded. A pull that has less is taken for a half-finished import."""
FEWEST_DAYS_LOST = 3
"""With sales, at the end of the last pull. Fewer may have been dated wrongly, or cancelled."""


def window_start(calendar: Calendar, last_sale: date, look_back: str) -> date:
    """The first day of the period that lies `look_back` before the last sale."""
    span = parse_duration(look_back, "look_back")
    if span.periods(calendar.grain) >= calendar.index_of(last_sale) - calendar.index_of(BEGINNING) - 1:
        return BEGINNING
    if span.unit is None:
        return calendar.date_of(calendar.index_of(last_sale) - math.ceil(span.amount))
    months = span.amount * (GRAINS[span.unit].months or 0)
    back = relativedelta(months=int(months)) if months and months.is_integer() else timedelta(span.periods("day"))
    return calendar.date_of(calendar.index_of(last_sale - back))


def by_days(*frames: pl.DataFrame) -> Iterator[list[pl.DataFrame]]:
    """Their rows for a run of days at a time, since grouping them all at once takes several times their memory."""
    days = pl.concat(frame["date"].value_counts() for frame in frames).group_by("date").sum().sort("date")
    runs = days.group_by(pl.col("count").cum_sum() // ROWS_AT_ONCE, maintain_order=True)
    for _, first, last in runs.agg(first=pl.min("date"), last=pl.max("date")).rows():
        yield [frame.filter(frame["date"].is_between(first, last)) for frame in frames]


def compared(held: pl.DataFrame, pulled: pl.DataFrame) -> pl.DataFrame:
    """`date, earlier, quantity` for each series and day of either. A pull that names no lines keeps the known ones."""
    keys = ["date", "item", "location", *["line"] * (not (pulled["line"] == ALL_ITEMS).all(ignore_nulls=False))]
    return pl.concat(
        old.group_by(keys)
        .agg(earlier=LATER.sum())
        .join(new.group_by(keys).agg(LATER.sum()), on=keys, how="full", coalesce=True, nulls_equal=True)
        .select("date", EARLIER, LATER)
        for new, old in by_days(pulled, held)
    )


def first_difference(both: pl.DataFrame) -> date | None:
    is_same = LATER.is_close(EARLIER, rel_tol=1e-9, abs_tol=1e-9).fill_null(False)
    return both.select(pl.col("date").filter(~is_same).min()).item()


def doubt_about_end(both: pl.DataFrame, pulled_until: date) -> str | None:
    """An import in the order of dates lacks the latest days, however small a share of the window they are."""
    day, last = pl.col("date"), both.drop_nulls("quantity")["date"].max()
    lost = both.filter(day > last, day <= min(pulled_until, date.today()), EARLIER != 0)["date"].n_unique()
    if lost < FEWEST_DAYS_LOST:
        return None
    return f"it ends on {last!s}, and the last pull had sales on {counted(lost, 'later date')}"


def doubt_about(both: pl.DataFrame) -> str | None:
    """Far fewer units than are loaded for the same days, or far more, as from rows that were imported twice."""
    day, loaded = pl.col("date"), both.drop_nulls("earlier")["date"]
    first, last = loaded.min(), loaded.max()
    if last is None:
        return None
    totals = EARLIER.abs().sum(), LATER.abs().sum()
    was, now = both.filter(day <= last).select(totals).row(0)
    if now >= LEAST_KEPT * was:
        # The last day may have filled up since, and the history may have been extended backwards.
        was, now = both.filter(day >= first, day < last).select(totals).row(0)
        if not was or now <= max(FAR_ABOVE * was, was + STANDARD_ERRORS * was**0.5):
            return None
    return f"it has {units(now)} for days from {first!s} on for which {units(was)} are loaded"
