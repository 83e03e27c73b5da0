"""The drivers' lift at every origin, refined by the last forest that was grown by then."""

from dataclasses import replace

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.drivers.expected_lifts import Lifts, lifts
from shelfcast.pipeline.drivers.values import Drivers
from shelfcast.pipeline.forecast.learner import refinement
from shelfcast.pipeline.forecast.learner.learning import FEWEST_SERIES, training_origins
from shelfcast.pipeline.forecast.learner.trees import has_trees


def refined_lifts(baseline: Backtest, drivers: Drivers, cache: ArrayCache) -> Lifts:
    made = lifts(baseline, drivers)
    # The level around a longer period does not hold its season, which the trees would then put down to the drivers.
    if not isinstance(baseline, Baseline) or baseline.calendar.grain not in ("day", "week"):
        return made
    factors = np.ones_like(made.factor)
    for origins in np.split(np.arange(len(baseline.cuts)), training_origins(baseline)[1:]):
        if len(baseline.series_at(origins[0])) >= FEWEST_SERIES:
            _refine(baseline, drivers, cache, origins.tolist(), factors)
    return replace(made, factor=made.factor * factors, refinement=factors[-1].copy())


def _refine(baseline: Baseline, drivers: Drivers, cache: ArrayCache, origins: list[int], factors: Floats) -> None:
    """The forest is grown at the first of the origins."""
    key, model = baseline.keys[origins[0]], baseline.model(origins[0], drivers)
    coefficients = baseline.effects(origins[0]).coefficient
    terms = refinement.used_terms(model, coefficients)
    if (forest := cache.get(key)) is None:
        cache.put(key, forest := refinement.train(model, coefficients, terms, ~baseline.gave_way[origins[0]]))
    for origin in origins if has_trees(forest) else ():
        series = baseline.series_at(origin)
        known = drivers.take(series, int(baseline.cuts[origin]) + baseline.steps)
        own_key = text_digest(key, baseline.keys[origin], known.digest(), baseline.steps)
        if (made := cache.get(own_key)) is None:
            model, coefficients = baseline.model(origin, drivers), baseline.effects(origin).coefficient
            cache.put(own_key, made := refinement.refinement(forest, model, coefficients, terms, baseline.steps))
        factors[origin, series] = np.where(baseline.gave_way[origin][:, None], 1.0, made)


ASSETS = (Intermediate("lifts", "The drivers' lift over the horizon of every origin.", refined_lifts),)
