"""What the spacing of dates tells: the grain, the weekday that names a week, and dates that cannot belong."""

from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Ints
from shelfcast.pipeline.core.calendar import weekday_of
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import some

SHORTEST_MONTH_GAP = 20  # days between the dates of two monthly rows, which may move to a working day
REGULAR_SHARE = 0.8
ODD_GAP, IMPOSSIBLE_GAP = 2 * 366, 30 * 365  # days without a row
FEW_DATES = 0.1


def distinct_days(rows: pl.DataFrame) -> Dates:
    return np.sort(rows["date"].unique().to_numpy())


def usual_weekday(days: Dates) -> int:
    return int(np.bincount(weekday_of(days)).argmax())


def period_names(days: Dates, grain: Grain, weekday: int, fiscal: FiscalCalendar | None = None) -> Dates:
    """Name the period of rows at their own grain. A week dated a day or two off its weekday is still that week."""
    if fiscal and fiscal.counts(grain) and len(days):
        return fiscal.starts(grain, fiscal.ordinals(grain, days))
    if grain == "week":
        return days - ((weekday_of(days) - weekday + 3) % 7 - 3)
    if size := GRAINS[grain].months:
        return (_months(days) // size * size).astype("datetime64[M]").astype("datetime64[D]")
    return days


def detect_grain(rows: pl.DataFrame) -> Grain | None:
    """None where the dates cannot tell: there is one, or two that may be corrections to a finer history."""
    days = distinct_days(rows)
    if len(days) == 2 and not _are_neighbours(days):
        return None
    grain = grain_of(days) if len(days) > 1 else None
    return "month" if grain == "day" and _is_monthly_by_series(rows, days) else grain


def grain_of(days: Dates) -> Grain:
    """The grain of sorted, distinct days. Spacings that no calendar here can hold are refused."""
    if len(days) < 2:
        return "day"
    gaps, month_gaps = np.diff(days).astype(np.int64), np.diff(_months(days))
    whole_weeks = gaps % 7 == 0
    if whole_weeks.all() and not _keep_day_of_month(days):
        return "week" if gaps.min() == 7 else _refuse_spacing(f"{' or '.join(map(str, np.unique(gaps // 7)))} weeks")
    if gaps.min() >= SHORTEST_MONTH_GAP and month_gaps.min() > 0:
        return _grain_of_months(month_gaps)
    if np.median(gaps) >= 28 and len(usual := _on_usual_day_of_month(days)) >= REGULAR_SHARE * len(days):
        return _grain_of_months(np.diff(_months(usual)))
    if (gaps == 7).mean() >= REGULAR_SHARE or (np.median(gaps) == 7 and gaps.min() >= 4):
        return _shifted_weeks(days)
    if len(gaps) > 3 and gaps.min() > 1 and (gaps == gaps[0]).all():
        return _refuse_spacing(f"{gaps[0]} days")
    return "day"


def stray_days(days: Dates) -> Bools:
    """Mark sorted, distinct days that lie years away from the main run of dates, as mistyped years do."""
    if len(days) < 2:
        return np.zeros(len(days), dtype=bool)
    gaps = np.diff(days).astype(np.int64)
    usual = np.quantile(gaps, 0.5, method="lower")
    run = np.concatenate([[0], np.cumsum(gaps > min(max(ODD_GAP, 10 * usual), IMPOSSIBLE_GAP))])
    era = np.concatenate([[0], np.cumsum(gaps > IMPOSSIBLE_GAP)])
    sizes = np.bincount(run)
    main = np.flatnonzero(run == sizes.argmax())[0]
    return (era != era[main]) | ((run != run[main]) & (sizes[run] <= max(1, FEW_DATES * len(days))))


def _months(days: Dates) -> Ints:
    return days.astype("datetime64[M]").astype(np.int64)


def _are_neighbours(pair: Dates) -> bool:
    return int(np.diff(pair).astype(np.int64)[0]) < 7


def _keep_day_of_month(days: Dates) -> bool:
    day_of_month = days - days.astype("datetime64[M]")
    return bool((day_of_month == day_of_month[0]).all() or (_months(days + 1) != _months(days)).all())


def _on_usual_day_of_month(days: Dates) -> Dates:
    """A few monthly rows dated off the usual day do not make the sales daily."""
    day_of_month = (days - days.astype("datetime64[M]")).astype(np.int64)
    return max(
        days[day_of_month == np.bincount(day_of_month).argmax()], days[_months(days + 1) != _months(days)], key=len
    )


def _grain_of_months(month_gaps: Ints) -> Grain:
    step = int(np.gcd.reduce(month_gaps))
    if step % 12 == 0:
        return "year"
    if step not in (1, 3) and len(month_gaps) > 3:
        return _refuse_spacing(f"{step} months")
    return "quarter" if step == 3 else "month"


def _shifted_weeks(days: Dates) -> Grain:
    weeks = period_names(days, "week", usual_weekday(days))
    doubled = np.flatnonzero(np.diff(weeks).astype(np.int64) == 0)
    if len(doubled):
        pairs: list[tuple[date, date]] = [(days[at].item(), days[at + 1].item()) for at in doubled]
        raise ShelfcastError(
            f"The dates are a week apart, but some fall in one week: {some(f'{a} and {b}' for a, b in pairs)}. "
            "Date every week by the same weekday."
        )
    return "week"


def _is_monthly_by_series(rows: pl.DataFrame, days: Dates) -> bool:
    """Monthly rows, where some series are dated at the month's start and others at its end."""
    months = len(np.unique(_months(days)))
    if months < 3 or len(days) > 3 * months:
        return False
    month = pl.col("date").dt.truncate("1mo")
    each = rows.group_by(SERIES_KEYS).agg(dates=pl.col("date").n_unique(), months=month.n_unique())
    return bool((each["dates"] == each["months"]).all() and (each["months"] >= REGULAR_SHARE * months).any())


def _refuse_spacing(spacing: str) -> Grain:
    raise ShelfcastError(
        f"The dates are {spacing} apart, which makes them no days, weeks, calendar months, quarters or years. "
        "Export the sales by day or week. For fiscal periods, give --calendar (such as 4-4-5) and --year-start DATE."
    )
