"""What a new location will sell: each item as its models do, corrected by its own sales until those take over."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.plan.items import facts_of
from shelfcast.pipeline.plan.lives import Lives
from shelfcast.pipeline.plan.locations import NewLocation

SIZE_BELIEF = 0.05  # months of own sales that the planner's word on a location's size counts as
MIX_BELIEF = 0.25  # and that an item's share at the models does
FEW_UNITS = 1.0  # that are added to both the sold and the expected, since so few differ by chance
TAKE_OVER = 12.0  # months


@dataclass(frozen=True)
class _Model:
    """What some locations sell, for each item."""

    ahead: Floats
    past: Floats
    """Over the last year. Both are for a location of the mean size that has the item."""
    reach: Floats
    """The share of those locations that have it."""


def rows_of_closed_likes(lives: Lives, sales: Floats, forecast: Floats) -> list[int]:
    """The series that were still selling when a like closed or ceased to sell, as where a shop moves."""
    rows, quarter = [], max(lives.calendar.facts.year_length // 4, 1)
    for like in sorted({each.models for each in lives.new_locations if len(each.models) == 1}):
        at = np.flatnonzero(lives.is_at(like))
        if (lives.closes[at] <= lives.edges(0)[0]).all() or not forecast[at].any():
            last = np.flatnonzero(sales[at].any(axis=0))[-quarter:]
            rows += at[sales[at][:, last].any(axis=1)].tolist()
    return rows


def opened(lives: Lives, sales: Floats, demand: Floats, lent: Floats, items: pl.DataFrame | None) -> Floats:
    """`demand`, with that of the new locations as if they were open. `lent` is what their models have to lend."""
    demand, lent, launched = demand.copy(), lent.copy(), lives.launched(demand.shape[1])
    item, facts = lives.codes("line", "item"), lives.calendar.facts
    recent, models = sales[:, -facts.year_length :], dict[tuple[str, ...], _Model]()
    follows_item, is_sure, factor = _of_item_file(lives, items)
    has_own_plan = is_sure | (lives.launch >= lives.edges(0)[0])  # which it keeps where the models lack the item
    for new in lives.new_locations:
        if new.models not in models:
            models[new.models] = _model(lives, lives.is_at(new.models), item, recent, lent)
        model = models[new.models]
        rows = np.flatnonzero(lives.is_at([new.name]) & ~follows_item & ((model.reach[item] > 0) | ~has_own_plan))
        if not len(rows):
            continue
        weight = new.factor * factor[rows] * np.where(is_sure[rows], 1.0, model.reach[item[rows]])
        on_sale = _open_shares(lives, new, rows, recent.shape[1])
        expected = weight * (model.past[item[rows]] * on_sale).sum(axis=1)
        months = on_sale.max(axis=0).sum() * 12 / facts.per_year
        scale = weight * _scales((recent[rows] * (on_sale > 0)).sum(axis=1), expected, months)
        taken_over = np.minimum(lives.age[rows, None] * 12 / facts.per_year / TAKE_OVER, 1.0)
        as_models = scale[:, None] * model.ahead[item[rows]] * launched[rows]
        demand[rows] = taken_over * demand[rows] + (1 - taken_over) * as_models
        lent[rows] = ratio(demand[rows], launched[rows], otherwise=0.0)
    return demand


def _of_item_file(lives: Lives, items: pl.DataFrame | None) -> tuple[Bools, Bools, Floats]:
    """From rows with an item and a location: which series follow an item, which are sure to sell, and factors."""
    placed = None if items is None else items.drop_nulls(["item", "location"])
    facts = facts_of(lives.keys, placed).select(
        pl.coalesce("like", "replaces").is_not_null(),
        pl.col("launch").is_not_null(),
        pl.col("like_factor").fill_null(1.0),
    )
    follows_item, has_launch, factor = (each.to_numpy() for each in facts)
    return follows_item, has_launch | (lives.age > 0), factor


def _model(lives: Lives, is_model: Bools, item: Ints, recent: Floats, demand: Floats) -> _Model:
    """An item that only the large locations have is scaled down to one of the mean size."""
    rows, count = np.flatnonzero(is_model & (demand.any(axis=1) | lives.is_awaited)), item.max() + 1
    place = np.unique(lives.codes("location")[rows], return_inverse=True)[1]
    item, ahead, past = item[rows], demand[rows], recent[rows]
    rate, stores = ahead.mean(axis=1), np.bincount(item, minlength=count)
    usual = (np.bincount(item, rate, count) / np.maximum(stores, 1))[item]
    own, others = (np.bincount(place, each).astype(np.float64) for each in (rate, usual))
    size = ratio(own, others, otherwise=1.0)
    sizes = np.maximum(np.bincount(item, size[place], count), 1e-9)[:, None]
    # While a model sold nothing at all, as before it opened, it says nothing of those periods.
    was_shut = sum_by(past, place, len(size))[place] == 0
    past = np.where(was_shut, rate[:, None], past)
    return _Model(sum_by(ahead, item, count) / sizes, sum_by(past, item, count) / sizes, stores / max(len(size), 1))


def _open_shares(lives: Lives, new: NewLocation, rows: Ints, periods: int) -> Floats:
    """Those series by the last periods: the share of each in which they could sell.

    Without an opening date, the period of the location's first sale counts half.
    """
    edges, age = lives.calendar.dates(1)[-periods - 1 :].astype(np.float64), lives.calendar.length - new.since
    back = np.arange(periods, 0, -1)
    by_date = (edges[1:] - lives.opens[rows[0]]) / np.diff(edges)
    first = np.where(np.isfinite(by_date) & (by_date > 0), np.minimum(by_date, 1.0), 0.5)
    return np.where(back == age, first, back < age) * (lives.launch[rows, None] < edges[1:])


def _scales(own: Floats, expected: Floats, months: float) -> Floats:
    """Own sales over the expected. The location's size shows sooner than each item's share of it does."""
    if not expected.any():
        return np.ones(len(own))
    is_known = expected > 0
    size = _drawn_to_one(own[is_known].sum(keepdims=True), expected.sum(keepdims=True), SIZE_BELIEF / months)
    return size * _drawn_to_one(own, size * expected, MIX_BELIEF / months)


def _drawn_to_one(own: Floats, expected: Floats, belief: float) -> Floats:
    """As if further sales had come just as expected: `belief` times as many, and a few units."""
    further = belief * expected + FEW_UNITS
    return np.where(expected > 0, (own + further) / (expected + further), 1.0)
