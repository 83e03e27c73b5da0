"""Exports that were cut within a period. With times, a file covers its first day only from its first sale on."""

from datetime import date

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import some, units
from shelfcast.pipeline.history.deciding.parts import EARLIER, IS_REPEATED, LATER, LoadEffect, Part, among
from shelfcast.pipeline.history.replay import MOMENT, outside_hours


def split_by_clock(parts: list[Part], new: Part, outcome: LoadEffect) -> tuple[list[Part], list[Part], set[int]]:
    """What lies within the new file's hours; what its first and last day hold outside them; loads on another clock."""
    ends = [min(new.periods), max(new.periods)]
    timed = [part for part in parts if "time" in part.rows and not part.periods.isdisjoint(ends)]
    inside, outside, other_clocks = [], [], set()
    for part in parts:
        if part not in timed:
            inside.append(part)
        elif _clocks_agree(part, new):
            is_out = outside_hours(part.rows, new.rows)
            inside.append(part.holding(part.rows.filter(~is_out)))
            outside += [part.holding(part.rows.filter(is_out))] if is_out.any() else []
        else:
            inside.append(part)
            other_clocks.add(part.load.id)
    if outside:
        days = some(sorted({day for part in outside for day in part.periods}))
        kept = units(sum(part.rows["quantity"].sum() for part in outside))
        outcome.notes.append(f"It has only part of {days}. Earlier sales at other times of day stay: {kept}.")
    return [part for part in inside if part.periods], outside, other_clocks


def cut_periods(both: pl.DataFrame, new: Part, held: set[date], outcome: LoadEffect) -> list[date]:
    """The file's first or last period, where it has less than the history while it repeats the other periods.

    An export of "the last 30 days" begins at the hour at which it is made, and that is no correction.
    """
    period, first, last = pl.col("period"), min(new.periods), max(new.periods)
    both = among(among(both, both.drop_nulls("earlier"), "period"), both.drop_nulls("quantity"), *SERIES_KEYS)
    has_filled_up = period.is_in([min(held), max(held)]) & (LATER >= EARLIER)
    cut: list[date] = []
    for end in [first] * (min(held) < first) + [last] * (max(held) > last):
        at_end = both.filter(period == end, EARLIER > 0).with_columns(LATER.fill_null(0))
        rest = both.filter(period != end, ~period.is_in(cut), EARLIER != 0).select(IS_REPEATED | has_filled_up)
        is_less = (at_end["quantity"] < at_end["earlier"]).sum() >= max(2, at_end.height / 2)
        is_short = is_less and (at_end["quantity"] <= at_end["earlier"]).all()
        if is_short and rest.height and rest.to_series().sum() >= rest.height / 2:
            cut.append(end)
            outcome.warn(
                f"It seems to have only part of {end}: {units(at_end['quantity'].sum())} for the "
                f"{units(at_end['earlier'].sum())} loaded, which stay. If it corrects those, give --replaces all."
            )
    return cut


def may_be_rest_of_day(parts: list[Part], new: Part) -> bool:
    """Transactions without times meet on one day, and the new file does not repeat what the old one has of it."""
    old = {period for part in parts for period in part.periods}
    shared = old & new.periods
    meet = {max(old)} == {min(new.periods)} == shared or {min(old)} == {max(new.periods)} == shared
    if not meet or len(old) < 2 or len(new.periods) < 2:
        return False
    keys = [*SERIES_KEYS, "quantity"]
    before, after = (
        pl.concat(part.rows.filter(date=min(shared)).select(keys) for part in side).with_columns(
            turn=pl.int_range(pl.len()).over(keys)
        )
        for side in (parts, [new])
    )
    is_till_roll = any(part.rows.n_unique([*SERIES_KEYS, "date"]) < part.rows.height for part in (new, parts[-1]))
    return is_till_roll and among(before, after, *keys, "turn", present=False).height > 0


def _clocks_agree(old: Part, new: Part) -> bool:
    """On days that both have whole, they share moments. Exports in different time zones do not."""
    whole = sorted(old.periods & new.periods)[1:-1][:7]
    earlier, later = (part.rows.filter(pl.col("date").is_in(whole)).select(moment=MOMENT) for part in (old, new))
    return among(earlier, later, "moment").height >= earlier.height / 2
