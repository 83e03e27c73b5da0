"""What the reading of each series means for the blend: which members suit it, and when a sum defers to its parts."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.cleaning.terms import SOLD_AT_TIMES
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.blend.weights import Blend
from shelfcast.pipeline.models import modern
from shelfcast.pipeline.models.situations import Situations

_RESTATED = tuple(model.name for model in modern.MODELS)
_WANDERING = ("naive", "last_year", "year_on_year", "quick_level", "damped_trend", "theta")  # names that begin so
_COPIES = ("last_year", "year_on_year")
_FEW_YEARS = (1.5, 3.0)  # before the first, nothing else can show a season
_SEASONS_OF_A_YEAR = (4, 12, 13)
_LAST_YEAR = 0.5
_BLURS = 0.7  # of a sum's noise: the upheaval in its parts


class Nodes(NamedTuple):
    """Some nodes at the window's last origins, and the names of the members that forecast them."""

    tree: Tree
    situations: Situations
    rows: Ints
    cuts: Ints
    names: Sequence[str]

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        """From origin by node, with an axis for the members."""
        return values[-len(self.cuts) :, self.rows, None]


class Rules(NamedTuple):
    on_members: list[Callable[[Floats, Nodes], None]]
    """They change the members' forecasts, origin by node by member by step, before any weight is learnt."""
    on_blend: list[Callable[[Blend, Floats, Sequence[str]], None]]
    on_tree: list[Callable[[Tree, Floats, Situations], None]]
    """They keep reconciliation from undoing the reading. The forecast is the last origins by node by step."""


def rules(is_yearly: bool) -> Rules:
    """The blend's special rules, in order."""
    return Rules(
        [keep_order_rate, keep_restated, cap_closed_days, doubt_one_year, *[keep_wandering] * is_yearly],
        [lean_on_last_year] * is_yearly,
        [defer_to_parts],
    )


def keep_order_rate(forecasts: Floats, nodes: Nodes) -> None:
    """Weights that are fitted to the squared error run too low for lumpy and one-season sellers."""
    _blank(forecasts, np.isin(nodes.of(nodes.situations.course), SOLD_AT_TIMES) & ~np.isin(nodes.names, "order_rate"))


def keep_restated(forecasts: Floats, nodes: Nodes) -> None:
    """Where the sales as loaded would mislead, only the members that see them cleaned take part."""
    _blank(forecasts, nodes.of(nodes.situations.misleading) & ~np.isin(nodes.names, _RESTATED))


def cap_closed_days(forecasts: Floats, nodes: Nodes) -> None:
    """On a day that is closed every year, no member forecasts more than those that know of it."""
    restated = np.isin(nodes.names, _RESTATED)
    for origin, closed in enumerate(nodes.situations.closed_ahead[-len(nodes.cuts) :] if restated.any() else ()):
        if not len(closed.node):
            continue
        ours = np.isin(closed.node, nodes.rows)
        node, step = np.searchsorted(nodes.rows, closed.node[ours]), closed.period[ours] - nodes.cuts[origin]
        made = forecasts[origin, node, :, step]
        most = np.fmax.reduce(made[:, restated], axis=1, keepdims=True)
        forecasts[origin, node, :, step] = np.where(made > most, most, made)


def doubt_one_year(forecasts: Floats, nodes: Nodes) -> None:
    """Among few years, a copy of the last brings back whatever was odd in it. Days and weeks need it for holidays."""
    year = nodes.tree.calendar.facts.year_length
    if year in _SEASONS_OF_A_YEAR:
        age = (nodes.cuts[:, None, None] - nodes.tree.first_sale[nodes.rows, None]) / year
        _blank(forecasts, (age > _FEW_YEARS[0]) & (age < _FEW_YEARS[1]) & np.isin(nodes.names, _COPIES))


def keep_wandering(forecasts: Floats, nodes: Nodes) -> None:
    """Yearly sales wander: they seldom return to an old level, or to an old slope."""
    _blank(forecasts, np.array([not name.startswith(_WANDERING) for name in nodes.names]))


def lean_on_last_year(made: Blend, forecasts: Floats, names: Sequence[str]) -> None:
    """A few yearly errors cannot show what beats last year's sales, so these keep a fixed share."""
    member = names.index("last_year")
    last = forecasts[-len(made.forecast) :, :, member]
    share = _LAST_YEAR * ~np.isnan(last[..., :1])
    made.forecast[:] += share * np.nan_to_num(last - made.forecast)
    made.weights[:] += share[-1] * (np.eye(len(names))[member] - made.weights)


def _blank(forecasts: Floats, unsuited: Bools) -> None:
    """Where none that suits has a forecast, as when the settings name others, all stay."""
    origin, node = np.nonzero(np.broadcast_to(unsuited.any(axis=-1), forecasts.shape[:2]))
    unsuited = np.broadcast_to(unsuited, forecasts.shape[:3])[origin, node]
    has_other = (~np.isnan(forecasts[origin, node, :, 0]) & ~unsuited).any(axis=1, keepdims=True)
    case, member = np.nonzero(unsuited & has_other)
    forecasts[origin[case], node[case], member] = np.nan


def defer_to_parts(tree: Tree, forecast: Floats, situations: Situations) -> None:
    """A step or a one-off that is plain in one series is blurred in its sums, which take their parts' forecasts."""
    series, last = tree.series_count, slice(-len(forecast), None)
    noise, misleading = situations.noise[last], situations.misleading[last]
    upheaval = tree.add_up((situations.upheaval[last] * misleading)[:, :series].T ** 2).T
    for own, blurred in zip(forecast, upheaval > (_BLURS * noise) ** 2, strict=True):
        own[blurred] = tree.add_up(own[:series])[blurred]
