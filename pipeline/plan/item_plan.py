"""The forecast with what the item and locations files say: launches, likes, replacements, openings and stops."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.models.blended import PRIOR
from shelfcast.pipeline.models.fitting import fit_origin
from shelfcast.pipeline.models.registry import FALLBACK, MODELS
from shelfcast.pipeline.plan.launches import Peers, Rates, as_elsewhere, launch_curves, peers_of
from shelfcast.pipeline.plan.lives import Lives, lives_of
from shelfcast.pipeline.plan.openings import opened, rows_of_closed_likes
from shelfcast.pipeline.plan.replacements import Refit, handed_over, rejoined

_LAUNCH_BELIEF, _LIKE_BELIEF = 0.25, 1.0  # months of own sales that the earlier launches count as, and that a like does
_LAUNCH_MONTHS = 6  # after which the earlier launches count for nothing
_MOST_PULL = 4.0  # an item that is further from them than this factor is of another kind
_LEADING = 1.0  # the prior weight of the models that forecast a merged history


@dataclass(frozen=True)
class ItemPlan:
    """Arrays are series of the plan by step."""

    lives: Lives
    forecast: Floats
    """Zero for a series that is not in the sales."""
    stages: dict[str, Floats]
    """The plan after each cause of a change, in order."""

    @property
    def plan(self) -> Floats:
        return next(reversed(self.stages.values()), self.forecast)


def item_plan(
    ordinary_sales: Panel,
    extended_forecast: Floats,
    raw_items: pl.DataFrame | None,
    raw_groups: pl.DataFrame | None,
    raw_locations: pl.DataFrame | None,
    required_series: pl.DataFrame | None,
    settings: Annotated[Settings, Only("seasons")],
) -> ItemPlan:
    lives = lives_of(ordinary_sales, raw_items, raw_groups, raw_locations, required_series)
    forecast = lives.of_sold(extended_forecast)
    steps = forecast.shape[1]
    stages: dict[str, Floats] = {}
    is_dated = np.isfinite(lives.while_open.launch).any()
    if lives.is_awaited.any() or lives.likes or lives.successors or lives.new_locations or is_dated:
        sales = lives.of_sold(np.maximum(ordinary_sales.sales, 0.0))
        stages = _with_launches(
            lives, sales, forecast, raw_items, partial(_refit, ordinary_sales, lives, steps, settings)
        )
    if np.isfinite(lives.while_open.stop).any():
        unstopped, handing_over = lives.while_open.unstopped(steps), list(lives.successors)
        # A predecessor's own stop was part of the handing over.
        unstopped[handing_over] = ratio(unstopped[handing_over], lives.unstopped(steps)[handing_over], otherwise=1.0)
        stages["stop"] = next(reversed(stages.values()), forecast) * unstopped
    return ItemPlan(lives.while_open, forecast, stages)


def _with_launches(
    lives: Lives, sales: Floats, forecast: Floats, items: pl.DataFrame | None, refit: Refit
) -> dict[str, Floats]:
    """The stages `launch` and `replacement`. A new location takes its models' demand before any is handed over."""
    steps, rates, closed = forecast.shape[1], Rates(lives, sales), rows_of_closed_likes(lives, sales, forecast)
    peers, launched = peers_of(lives, rates.before(lives.calendar.length), forecast), lives.launched(steps)
    unbroken = _unbroken(lives.while_open, sales, forecast, rates, peers, refit, closed)
    open_share = ratio(lives.while_open.launched(steps), launched, otherwise=1.0)

    def with_openings(demand: Floats) -> Floats:
        if not lives.new_locations:
            return demand
        lent = ratio(demand, launched, otherwise=0.0)
        lent[closed] = unbroken[closed]
        return opened(lives, sales, demand, lent, items)

    demand: Floats = _launched(lives, sales, forecast, unbroken, rates, peers) * launched
    stages: dict[str, Floats] = {"launch": with_openings(demand) * open_share}
    if lives.successors:
        demand = rejoined(lives, sales, demand, refit)
        # A predecessor that ran out before the launch still has demand to hand over, though none to plan.
        waiting = [old for old, news in lives.successors.items() if lives.age[old] and not lives.age[news].any()]
        ended = [old for old in waiting if (unbroken[old] != forecast[old]).any()]
        demand[ended] = unbroken[ended]
        ended += [old for old in lives.successors if lives.is_opening[old] and not stages["launch"][old].any()]
        stages["replacement"] = handed_over(lives, with_openings(demand)) * open_share
        stages["replacement"][ended] = 0.0
    return stages


def _unbroken(
    lives: Lives, sales: Floats, forecast: Floats, rates: Rates, peers: Peers, refit: Refit, lending: list[int]
) -> Floats:
    """What a series that others follow would sell had it not stopped.

    Its last year of selling is repeated up to the origin, and forecast. With less, its rate takes its peers' season.
    """
    length, facts, unbroken = lives.calendar.length, lives.calendar.facts, forecast.copy()
    end = length - (sales[:, ::-1] > 0).argmax(axis=1)
    has_stopped = (~forecast.any(axis=1) | ((lives.stop <= lives.edges(0)[0]) & (end < length))) & sales.any(axis=1)
    followed = [*lending, *lives.successors, *(old for olds in lives.likes.values() for old in olds)]
    rows = np.intersect1d(np.flatnonzero(has_stopped), followed).astype(np.int64)
    unbroken[rows] = rates.before(end)[rows, None] * peers.shape[rows]
    year = facts.year_ago
    if len(rows := rows[end[rows] - rates.first_sale[rows] >= year]):
        periods, last, repeated = np.arange(length), end[rows, None], sales.copy()
        repeated[rows] = sales[rows[:, None], np.where(periods < last, periods, last - year + (periods - last) % year)]
        unbroken[rows] = refit(rows, repeated)
    return unbroken


def _launched(lives: Lives, sales: Floats, forecast: Floats, unbroken: Floats, rates: Rates, peers: Peers) -> Floats:
    """A successor gets its demand later, from its predecessor."""
    demand, model, steps = forecast.copy(), unbroken.copy(), forecast.shape[1]
    followers = [*lives.likes, *(new for news in lives.successors.values() for new in news)]
    factor, is_young = lives.facts["like_factor"].fill_null(1.0).to_numpy(), lives.is_young & forecast.any(axis=1)
    alone = np.setdiff1d(np.flatnonzero(lives.is_awaited | (is_young & np.isfinite(lives.launch))), followers)
    if len(alone):
        waiting = (lives.launched(steps)[alone] == 0).sum(axis=1)
        curves = launch_curves(lives, sales, rates, alone, np.arange(steps) + (lives.age[alone] - waiting)[:, None])
        expected = as_elsewhere(lives, rates.before(lives.calendar.length), forecast, alone)
        as_launches = peers.typical[alone, None] * peers.shape[alone] * curves
        expected = factor[alone, None] * np.where(np.isnan(expected), as_launches, expected)
        demand[alone] = model[alone] = _drawn_to(expected, lives, alone, forecast[alone], sales[alone, -1])
    for row, likes in lives.likes.items():  # in turn, since a like may be new itself
        ahead = factor[row] * model[likes].mean(axis=0)
        if lives.is_awaited[row]:
            demand[row] = model[row] = ahead
        elif is_young[row]:
            scale = _own_scale(lives, row, sales[row], factor[row] * sales[likes].mean(axis=0), ahead)
            taken_over = lives.age[row] / rates.year
            demand[row] = model[row] = taken_over * forecast[row] + (1 - taken_over) * scale * ahead
    return demand


def _drawn_to(expected: Floats, lives: Lives, rows: Ints, forecast: Floats, last_sales: Floats) -> Floats:
    """Launches differ so widely that an item's own sales soon say more. A part of a period is made whole."""
    periods = lives.on_sale(rows).sum(axis=1)
    months = periods[:, None] * 12 / lives.calendar.facts.per_year
    is_part = (lives.age[rows] == 1) & (periods < 1)
    own = np.where(is_part[:, None], ratio(last_sales, periods, otherwise=0.0)[:, None], forecast)
    weight = _LAUNCH_BELIEF / (months + _LAUNCH_BELIEF) * np.maximum(1 - months / _LAUNCH_MONTHS, 0.0)
    pull = ratio(expected, own, otherwise=1.0).clip(1 / _MOST_PULL, _MOST_PULL)
    return np.where(months > 0, own * pull**weight, expected)


def _own_scale(lives: Lives, row: int, own: Floats, like: Floats, ahead: Floats) -> float:
    """An item's sales over its like's, drawn towards the planner's word while they are few."""
    on_sale = lives.on_sale(np.array([row]))[0]
    expected = like[-len(on_sale) :] @ on_sale or ahead.mean() * on_sale.sum()
    belief = _LIKE_BELIEF / (on_sale.sum() * 12 / lives.calendar.facts.per_year + _LIKE_BELIEF)
    return belief + (1 - belief) * own.sum() / expected if expected else 1.0


def _refit(panel: Panel, lives: Lives, steps: int, settings: Settings, rows: Ints, sales: Floats) -> Floats:
    """The mean of the leading models, fitted to the lines of these series so that they share those lines' season."""
    keys = lives.facts.select(SERIES_KEYS)
    kept = np.flatnonzero(keys["line"].is_in(keys["line"][rows].implode()).to_numpy() & sales.any(axis=1))
    groups = panel.keys["seasonal_group"].extend_constant(None, 1).gather(lives.known[kept])
    keys = keys[kept].with_columns(groups)
    tree = build_tree(Panel(panel.calendar, keys, sales[kept], (sales[kept] > 0).argmax(axis=1)))
    names = tuple(name for name, weight in PRIOR.items() if weight >= _LEADING and name in MODELS)
    fits = fit_origin(tree, steps, (*names, FALLBACK), False, settings)[0][:, np.searchsorted(kept, rows), :steps]
    served = ~np.isnan(fits[..., :1])
    served[-1] = ~served[:-1].any(axis=0)
    return np.where(served, fits, 0.0).sum(axis=0) / served.sum(axis=0)
