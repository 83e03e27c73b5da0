"""A forecast from each set of seasonal indices: deseasonalise, smooth the level, reseasonalise.

All share one smoother, so that their errors show what the indices alone gain.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.contract import Fit, History, Model, Reason, unserved
from shelfcast.pipeline.models.adaptive import CONSTANTS, LEVEL, smooth
from shelfcast.pipeline.seasons.cycles import Cycle
from shelfcast.pipeline.seasons.pattern import pattern_of
from shelfcast.pipeline.seasons.rules import FEWEST_TURNS, seasons_by_rule


def one_set(key: tuple[str, str, str], history: History) -> Fit:
    """The main cycle always applies, as in the papers. The year of daily sales applies where the sales show it."""
    by_cycle, rows = history.block.shared(seasons_by_rule), history.rows
    found = [(seasons.cycle, each) for seasons in by_cycle for each in seasons.sets if each.key == key]
    if not found:
        return unserved(history, Reason.NO_SEASON)
    main = found[0][1]
    parts = [
        (cycle, np.where(each.seasonal[rows, None] | (each is main), each.indices[rows], np.nan))
        for cycle, each in found
    ]
    fit = _through(history, [], parts) if main.model == "additive" else _through(history, parts, [])
    missing = np.isnan(main.indices[rows, 0])
    fit.reason[missing] = np.where(by_cycle[0].young[rows], Reason.TOO_SHORT, Reason.NOT_POSITIVE)[missing]
    return fit


def by_rule(history: History) -> Fit:
    factors, terms = [], []
    for seasons in history.block.shared(seasons_by_rule):
        indices, adds = (each[history.rows] for each in seasons.taken)
        factors.append((seasons.cycle, np.where(adds[:, None], np.nan, indices)))
        terms.append((seasons.cycle, np.where(adds[:, None], indices, np.nan)))
    return _once_seasons_show(history, _through(history, factors, terms))


def shrunk(history: History) -> Fit:
    pattern = history.block.shared(pattern_of)
    factors = [(each, pattern.indices[each.name][history.rows]) for each in pattern.cycles]
    return _once_seasons_show(history, _through(history, factors, []))


def _once_seasons_show(history: History, fit: Fit) -> Fit:
    """No forecast from origins too early for group indices, so that `accuracy` scores them on the same ones."""
    if history.calendar.length < FEWEST_TURNS * history.season_length:
        fit.reason[:] = Reason.TOO_SHORT
    return fit


def _through(history: History, factors: Iterable[tuple[Cycle, Floats]], terms: list[tuple[Cycle, Floats]]) -> Fit:
    """Indices that multiply, and indices that add. NaN is no season."""
    nodes, periods = history.sales.shape
    season = np.ones((nodes, periods + history.steps))
    for cycle, indices in factors:
        cycle.multiply(season, np.where(np.isnan(indices), 1.0, np.maximum(indices, 0.0)))
    if not terms:
        return smooth(history, season, LEVEL)
    added = np.zeros_like(season)
    for cycle, indices in terms:
        cycle.add(added, np.where(np.isnan(indices), 0.0, indices))
    fit = smooth(history.with_sales(history.sales - added[:, :periods]), season, LEVEL)
    fit.fitted[:] += added[:, :periods]
    fit.forecast[:] += added[:, periods:]
    return fit


_SETS = {
    "season_isi": ("mixed", "ISI", "", "times the series' own seasonal indices"),
    "season_dgsi": ("mixed", "DGSI", "line", "times the mean seasonal indices of the line's series"),
    "season_wgsi": ("mixed", "WGSI", "line", "times the seasonal indices of the line's total"),
    "season_dgsi_item": ("mixed", "DGSI", "item", "times the mean seasonal indices of the item's locations"),
    "season_wgsi_item": ("mixed", "WGSI", "item", "times the seasonal indices of the item's total"),
    "season_isi_additive": ("additive", "ISI", "", "plus the series' own seasonal indices"),
    "season_gsi_additive": ("additive", "GSI", "line", "plus the mean seasonal indices of the line's series"),
    "season_gsi_additive_item": ("additive", "GSI", "item", "plus the mean seasonal indices of the item's locations"),
}


def _model(name: str, words: str, fit: Callable[[History], Fit]) -> Model:
    return Model(name, f"A smoothed level {words}", fit, CONSTANTS[:1], "seasonal")


MODELS = (
    *(_model(name, words, partial(one_set, (model, method, by))) for name, (model, method, by, words) in _SETS.items()),
    _model("season_rule", "with the own or group seasonal indices that have the least noise", by_rule),
    _model("season_shrunk", "times seasonal indices shrunk from the series' own towards its group's", shrunk),
)
