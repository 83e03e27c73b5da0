"""Chen & Boylan's formulas (2007) as printed, with their double sums. Sales are series by year by season."""

from itertools import combinations

import numpy as np


def isi(series, model):
    """Equations 3 and 8."""
    years, seasons = series.shape
    if model == "mixed":
        return np.array([seasons * series[:, season].sum() / series.sum() for season in range(seasons)])
    return np.array([series[:, season].sum() / years - series.sum() / (seasons * years) for season in range(seasons)])


def indices(sales, model):
    """Equations 4, 5 and 9, for the group."""
    if model == "additive":
        return {"GSI": isi(sales.sum(axis=0), model) / len(sales)}
    return {"DGSI": sum(isi(each, model) for each in sales) / len(sales), "WGSI": isi(sales.sum(axis=0), model)}


def estimated_parameters(sales):
    """Means, standard deviations and correlations. The divisor, which cancels in the rules, is the unbiased one."""
    count, years, seasons = sales.shape
    errors = (sales - sales.mean(axis=1, keepdims=True)).reshape(count, -1)
    return sales.mean(axis=(1, 2)), np.sqrt((errors**2).sum(axis=1) / (seasons * (years - 1))), np.corrcoef(errors)


def noises(means, spreads, correlations, model):
    """The sides of inequalities 6, 7 and 11, for each series."""
    count = len(means)

    def variance_of_sum(each):
        pairs = combinations(range(count), 2)
        return sum(each**2) + 2 * sum(correlations[one, other] * each[one] * each[other] for one, other in pairs)

    if model == "additive":
        return {"ISI": spreads**2, "GSI": np.full(count, variance_of_sum(spreads) / count**2)}
    return {
        "ISI": spreads**2 / means**2,
        "DGSI": np.full(count, variance_of_sum(spreads / means) / count**2),
        "WGSI": np.full(count, variance_of_sum(spreads) / sum(means) ** 2),
    }


def published_mse(means, spreads, correlations, model, years, seasons=4):
    """Appendices A and B: method by series."""
    noise = np.array(list(noises(means, spreads, correlations, model).values()))
    if model == "mixed":
        return spreads**2 + means**2 * noise / years
    return spreads**2 * (1 + 1 / (seasons * years)) + (seasons - 1) * noise / (seasons * years)


def corrected_mixed_mse(means, spreads, correlations, profile, years):
    """Appendix A with the error in the series' own mean, to first order."""
    count, swing = len(means), (profile**2).mean()
    covariance = correlations * np.outer(spreads, spreads)
    rows = []
    for weights in (np.diag(1 / means), np.tile(1 / (count * means), (count, 1)), np.ones((count, count)) / sum(means)):
        noise, shared = np.diag(weights @ covariance @ weights.T), np.diag(weights @ covariance)
        rows.append(swing * spreads**2 + (swing - 2) * means**2 * noise + 2 * (1 - swing) * means * shared)
    return published_mse(means, spreads, correlations, "mixed", years) + np.array(rows) / (len(profile) * years)


def centred_trend(series, length):
    """The classical centred moving average, which has no value near the ends."""
    weights = np.ones(length) if length % 2 else np.convolve(np.ones(length), [0.5, 0.5])
    return np.convolve(series, weights / length, mode="valid")
