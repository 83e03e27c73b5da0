"""How each node had been selling at each origin: what is known of it before any forecast has missed."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio
from shelfcast.pipeline.forecast.uncertainty.past import Past, first_where
from shelfcast.pipeline.forecast.uncertainty.rules import RULES

Singles = NDArray[np.float32]

SIZE_POWER = 0.75  # errors grow faster than the root of sales, as counts would, and slower than sales themselves
IDLE_PERIODS = 13  # a node that sold nothing in these is idle, as is one that has stopped
NEW_PERIODS = 6
HALF_LIFE = {1: 8, 4: 12, 12: 18, 52: 40, 365: 120}  # by periods in a year: those after which a sale counts half
HALF_LIVES = 3  # of sales that are kept
LEVEL_CONSTANT = 0.25
NEW_ITEM_NOISE = 0.5  # as a share of its level, until its own sales say better
RESTATED_NOISE = 1.2  # a simple forecast errs by more than the noise


class ErrorType(IntEnum):
    """Nodes whose errors differ in shape, and so are pooled apart."""

    SELLING = 0
    NEW = 1
    IDLE = 2
    SUM = 3
    PROMOTED = 4


@dataclass(frozen=True)
class SellingPatterns:
    """Origin by node, each from the sales up to that origin."""

    level: Singles
    """The usual sales in a period."""
    noise: Singles
    """The root mean squared error of a simple forecast of one period, over the level to `SIZE_POWER`."""
    kind: NDArray[np.int8]
    since: NDArray[np.int32]
    """The first period that still tells how the node sells."""
    whole: Bools
    """It has sold only whole units."""
    sold_lately: Bools
    """The backtest judges these, even those taken for stopped. Dead items would flatter it."""


def half_life_of(past: Past) -> int:
    return round(np.interp(past.calendar.facts.year_length, list(HALF_LIFE), list(HALF_LIFE.values())))


def measure_habits(past: Past) -> SellingPatterns:
    cuts, first = past.cuts[:, None], first_where(past.sales > 0)
    whole = past.first_fraction >= cuts
    measured = np.zeros((3, *past.stopped.shape))
    decay = 0.5 ** (1 / half_life_of(past))
    _measure(
        past.baseline,
        first,
        past.cuts,
        past.calendar.facts.season_length,
        decay,
        RULES.seasonal_noise,
        measured,
    )
    level, variance, quiet = measured
    age, since = cuts - first, np.broadcast_to(first, level.shape)
    if past.restated:
        found = (past.restated.level > 0) & RULES.restated_noise
        since = np.maximum(since, past.restated.since * RULES.since_change)
        level = np.where(found, past.restated.level, level)
        variance = np.where(found, (RESTATED_NOISE * past.restated.noise) ** 2, variance)
    sold_lately = (age > 0) & (quiet < IDLE_PERIODS)
    is_sum = np.broadcast_to(np.arange(len(first)) >= past.series_count, age.shape)
    idle = past.stopped | (~sold_lately if RULES.idle_when_silent else age <= 0)
    kind = np.select([idle, age < NEW_PERIODS, is_sum], [ErrorType.IDLE, ErrorType.NEW, ErrorType.SUM])
    novelty = np.clip(1 - (age - 1) / NEW_PERIODS, 0, 1) ** 2 * RULES.new_item_noise
    variance += novelty * (new_item_scale(level, whole) ** 2 - variance)
    noise = ratio(np.sqrt(variance), level**SIZE_POWER, otherwise=0.0).astype(np.float32)
    return SellingPatterns(
        level.astype(np.float32), noise, kind.astype(np.int8), since.astype(np.int32), whole, sold_lately
    )


def new_item_scale(rate: Floats, whole: Bools) -> Floats:
    """Counts vary by their root at least."""
    return np.maximum(NEW_ITEM_NOISE * rate, whole * np.sqrt(rate))


@kernel
def _measure(
    sales: Floats,
    first_sale: Ints,
    cuts: Ints,
    season: int,
    decay: float,
    seasonal: bool,
    measured: Floats,
) -> None:
    """The level, the variance, and the periods since the last sale. A period of NaN is passed over.

    The variance is that around a smoothed level, or around the last period or season where that is less.
    """
    counted, squares, weights = np.empty(sales.shape[1]), np.empty(3), np.empty(3)
    for row in range(len(sales)):
        first = done = first_sale[row]
        level = sold = weight = age = quiet = 0.0
        squares[:], weights[:] = 0.0, 0.0
        for origin in range(len(cuts)):
            for period in range(done, cuts[origin]):
                counted[period] = demand = sales[row, period]
                if np.isnan(demand):
                    continue
                quiet, demand = 0.0 if demand > 0 else quiet + 1, max(demand, 0.0)
                counted[period] = demand
                for guess, lag in enumerate((1, 1, season)):
                    error = demand - (counted[period - lag] if guess else level) if period - lag >= first else np.nan
                    if not np.isnan(error):
                        squares[guess], weights[guess] = decay * squares[guess] + error**2, decay * weights[guess] + 1
                age += 1
                level += max(LEVEL_CONSTANT, 1 / age) * (demand - level)
                sold, weight = decay * sold + demand, decay * weight + 1
            done = max(done, cuts[origin])
            variance = squares[0] / max(weights[0], 1.0)
            for guess in (1, 2):
                variance = (
                    min(variance, squares[guess] / weights[guess]) if seasonal and weights[guess] >= 4 else variance
                )
            measured[0, origin, row], measured[1, origin, row] = sold / max(weight, 1.0), variance
            measured[2, origin, row] = quiet
