"""What the reading of each series means for the blend: which members suit it, and when a sum defers to its parts."""

from collections.abc import Sequence

import numpy as np

from shelfcast.pipeline.cleaning.terms import SOLD_AT_TIMES
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.blend.weights import Blend
from shelfcast.pipeline.models import modern
from shelfcast.pipeline.models.situations import Situations

_RESTATED = frozenset(model.name for model in modern.MODELS)
_WANDERING = ("naive", "last_year", "year_on_year", "quick_level", "damped_trend", "theta")  # names that begin so
_COPIES = ("last_year", "year_on_year")
_FEW_YEARS = (1.5, 3.0)  # before the first, nothing else can show a season
_SEASONS_OF_A_YEAR = (4, 12, 13)
_LAST_YEAR = 0.5
_BLURS = 0.7  # of a sum's noise: the upheaval in its parts
_HORIZON_NOISE = 2.0  # an error over the horizon, in units of one period's noise


def keep_suited(forecasts: Floats, names: Sequence[str], situations: Situations, rows: Ints, cuts: Ints) -> None:
    """Blank the members that do not suit a node, in an array of origin by node by member by step.

    Where none that suits has a forecast, as when the settings name others, all stay. `cuts` are the window's last.
    """
    restated, last = np.array([name in _RESTATED for name in names]), slice(-len(cuts), None)
    unsuited = situations.misleading[last, rows, None] & ~restated
    unsuited |= np.isin(situations.course[last, rows, None], SOLD_AT_TIMES) & (np.array(names) != "order_rate")
    _blank(forecasts, unsuited)
    for origin, closed in enumerate(situations.closed_ahead[last] if restated.any() else ()):
        if not len(closed.node):
            continue
        ours = np.isin(closed.node, rows)
        node, step = np.searchsorted(rows, closed.node[ours]), closed.period[ours] - cuts[origin]
        made = forecasts[origin, node, :, step]
        most = np.fmax.reduce(made[:, restated], axis=1, keepdims=True)
        forecasts[origin, node, :, step] = np.where(made > most, most, made)


def doubt_one_year(forecasts: Floats, names: Sequence[str], tree: Tree, rows: Ints, cuts: Ints) -> None:
    """Among few years, a copy of the last brings back whatever was odd in it. Days and weeks need it for holidays."""
    year = tree.calendar.facts.year_length
    if year in _SEASONS_OF_A_YEAR:
        age = (cuts[:, None, None] - tree.first_sale[rows, None]) / year
        _blank(forecasts, (age > _FEW_YEARS[0]) & (age < _FEW_YEARS[1]) & np.isin(names, _COPIES))


def keep_wandering(forecasts: Floats, names: Sequence[str]) -> None:
    """Yearly sales wander: they seldom return to an old level, or to an old slope."""
    _blank(forecasts, np.array([not name.startswith(_WANDERING) for name in names]))


def lean_on_last_year(made: Blend, forecasts: Floats, names: Sequence[str]) -> None:
    """A few yearly errors cannot show what beats last year's sales, so these keep a fixed share."""
    member = names.index("last_year")
    last = forecasts[-len(made.forecast) :, :, member]
    share = _LAST_YEAR * ~np.isnan(last[..., :1])
    made.forecast[:] += share * np.nan_to_num(last - made.forecast)
    made.weights[:] += share[-1] * (np.eye(len(names))[member] - made.weights)


def _blank(forecasts: Floats, unsuited: Bools) -> None:
    origin, node = np.nonzero(np.broadcast_to(unsuited.any(axis=-1), forecasts.shape[:2]))
    unsuited = np.broadcast_to(unsuited, forecasts.shape[:3])[origin, node]
    has_other = (~np.isnan(forecasts[origin, node, :, 0]) & ~unsuited).any(axis=1, keepdims=True)
    case, member = np.nonzero(unsuited & has_other)
    forecasts[origin[case], node[case], member] = np.nan


def defer_to_parts(tree: Tree, forecast: Floats, variance: Floats, situations: Situations) -> None:
    """Keep reconciliation from undoing the reading. The arrays are the last origins by node, then step.

    A step or a one-off that is plain in one series is blurred in its sums, which then take their parts' forecasts.
    Nor are that series' errors around it a sign of how far it may be moved.
    """
    series, last = tree.series_count, slice(-len(forecast), None)
    noise, misleading = situations.noise[last], situations.misleading[last]
    np.minimum(variance, (_HORIZON_NOISE * noise) ** 2, out=variance, where=misleading)
    upheaval = tree.add_up((situations.upheaval[last] * misleading)[:, :series].T ** 2).T
    for own, blurred in zip(forecast, upheaval > (_BLURS * noise) ** 2, strict=True):
        own[blurred] = tree.add_up(own[:series])[blurred]
