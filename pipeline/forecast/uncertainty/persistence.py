"""How far a forecast that is too low in one period is also too low in the next."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.forecast.uncertainty.past import Past
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import SIZE_POWER, ErrorType, SellingPatterns

USUAL = 0.2  # the correlation between weeks, or between months, on public sets. They range from 0.03 to 0.45
USUAL_FORECASTS = 50  # that this counts as
_NEAR = 3  # weeks, or longer periods
_LARGEST_ERROR = 3.0  # times the noise
_MOST_SERIES = 2000
_HIGHEST = 0.8


def persistence_of(past: Past, habits: SellingPatterns) -> float:
    """The mean correlation of the scaled errors at the near steps, over the backtest and the selling series."""
    block = periods_in_a_week(past.calendar.facts.days)
    usual, steps = USUAL / (block - (block - 1) * USUAL), min(_NEAR * block, past.learning_steps)
    origins = np.flatnonzero(past.cuts + steps <= past.calendar.length)
    series = np.arange(0, past.series_count, 1 + past.series_count // _MOST_SERIES)
    cells = np.ix_(origins, series)
    sold = past.sales[series[:, None], past.cuts[origins, None, None] + np.arange(steps)]
    scale = habits.noise[cells] * habits.level[cells] ** SIZE_POWER
    errors = np.maximum(sold, 0.0) - past.forecast[:, :, :steps][cells]
    is_told = (habits.kind[cells] == ErrorType.SELLING) & (scale > 0) & ~np.isnan(errors).any(axis=2)
    errors = (errors[is_told] / scale[is_told, None]).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    if steps < 2 or not errors.size or errors.var() == 0:
        return usual
    measured = (errors.sum(axis=1).var() / (steps * errors.var()) - 1) / (steps - 1)
    return float(
        np.clip((len(errors) * measured + USUAL_FORECASTS * usual) / (len(errors) + USUAL_FORECASTS), 0, _HIGHEST)
    )


def lasting_share(persistence: float, spans: Floats) -> Floats:
    """Of the variance of the error over so many periods: the share that it has in common with other spans."""
    return spans * persistence / (1 + (spans - 1) * persistence)


def periods_in_a_week(days: float) -> int:
    """At least one. `days` is a period's length."""
    return max(round(7 / days), 1)
