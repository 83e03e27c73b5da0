"""An item that replaces another takes over its demand. Together they never sell more than one of them would."""

from collections.abc import Callable

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.plan.lives import Lives

Refit = Callable[[Ints, Floats], Floats]
"""From some series, and a history for every series, to forecasts of the former."""

_STEADY = 0.9  # of periods with a sale, above which a pause between two items was for want of stock


def succession_of(lives: Lives) -> tuple[Ints, Floats]:
    """`Plan.predecessor` and `Plan.inherited`. A predecessor that is itself new gives way to its own."""
    count, year = len(lives.known), lives.calendar.facts.year_length
    predecessor, factor = np.full(count, -1), lives.facts["like_factor"].fill_null(1.0).to_numpy()
    volume, largest = np.zeros((2, count))
    for old, news in lives.successors.items():
        source = predecessor[old] if predecessor[old] >= 0 else old
        own = lives.volume[source]
        shares = factor[news] / (max(factor[news].sum(), 1e-9) if len(news) > 1 else 1.0)
        volume[news] += shares * (volume[old] if predecessor[old] >= 0 else own)
        for new in news:
            if lives.age[new] < min(year, lives.age[source]) and own > largest[new]:
                predecessor[new], largest[new] = source, own
    return predecessor, ratio(volume, largest, otherwise=0.0)


def rejoined(lives: Lives, sales: Floats, demand: Floats, refit: Refit) -> Floats:
    """Once a successor sells, neither history tells the whole. They are forecast as one, and share by recent sales.

    A successor's own forecast takes over during its second year.
    """
    year, unit, demand = lives.calendar.facts.year_length, _units(lives), demand.copy()
    is_successor = np.zeros(len(demand), dtype=np.bool_)
    is_successor[[new for news in lives.successors.values() for new in news]] = True
    is_young = is_successor & (lives.age > 0) & (lives.age < 2 * year)
    families = [members for members in _families(lives) if is_young[members].any()]
    if not families:
        return demand
    merged = sales.copy()
    for members in families:
        merged[members] = 0
        merged[members[0]] = _one_history(sales[members] / unit[members, None], is_young[members], year)
    for members, whole in zip(families, refit(np.array([each[0] for each in families]), merged), strict=True):
        recent = sales[members, -max(1, year // 12) :].sum(axis=1) / unit[members]
        shares = recent if recent.any() else is_young[members]
        own = max(0.0, lives.age[members[is_young[members]]].min() / year - 1)
        demand[members] = own * demand[members] + (1 - own) * np.outer(unit[members] * shares / shares.sum(), whole)
    return demand


def handed_over(lives: Lives, demand: Floats) -> Floats:
    """Between the launch and a later stop, demand moves over evenly. In a gap between them, it is lost."""
    steps, demand, unit = demand.shape[1], demand.copy(), _units(lives)
    edges, launched, unstopped = lives.edges(steps), lives.launched(steps), lives.unstopped(steps)
    factor = lives.facts["like_factor"].fill_null(1.0).to_numpy()
    for old, news in lives.successors.items():
        kept, start = unstopped[old], max(lives.launch[news].min(), edges[0])
        if start < lives.stop[old]:
            middle = (edges[:-1] + np.minimum(edges[1:], lives.stop[old])) / 2
            kept = kept * ((lives.stop[old] - middle) / (lives.stop[old] - start)).clip(0, 1)
        claims = launched[news] * (factor[news, None] if len(news) > 1 else 1.0)
        moved = demand[old] / unit[old] * np.minimum(1 - kept, launched[news].max(axis=0))
        demand[news] += unit[news, None] * moved * claims / np.maximum(claims.sum(axis=0), 1e-300)
        demand[old] *= kept
    return demand


def _units(lives: Lives) -> Floats:
    """How many of each series' units stand for one of the first in its family.

    `like_factor` says so for a sole successor. For several, it gives their shares.
    """
    unit, factor = np.ones(lives.facts.height), lives.facts["like_factor"].fill_null(1.0).to_numpy()
    for old, news in lives.successors.items():
        unit[news] = unit[old] * (max(factor[news[0]], 1e-9) if len(news) == 1 else 1.0)
    return unit


def _families(lives: Lives) -> list[Ints]:
    family: dict[int, set[int]] = {}
    for old, news in lives.successors.items():
        joined = set[int]().union(*(family.get(each, {each}) for each in (old, *news)))
        family |= dict.fromkeys(joined, joined)
    return [np.array(sorted(members)) for row, members in sorted(family.items()) if row == min(members)]


def _one_history(sales: Floats, is_young: Bools, year: int) -> Floats:
    history, older = sales.sum(axis=0), np.flatnonzero(sales[~is_young].any(axis=0))
    if len(older):
        before = history[max(older[0], older[-1] + 1 - year) : older[-1] + 1]
        if (before > 0).mean() > _STEADY:
            history[older[-1] + 1 : sales[is_young].any(axis=0).argmax()] = before.mean()
    return history
