"""The best estimate of each node's season, and its sales without one-offs. The modern models start from these."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.models.contract import History
from pipeline.models.one_offs import without_one_offs
from pipeline.seasons.calendar_effects import calendar_effects
from pipeline.seasons.cycles import cycles_of
from pipeline.seasons.shrunk import shrunk_indices
from pipeline.seasons.special_days import special_days

LONG_MEMORY = {"year": 0.85, "week": 0.96}
SHORT_MEMORY = {"year": 0.55, "week": 0.85}
_CLOSED = 0.3  # a calendar effect below it


@dataclass(frozen=True)
class Pattern:
    """Seasons are factors for each node in every period and step, calendar effects included."""

    cleaned: History
    indices: dict[str, Floats]
    """Node by season for each cycle: the indices in `steady`."""
    effects: Floats
    """The calendar effects alone."""
    ordinary: History
    """The cleaned sales, without the calendar effects too."""
    steady: Floats
    recent: Floats
    """Mostly from the last two turns, for a season that is changing."""
    no_year: Floats
    """Without the yearly cycle, for sales that have none."""


def pattern_of(history: History) -> Pattern:
    periods = history.calendar.length
    cycles = cycles_of(history.calendar, history.steps)
    effects = np.ones((len(history.sales), periods + history.steps))

    def season(sales: History, memory: dict[str, float]) -> tuple[dict[str, Floats], Floats]:
        indices = {cycle.name: shrunk_indices(sales, cycle, memory[cycle.name]) for cycle in cycles}
        factors = effects.copy()
        for cycle in cycles:
            factors *= indices[cycle.name][:, cycle.season]
        return indices, factors

    _, rough = season(history, LONG_MEMORY)
    if cycles:
        effects = (special_days if history.calendar.grain == "day" else calendar_effects)(history, rough)
        rough *= effects
    cleaned = without_one_offs(history, rough)
    ordinary = history.with_sales(_on_ordinary_days(history, cleaned, effects[:, :periods]))
    indices, steady = season(ordinary, LONG_MEMORY)
    recent_indices, recent = season(ordinary, SHORT_MEMORY)
    no_year = effects * recent_indices["week"][:, cycles[0].season] if "week" in indices else effects
    return Pattern(history.with_sales(cleaned), indices, effects, ordinary, steady, recent, no_year)


def _on_ordinary_days(history: History, cleaned: Floats, effects: Floats) -> Floats:
    """The sales from which seasons are estimated."""
    periods, year = history.calendar.length, round(history.calendar.facts.per_year)
    # A peak of the whole catalogue, at a time of year seen only once, is more likely a season than a one-off.
    seen_once = (np.arange(periods) >= periods - year) & (np.arange(periods) < year)
    sales = np.where(seen_once & (cleaned[-1] < history.sales[-1]), history.sales, cleaned) / np.maximum(
        effects, _CLOSED
    )
    # A closed day says nothing about its week: the same weekday before it stands in.
    rows, closed = np.nonzero(effects[:, 7:] < _CLOSED)
    sales[rows, closed + 7] = sales[rows, closed]
    return sales
