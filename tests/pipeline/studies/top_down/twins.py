"""Gross & Sohl's appendix 2, written out slowly for one item that sells beside a positive line total."""

import numpy as np


def correlation(shares, lag):
    return np.corrcoef(shares[lag:], shares[:-lag])[0, 1]


def by_correlation(shares, lags):
    positive = np.maximum([correlation(shares, lag) for lag in lags], 0)
    return positive / positive.sum() if positive.any() else np.full(len(lags), 1 / len(lags))


def lagged(shares, count):
    """The shares that have `count` lags, and those lags as columns."""
    return shares[count:], np.column_stack([shares[count - lag : -lag] for lag in range(1, count + 1)])


def by_regression(shares):
    now, before = lagged(shares, 4)
    free = np.linalg.lstsq(before[:, :3] - before[:, 3:], now - before[:, 3])[0]
    return np.append(free, 1 - free.sum())


def error_covariances(shares, count):
    now, before = lagged(shares, count)
    return np.cov((now[:, None] - before).T)


def by_covariance(shares, count):
    spread = error_covariances(shares, count)
    if count == 2:
        return (np.diag(spread)[::-1] - spread[0, 1]) / (np.trace(spread) - 2 * spread[0, 1])
    return np.linalg.inv(spread).sum(axis=1) / np.linalg.inv(spread).sum()


def by_variance(shares, count):
    precision = 1 / np.diag(error_covariances(shares, count))
    return precision / precision.sum()


def lag_weights(method, shares, season_length):
    letter, count = method[0], int(method[1:] or 4)
    if letter == "B":
        return {count: 1.0}
    lags = range(1, count + 1)
    if letter == "I":
        searched = range(1, min(max(12, season_length), len(shares) // 2) + 1)
        lags = sorted(searched, key=lambda lag: -correlation(shares, lag))[:count]
    weights = {
        "C": lambda: np.full(count, 1 / count),
        "D": lambda: by_correlation(shares, lags),
        "E": lambda: by_regression(shares),
        "G": lambda: by_covariance(shares, count),
        "H": lambda: by_variance(shares, count),
        "I": lambda: by_correlation(shares, lags),
    }[letter]()
    return dict(zip(lags, weights, strict=True))


def raw_shares(method, sales, totals, steps, season_length=12):
    """One step ahead within the history, and then the steps after it. A lag before the launch reads the F share."""
    shares, overall = sales / totals, sales.mean() / totals.mean()
    if method in ("A", "F"):
        return np.full(len(sales) + steps, shares.mean() if method == "A" else overall)
    weights, known, result = lag_weights(method, shares, season_length), list(shares), []
    for period in range(len(sales) + steps):
        result.append(
            sum(weight * (known[period - lag] if lag <= period else overall) for lag, weight in weights.items())
        )
        if period >= len(sales):
            known.append(result[-1])
    return np.array(result)


def rescaled_shares(method, line_sales, steps):
    """Item by period, on through the steps."""
    floored = np.maximum([raw_shares(method, sales, line_sales.sum(axis=0), steps) for sales in line_sales], 0)
    return floored / floored.sum(axis=0)
