"""The schemes written out for one series and origin, and random members to try them on."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.stats import rankdata


def random_case(seed, members=4, steps=2, spacing=1, origins=16, nodes=1):
    """Members, actuals and cuts, as `combine` takes them."""
    random = np.random.default_rng(seed)
    cuts = 5 + spacing * np.arange(origins)
    targets = cuts[:, None] + np.arange(steps)
    sales = random.gamma(9, 10, (nodes, targets.max() + 1))[:, targets].swapaxes(0, 1)
    noise = random.normal(0, 1, (origins, nodes, members, steps)) * random.uniform(5, 30, (members, 1))
    forecasts = np.maximum(0.5 * sales[:, :, None] + 45 + noise, 0)
    return forecasts, np.where((targets < cuts[-1])[:, None], sales, np.nan), cuts


def known_rows(members, actuals, cuts, origin, recent):
    """The first node's forecasts and sales that this origin may learn from, and from how many origins they come."""
    rows = [
        (cuts[past] + step, members[past, 0, :, step], actuals[past, 0, step], past)
        for past in range(origin)
        for step in range(actuals.shape[2])
        if cuts[past] + step < cuts[origin] and not np.isnan(members[past, 0, :, step]).any()
    ]
    periods = sorted({row[0] for row in rows})
    tried = len({row[3] for row in rows})
    rows = [row for row in rows if not recent or row[0] in periods[-10:]]
    return np.array([row[1] for row in rows]), np.array([row[2] for row in rows]), tried


def regression_terms(scheme):
    """Whether it is recent, sums to one, and has an intercept."""
    form = scheme.partition("/")[2]
    return "H" not in form, "1" in form, "I" in form


def least_absolute(design, sold, sum_to_one):
    rows, width = design.shape
    equations, targets = np.hstack([design, np.eye(rows), -np.eye(rows)]), sold
    if sum_to_one:
        equations, targets = np.vstack([equations, np.r_[np.ones(width), np.zeros(2 * rows)]]), np.r_[sold, 1]
    bounds = [(None, None)] * width + [(0, None)] * (2 * rows)
    return linprog(np.r_[np.zeros(width), np.ones(2 * rows)], A_eq=equations, b_eq=targets, bounds=bounds).x[:width]


def least_squares(design, sold, sum_to_one):
    count = design.shape[1]
    start = np.full(count, sum_to_one / count)
    free = null_space(np.ones((1, count))) if sum_to_one else np.eye(count)
    return start + free @ np.linalg.lstsq(design @ free, sold - design @ start, rcond=1e-9)[0]


def twin_weights(scheme, members, actuals, cuts, origin):
    """The members' weights, then the intercept."""
    count = members.shape[2]
    equal = np.r_[np.full(count, 1 / count), 0]
    if scheme == "R0.5":
        before = twin_weights(scheme, members, actuals, cuts, origin - 1) if origin else equal
        return (before + twin_weights("Rank", members, actuals, cuts, origin)) / 2
    if scheme.startswith(("OLS", "L1")):
        recent, sum_to_one, intercept = regression_terms(scheme)
        forecasts, sold, tried = known_rows(members, actuals, cuts, origin, recent)
        if tried < count + 2:
            return equal
        solve = least_squares if scheme.startswith("OLS") else least_absolute
        if intercept:
            return solve(np.column_stack([forecasts, np.ones(len(sold))]), sold, False)
        return np.r_[solve(forecasts, sold, sum_to_one), 0]
    forecasts, sold, tried = known_rows(members, actuals, cuts, origin, recent=scheme != "RHist")
    if tried < 3:
        return equal
    errors = np.abs(forecasts - sold[:, None])
    ranks = rankdata(errors, axis=1)
    losses = {"Rank": ranks, "RQua": ranks**4, "RHist": ranks, "cmse": errors**2, "cmad": errors}[scheme]
    inverse = 1 / losses.sum(axis=0)
    return np.r_[inverse / inverse.sum(), 0]


def twin_forecast(scheme, members, actuals, cuts, origin):
    serving = members[:, :, ~np.isnan(members[origin, 0, :, 0])]
    present = serving[origin, 0]
    simple = {"SA": present.mean(axis=0), "SM": np.median(present, axis=0), "SR": (present.min(0) + present.max(0)) / 2}
    if scheme in simple:
        return simple[scheme]
    weights = twin_weights(scheme, serving, actuals, cuts, origin)
    return np.maximum(weights[:-1] @ present + weights[-1], 0)
