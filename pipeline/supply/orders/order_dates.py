"""When each stock's orders are placed and arrive, under its supplier's order days and closures."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.settings.order_days import LONGEST_GAP, is_monthly
from shelfcast.pipeline.supply.orders.calendars import Calendars
from shelfcast.pipeline.supply.orders.cycles import LaterArrivals, OrderCycles, distinct_rows
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.purchasing import LIMITS, Purchasing
from shelfcast.pipeline.supply.orders.timeline import Timeline
from shelfcast.pipeline.supply.terms import Terms

_CALENDAR = ("order_days", "closed")


class OrderDates(NamedTuple):
    """By stock. Times are those of the `Timeline`."""

    placed: Floats
    next_placed: Floats
    review_period: Floats
    """The length of this order's cycle."""
    cycles: OrderCycles
    later: LaterArrivals


def order_dates(
    timeline: Timeline, start: Floats, earliest: Floats, terms: Terms, purchasing: Purchasing, horizon: int
) -> OrderDates:
    """Stocks that go into one order with a calendar, a minimum or a load are ordered from the latest `earliest`."""
    cycles, later = OrderCycles.of(timeline, start, terms), LaterArrivals.of(timeline, start, terms, horizon)
    next_placed, review_period = timeline.after(start, terms.review_period), terms.review_period.copy()
    has_calendar, has_limits = (pl.any_horizontal(pl.col(each).is_not_null()) for each in (_CALENDAR, LIMITS))
    is_joint = (has_calendar | has_limits) & pl.col("supplier").is_not_null()
    bound = purchasing.terms.with_columns(start=start, earliest=earliest, row=pl.int_range(pl.len()))
    bound = bound.with_columns(pl.when(is_joint).then(pl.max("earliest").over("supplier")).otherwise("earliest"))
    bound = bound.filter(has_calendar | (pl.col("earliest") > pl.col("start")))
    if bound.is_empty():
        return OrderDates(start, next_placed, review_period, cycles, later)

    rows, placed = bound["row"].to_numpy(), start.copy()
    alike, orders, arrivals = _orders(timeline, bound, terms.take(rows), horizon)
    means, each = (arrivals * terms.probabilities[rows[alike.first], None]).sum(axis=2), np.arange(len(orders))
    # A closure may hold back several orders until one day. Today's lasts until one that comes after that.
    following = (means > means[:, :1] + HAIR).argmax(axis=1)
    placed[rows], next_placed[rows] = orders[alike.row, 0], orders[alike.row, 1]
    cycles.arrivals[rows], cycles.ends[rows] = arrivals[alike.row, 0], arrivals[each, following][alike.row]
    review_period[rows] = (means[each, following] - means[:, 0])[alike.row]

    width = max(means.shape[1], later.times.shape[1])
    kept = (each[:, None], np.minimum(following[:, None] + np.arange(width), means.shape[1] - 1))
    later.row[rows], padding = len(later.times) + alike.row, ((0, 0), (0, width - later.times.shape[1]))
    times = (
        np.vstack([np.pad(old, padding, "edge"), new[kept]])
        for old, new in zip(later[1:], (means, orders), strict=True)
    )
    return OrderDates(placed, next_placed, review_period, cycles, LaterArrivals(later.row, *times))


class _Alike(NamedTuple):
    first: Ints
    """A stock for each distinct set of terms."""
    row: Ints
    """For each stock, its place among those."""


def _orders(timeline: Timeline, bound: pl.DataFrame, terms: Terms, horizon: int) -> tuple[_Alike, Floats, Floats]:
    """For each distinct set of terms: the times of its orders, and of their arrivals by outcome of the lead time.

    They go on until one arrives after the horizon, and after the order that follows today's.
    """
    distinct = bound.select(_CALENDAR).unique(maintain_order=True).with_columns(calendar=pl.int_range(pl.len()))
    calendar = bound.join(distinct, _CALENDAR, "left", nulls_equal=True, maintain_order="left")["calendar"].to_numpy()
    gap, earliest = _least_gap(timeline, bound["order_days"], terms), bound["earliest"].to_numpy()
    alike = _Alike(*distinct_rows(calendar, earliest, gap, terms.lead_times, terms.probabilities))
    calendar, earliest, gap = calendar[alike.first], earliest[alike.first], gap[alike.first]
    terms = terms.take(alike.first)
    reach = 1.1 * (max(horizon, earliest.max()) + 3 * gap.max() + terms.lead_times.max()) * timeline.calendar.facts.days
    calendars = Calendars.of(distinct, timeline.first_day, int(reach) + 4 * LONGEST_GAP)

    day = calendars.order_day(calendar, timeline.day_at(earliest))
    orders, arrivals = list[Floats](), list[Floats]()
    latest, rises = np.full(len(day), np.inf), np.zeros(len(day))
    is_done: Bools = np.zeros(len(day), dtype=np.bool_)
    while not is_done.all():
        orders.append(timeline.time_at(day.astype(np.float64)))
        due = timeline.after(orders[-1][:, None], terms.lead_times)
        opens = calendars.open_day(calendar[:, None], due_day := timeline.day_at(due))
        arrivals.append(np.where(opens > due_day, timeline.time_at(opens.astype(np.float64)), due))
        mean = (arrivals[-1] * terms.probabilities).sum(axis=1)
        latest, rises = mean, rises + (mean > latest + HAIR)
        is_done = (rises >= 2) & (latest > horizon + HAIR)
        soonest = np.maximum(timeline.day_at(timeline.after(orders[-1], gap)), day + 1)
        day = np.where(is_done, day, calendars.order_day(calendar, soonest))
    return alike, np.stack(orders, axis=1), np.stack(arrivals, axis=1)


def _least_gap(timeline: Timeline, order_days: pl.Series, terms: Terms) -> Floats:
    """A gap of whole months must not skip a monthly order day that comes a little sooner, as that of March does."""
    stated, days = terms.review_period if terms.least_gap is None else terms.least_gap, timeline.calendar.facts.days
    monthly = [text for text in order_days.drop_nulls().unique() if is_monthly(text)]
    months = stated * days / GRAINS["month"].days
    in_months = order_days.is_in(monthly).fill_null(False).to_numpy() & (np.abs(months - months.round()) < 1e-6)
    shortest = np.maximum(28 * months.round(), np.floor(stated * days) - 7) / days
    return np.where(order_days.is_null().to_numpy(), terms.review_period, np.where(in_months, shortest, stated))
