"""Where each date's sales go in a calendar, and which periods at its ends are too incomplete to keep.

The first period is judged by the first days alone and the last by the days before it, so that later sales never change
how an earlier history was read.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar, weekday_of
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import FISCAL_GRAINS, GRAINS, Grain
from shelfcast.pipeline.history.notes import Note
from shelfcast.pipeline.history.spacing import period_names, usual_weekday

LIKELY_CLOSED = 0.25  # the least chance that the lacking days would have had no row anyway
FIRST_DAYS, LAST_DAYS = 28, 364  # the days from which opening habits are learnt


@dataclass(frozen=True)
class Placement:
    """For each distinct day. Periods left out have an index outside the calendar."""

    calendar: Calendar
    period: Ints
    spill: Floats
    """The share of a week's sales that belongs to the next period."""
    notes: list[Note]


def place_days(days: Dates, own: Grain, grain: Grain, fiscal: FiscalCalendar | None = None) -> Placement:
    _check_fiscal(days, own, fiscal)
    grain = coarser_grain(own, grain, fiscal)
    starts = first_days(period_names(days, own, usual_weekday(days), fiscal), own, grain, fiscal)
    after = Calendar(own, starts[-1].item(), 1, fiscal).dates(ahead=1)[-1]
    whole = calendar_from(starts[0].item(), own, grain, fiscal)
    whole = whole.until(whole.index_of((after - 1).item()) + 1)
    bounds = whole.dates(ahead=1)
    period = np.searchsorted(bounds, starts, side="right") - 1

    head, tail = np.arange(bounds[0], starts[0]), np.arange(after, bounds[-1])
    cut_first = len(head) > 0 and not (own == "day" and _closed_before(head, days))
    cut_last = len(tail) > 0 and not (own == "day" and _closed_after(tail, days))
    length = whole.length - cut_first - cut_last
    if length < 1:
        raise ShelfcastError(
            f"The sales, from {starts[0]} to {after - 1}, hold no complete {grain}. Load more, or give --grain {own}."
        )
    notes = [_left_out(whole, whole.first, f"start on {starts[0]}")] if cut_first else []
    notes += [_left_out(whole, whole.last, f"stop on {after - 1}")] if cut_last else []
    spill = np.zeros(len(days))
    if own == "week" and grain != "week" and not whole.is_uneven:
        spill = np.maximum((starts + 7 - bounds[period + 1]).astype(np.int64), 0) / 7
        text = f"A week that spans two {grain}s is shared between them by days, counted from the week's date."
        notes.append(Note("split_weeks", text))
    calendar = replace(whole, first=whole.date_of(int(cut_first)), length=length)
    return Placement(calendar, period - cut_first, spill, notes)


def coarser_grain(own: Grain, asked: Grain, fiscal: FiscalCalendar | None) -> Grain:
    """The grain that was asked for, if periods of `own` add up to it. `period` is that of the fiscal calendar."""
    if asked in FISCAL_GRAINS and fiscal is None:
        raise ShelfcastError("--grain period needs a fiscal calendar. Give --calendar and --year-start.")
    grain = fiscal.grain if fiscal and asked in FISCAL_GRAINS else asked
    is_across = grain != own and {own, grain} <= {*FISCAL_GRAINS, "month"}
    if is_across or GRAINS[grain].days < GRAINS[own].days:
        flag = "period" if own in FISCAL_GRAINS else own
        raise ShelfcastError(
            f"The sales are by {own} and cannot be split into {grain}s. Give --grain {flag} or longer."
        )
    return grain


def first_days(names: Dates, own: Grain, grain: Grain, fiscal: FiscalCalendar | None) -> Dates:
    """A week goes whole into a fiscal period, whichever of its days it is dated by."""
    if own == "week" and fiscal and fiscal.has_weeks and fiscal.counts(grain):
        return names - (weekday_of(names) - fiscal.weekday) % 7
    return names


def calendar_from(day: date, own: Grain, grain: Grain, fiscal: FiscalCalendar | None) -> Calendar:
    """With no periods yet. The first holds the day."""
    first = np.array([day], dtype="datetime64[D]")
    if (own, grain) == ("day", "week"):
        first -= (weekday_of(first) - (fiscal.weekday if fiscal else 0)) % 7
    return Calendar(grain, period_names(first, grain, usual_weekday(first), fiscal)[0].item(), 0, fiscal)


def _check_fiscal(days: Dates, own: Grain, fiscal: FiscalCalendar | None) -> None:
    """Fiscal periods got their dates when they were read, and these must be the present calendar's."""
    if fiscal and fiscal.has_weeks and own == "month":
        raise ShelfcastError(
            f"The sales are by calendar month, and cannot be split into {fiscal.pattern} periods. If their months "
            "stand for those periods, load the file again with the calendar; else remove the setting calendar."
        )
    is_dated = fiscal and own == fiscal.grain and (period_names(days, own, 0, fiscal) == days).all()
    if own in FISCAL_GRAINS and not is_dated:
        raise ShelfcastError(
            "The sales were loaded by the periods of another fiscal calendar. Restore the settings calendar and "
            "year_start, or load the files again with the new ones."
        )


def _left_out(calendar: Calendar, period: date, cause: str) -> Note:
    name = calendar.label(period) or f"The {calendar.grain} of {period}"
    return Note("incomplete_period", f"{name} is left out as incomplete: the sales {cause}.")


def _closed_before(lacking: Dates, days: Dates) -> bool:
    new_year = lacking == lacking.astype("datetime64[Y]")
    return _likely_closed(lacking[~new_year], days[days < days[0] + FIRST_DAYS])


def _closed_after(lacking: Dates, days: Dates) -> bool:
    unusual = np.array([not _closed_every_year(day, days) for day in lacking.tolist()])
    return _likely_closed(lacking[unusual], days[days > days[-1] - LAST_DAYS])


def _likely_closed(lacking: Dates, open_days: Dates) -> bool:
    span = np.arange(open_days[0], open_days[-1] + 1)
    seen = np.bincount(weekday_of(span), minlength=7)
    closed_share = (seen - np.bincount(weekday_of(open_days), minlength=7)) / np.maximum(seen, 1)
    return bool(closed_share[weekday_of(lacking)].prod() >= LIKELY_CLOSED)


def _closed_every_year(day: date, days: Dates) -> bool:
    """The date never had a row, though it has fallen on a weekday that mostly does."""
    span = np.arange(days[0], days[-1] + 1)
    same_month = span.astype("datetime64[M]").astype(np.int64) % 12 == day.month - 1
    earlier = span[same_month & ((span - span.astype("datetime64[M]")).astype(np.int64) == day.day - 1)]
    return not np.isin(earlier, days).any() and not _likely_closed(earlier, days)
