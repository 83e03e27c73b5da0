"""Exports that were cut within a period. With times, a file covers its first day only from its first sale on."""

from datetime import date

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import some, units
from shelfcast.pipeline.history.merging.history import EARLIER, IS_REPEATED, LATER, LoadEffect, Part, among

_MOMENT = pl.col("date").to_physical().cast(pl.Int64) * 86_400 + pl.col("time")


def split_by_clock(parts: list[Part], new: Part, outcome: LoadEffect) -> tuple[list[Part], list[Part]]:
    """What lies within the new file's hours, and what its first and last day hold outside them."""
    if "time" not in new.rows or not new.rows["time"].count():
        return parts, []
    first, last = new.rows.select(_MOMENT.min(), last=_MOMENT.max()).row(0)
    ends = [min(new.periods), max(new.periods)]
    inside, outside = [], []
    for part in parts:
        if "time" not in part.rows or part.periods.isdisjoint(ends) or not _clocks_agree(part, new):
            inside.append(part)
            continue
        moments = part.rows.select(_MOMENT).to_series()
        is_out = (moments < first) | (moments > last)
        for cut, is_beyond in ((first, moments < first), (last, moments > last)):
            if is_beyond.any() and (moments == cut).any():  # it may have fallen within a minute
                is_out |= (moments == cut) & ~_has_series_at(part.rows, new.rows.filter(cut == _MOMENT))
        is_out = is_out.fill_null(False) & part.rows["date"].is_in(ends)
        inside.append(part.holding(part.rows.filter(~is_out)))
        outside += [part.holding(part.rows.filter(is_out))] if is_out.any() else []
    if outside:
        days = some(sorted({day for part in outside for day in part.periods}))
        kept = units(sum(part.rows["quantity"].sum() for part in outside))
        outcome.notes.append(f"It has only part of {days}. Earlier sales at other times of day stay: {kept}.")
    return [part for part in inside if part.periods], outside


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
    earlier, later = (part.rows.filter(pl.col("date").is_in(whole)).select(moment=_MOMENT) for part in (old, new))
    return among(earlier, later, "moment").height >= earlier.height / 2


def _has_series_at(rows: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    marked = others.select(*SERIES_KEYS, held=True).unique()
    return rows.join(marked, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")["held"].is_not_null()
