"""How the groups' forecasts did in the backtest."""

import numpy as np

from shelfcast.pipeline.backtest.scales import scales_at
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.groups import Groups
from shelfcast.pipeline.core.tree import Tree

MEASURES = {
    "rmse": "Root mean squared error",
    "mae": "Mean absolute error",
    "bias": "Mean of the forecast less the sales",
    "wape": "`mae` as a share of the mean sales",
    "mase": "MAE in units of the seasonal naive forecast's in-sample MAE; null where that is zero",
    "rmsse": "RMSE in units of the seasonal naive forecast's in-sample RMSE; null where that is zero",
    "mae_vs_naive": "`mae` divided by that of the naive forecast",
}


def group_measures(groups: Groups, tree: Tree, forecast: Floats, cuts: Ints, horizon: int) -> dict[str, Floats]:
    """`errors`, and each of `MEASURES`, for every group. `forecast` is origin by node by step."""
    series, calendar = tree.series_count, tree.calendar
    sales, sizes = groups.add_up(tree.sales[:series]), calendar.sizes()
    has_sold = np.maximum.accumulate(sales != 0, axis=1)
    scales = scales_at(sales, calendar.length - has_sold.sum(axis=1), cuts, calendar.facts.season_length)
    count, scaled, signed, absolute, squared, sold, naive, mase, rmsse = np.zeros((9, len(groups)))
    for origin, cut in enumerate(cuts[:-1]):
        actual, is_known = sales[:, cut : cut + horizon], groups.add_up(1.0 * (tree.listed[:series] < cut)) > 0
        steps = actual.shape[1]
        errors = is_known[:, None] * (groups.add_up(np.nan_to_num(forecast[origin, :series, :steps])) - actual)
        repeated = np.maximum(sales[:, cut - 1 : cut], 0.0) * sizes[cut : cut + steps] / sizes[cut - 1]
        count += is_known * steps
        scaled += (scales.squared[origin] > 0) * steps
        signed += errors.sum(axis=1)
        absolute += np.abs(errors).sum(axis=1)
        squared += (errors**2).sum(axis=1)
        sold += is_known * np.abs(actual).sum(axis=1)
        naive += is_known * np.abs(repeated - actual).sum(axis=1)
        mase += ratio(np.abs(errors).sum(axis=1), scales.absolute[origin], 0.0)
        rmsse += ratio((errors**2).sum(axis=1), scales.squared[origin], 0.0)
    return {
        "errors": count,
        "rmse": np.sqrt(ratio(squared, count)),
        "mae": ratio(absolute, count),
        "bias": ratio(signed, count),
        "wape": ratio(absolute, sold),
        "mase": ratio(mase, scaled),
        "rmsse": np.sqrt(ratio(rmsse, scaled)),
        "mae_vs_naive": ratio(absolute, naive),
    }
