"""The best estimate of each node's season, and the reading of its sales. The modern models start from these."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.cleaning.one_season import own_season
from shelfcast.pipeline.cleaning.reading import Reading, read
from shelfcast.pipeline.cleaning.terms import Course
from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.compute.kernels import lean_kernel, ratio, sum_by
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.seasons.calendar_effects import calendar_effects
from shelfcast.pipeline.seasons.closed_days import closed_days
from shelfcast.pipeline.seasons.cycles import Cycle
from shelfcast.pipeline.seasons.days import locally_expected
from shelfcast.pipeline.seasons.moving_peaks import aligned_cycles
from shelfcast.pipeline.seasons.shrunk import shrunk_indices
from shelfcast.pipeline.seasons.special_days import special_days

LONG_MEMORY = {"year": 0.85, "week": 0.96}
SHORT_MEMORY = {"year": 0.55, "week": 0.85}
_ABOVE_SPIKES = 2.0  # a peak seen once must dwarf the one-offs of its series, or it is just another promotion
CLOSED = 0.3  # a calendar effect below it
_RISING_SHARE = 0.65  # of the votes, for a peak to be the line's


@dataclass(frozen=True)
class Pattern:
    """Seasons are factors for each node in every period and step, calendar effects included."""

    reading: Reading
    cycles: tuple[Cycle, ...]
    indices: dict[str, Floats]
    """Node by season for each cycle: the indices in `steady`."""
    effects: Floats
    """The calendar effects alone."""
    ordinary: History
    """The restated sales, without the calendar effects too."""
    steady: Floats
    recent: Floats
    """Mostly from the last two turns, for a season that is changing."""
    no_year: Floats
    """Without the yearly cycle, for sales that have none."""


def pattern_of(loaded: History) -> Pattern:
    periods, cycles = loaded.calendar.length, aligned_cycles(loaded)
    effects: Floats = np.ones((len(loaded.sales), periods + loaded.steps))
    if loaded.calendar.grain == "day":
        effects[closed_days(loaded)] = 0.0
    reading = read(loaded, effects)
    history, only = reading.sold, reading.course == Course.SEASON_ONLY
    kept = _first_peaks(history)

    def season(sales: History, memory: dict[str, float]) -> tuple[dict[str, Floats], Floats]:
        indices = {cycle.name: shrunk_indices(sales, cycle, memory[cycle.name]) for cycle in cycles}
        factors = effects.copy()
        for cycle in cycles:
            cycle.multiply(factors, indices[cycle.name])
        return indices, factors

    def with_first_peaks(reading: Reading) -> History:
        if not kept.any():
            return reading.restated
        path = reading.changes.path[:, :periods]  # zero once sales have ended
        excess = history.sales - reading.restated.sales * path
        other_spikes = np.where(kept, 0.0, excess).max(axis=1, keepdims=True)
        peaks = np.where(kept & (excess > _ABOVE_SPIKES * other_spikes), excess, 0.0)
        return reading.restated.with_sales(reading.restated.sales + ratio(peaks, path, 0.0))

    def on_ordinary_days(reading: Reading) -> History:
        ordinary = reading.restated.with_sales(np.empty(history.sales.shape))
        _on_ordinary_days(with_first_peaks(reading).sales, effects, ordinary.sales)
        return ordinary

    # A one-off or a step would hide in a season that was estimated with it, so the plainest ones go first.
    indices, rough = season(on_ordinary_days(reading), LONG_MEMORY)
    if "week" in indices:
        effects = special_days(history, cycles[0], indices["week"], effects)
    elif cycles:
        effects = calendar_effects(history, cycles[0], rough)
    rough *= effects
    reading = read(loaded, rough)
    ordinary = on_ordinary_days(reading)
    indices, steady = season(ordinary, LONG_MEMORY)
    recent_indices, recent = season(ordinary, SHORT_MEMORY)
    no_year = cycles[0].multiply(effects.copy(), recent_indices["week"]) if "week" in indices else effects.copy()
    if only.any():
        own = own_season(history.sales[only], history.start[only], history.calendar, history.steps)
        if "week" in indices:  # special days that raise sales are in its own season already
            own *= no_year[only] / np.maximum(effects[only], 1.0)
        steady[only] = recent[only] = no_year[only] = own
    return Pattern(reading, cycles, indices, effects, ordinary, steady, recent, no_year)


def _first_peaks(history: History) -> Bools:
    """Where a line rises as a whole at a time of year seen only once: more likely a season than a one-off.

    An item is promoted in all its locations at once, so each item has one vote, as has the rest of the catalogue.
    """
    tree, periods, year = history.tree, history.calendar.length, history.calendar.facts.year_length
    kept = np.zeros(history.sales.shape, dtype=bool)
    if year < periods < 2 * year:
        items, lines = tree.rows_at(Level.ITEM), tree.rows_at(Level.LINE)
        voters = np.vstack([history.sales[items], history.sales[-1] - history.sales[lines]])
        usual = locally_expected(voters, np.ones_like(voters), max(2, year // 12))
        votes = np.where(voters > usual, 1.0, 0.0) - _RISING_SHARE * (voters > 0)
        rises = sum_by(votes, np.concatenate([tree.line[items], lines]), len(tree)) >= 0
        kept[:, periods - year : year] = rises[tree.line, periods - year : year]
    return kept


@lean_kernel
def _on_ordinary_days(sales: Floats, effects: Floats, ordinary: Floats) -> None:
    """A closed day says nothing about its week: the same weekday before it stands in."""
    for row in range(len(sales)):
        for period in range(sales.shape[1]):
            if period >= 7 and effects[row, period] < CLOSED:
                ordinary[row, period] = ordinary[row, period - 7]
            else:
                ordinary[row, period] = sales[row, period] / max(effects[row, period], CLOSED)
