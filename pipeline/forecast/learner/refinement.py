"""Trees that refine the drivers' lift. They learn what its regression misses, such as a display that works only with a
price cut, or a promotion that follows another."""

from collections.abc import Iterator

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.drivers.design import weighted_sum
from shelfcast.pipeline.drivers.levels import by_season, fading_sum, local_level, reach_of, seasons_of
from shelfcast.pipeline.drivers.lift import LiftModel, bounded
from shelfcast.pipeline.drivers.terms import Role
from shelfcast.pipeline.forecast.learner.trees import NO_TREES, grow, predict

_GROWTH = {"num_iterations": 100, "learning_rate": 0.15, "min_data_in_leaf": 50}
_MOST_CASES, _FEWEST_CASES = 36_000, 2000
_YEARS, _HALF_LIFE = 3, 1.5
_BY_SIZE = 0.8  # the power of a period's expected sales in its chance to be drawn
_LARGEST = 10.0  # times the expected sales
_HELD_OUT = 5  # one week in so many
_TRUST = 0.6  # the power to which the trees' factor is raised
_MOST_TERMS = 12
_FREQUENT = 0.1  # of the periods, in which some series has the driver

TermName = tuple[str, str, str]


def used_terms(model: LiftModel, coefficients: Floats) -> tuple[TermName, ...]:
    """The drivers that have earned their place, and are frequent. A rare one, like a holiday, has too few cases."""
    length = model.tree.calendar.length
    used = [
        (term.driver, term.role.name, term.label or "")
        for term, each in zip(model.terms, coefficients.T, strict=False)
        if each.any()
        and term.role not in (Role.AFTER, Role.DEPTH)
        and term.grid.values[np.unique(term.grid.row), :length].any(axis=0).mean() >= _FREQUENT
    ]
    return tuple(sorted(used, key=lambda name: bool(name[2]))[:_MOST_TERMS])


def train(model: LiftModel, coefficients: Floats, terms: tuple[TermName, ...], is_lifted: Bools) -> Floats:
    """No trees, if they foretell periods that they have not seen worse than the regression does."""
    calendar = model.tree.calendar
    first = max(calendar.length - _YEARS * calendar.facts.year_length, 0)
    sales, expected = _sold_and_expected(model, coefficients, first)
    recency = 0.5 ** (np.arange(sales.shape[1])[::-1] / (_HALF_LIFE * calendar.facts.per_year))
    chance = (expected**_BY_SIZE * recency * is_lifted[:, None]).ravel()
    if not terms or np.count_nonzero(chance) < _FEWEST_CASES:
        return NO_TREES
    count = min(_MOST_CASES, 2 * int(np.count_nonzero(chance)))
    series, period = np.divmod(
        np.random.default_rng(0).choice(len(chance), count, p=chance / chance.sum()), len(recency)
    )
    columns = _features(model, coefficients, terms, first, calendar.length)
    features = np.array([each[series, period] for each in columns], np.float32)
    target = np.minimum(sales[series, period] / expected[series, period], _LARGEST)
    held: Bools = period // (7 if calendar.grain == "day" else 1) % _HELD_OUT == 0
    if not target[~held].any():
        return NO_TREES
    forest = grow(features[:, ~held], target[~held], _GROWTH)
    factor = predict(forest, np.ascontiguousarray(features[:, held])) ** _TRUST
    gain = (target[held] * np.log(factor) - factor + 1).sum()  # in Poisson likelihood
    return forest if gain > 0 else NO_TREES


def refinement(
    forest: Floats, model: LiftModel, coefficients: Floats, terms: tuple[TermName, ...], steps: int
) -> Floats:
    """Series by step: the factor on the lift."""
    if not model.terms:
        return np.ones((len(coefficients), steps))
    cut = model.tree.calendar.length
    features = np.array([each.ravel() for each in _features(model, coefficients, terms, cut, cut + steps)], np.float32)
    return predict(forest, features).reshape(-1, steps) ** _TRUST


def _sold_and_expected(model: LiftModel, coefficients: Floats, first: int) -> tuple[Floats, Floats]:
    """A period is expected to sell its lift times the level around it, which its own sales are no part of."""
    calendar, reach = model.tree.calendar, reach_of(model.tree.calendar)
    sales, exposure = (each[:, first:] for each in model.shown)
    lift = np.exp(model.logarithm(coefficients, first, calendar.length))
    exposure = exposure * lift
    if calendar.grain == "day":
        weekday, due = seasons_of(calendar)[first:], exposure * local_level(sales, exposure, reach)
        exposure *= ratio(by_season(sales, weekday), by_season(due, weekday), 1.0)[:, weekday]

    def around(values: Floats) -> Floats:
        values = values / np.sqrt(lift)
        return np.maximum(fading_sum(values, reach) + fading_sum(values[:, ::-1], reach)[:, ::-1] - 2 * values, 0.0)

    return sales, exposure * ratio(around(sales), around(exposure), 0.0)


def _features(
    model: LiftModel, coefficients: Floats, terms: tuple[TermName, ...], first: int, last: int
) -> Iterator[Floats]:
    """Each is series by period. None reads the drivers of a later period."""
    tree, count, reach = model.tree, len(coefficients), reach_of(model.tree.calendar)
    lead = min(first, 4 * reach)
    seen = np.array([term.driver in {name[0] for name in terms} for term in model.terms])
    own = bounded(model.own(coefficients, first - lead, last, seen))
    before = np.pad(own, ((0, 0), (1, 0)))[:, :-1]
    lately, usually = (fading_sum(before, each)[:, lead:] / (each + 1) for each in (2, reach))
    own, before = own[:, lead:], before[:, lead:]
    whole = own + model.taken(coefficients, model.pressure(coefficients, first, last))
    yield from (whole, own, before, own - before, lately, usually, own - usually)
    size = model.shown[0][:, -tree.calendar.facts.year_length :].sum(axis=1, keepdims=True)
    for group in (model.rivals.shelf, model.rivals.shop, tree.parent[:count], tree.line[:count], 0 * tree.line[:count]):
        yield _group_mean(np.exp(own), size, group)
    if tree.calendar.grain == "day":
        yield np.broadcast_to(np.arange(first, last) % 7.0, own.shape)
    names = [(term.driver, term.role.name, term.label or "") for term in model.terms]
    for term in terms:
        yield weighted_sum(model.design, np.tile([float(name == term) for name in names], (count, 1)), first, last)


def _group_mean(values: Floats, size: Floats, group: Ints) -> Floats:
    sums, sizes = (sum_by(each, group, int(group.max()) + 1) for each in (size * values, size))
    return ratio(sums, sizes, 1.0)[group]
