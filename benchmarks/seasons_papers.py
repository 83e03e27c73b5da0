"""Chen & Boylan's tables, simulated with the product's estimators and rule, as Markdown.

    python -m benchmarks.seasons_papers

The papers' figures are in brackets.
"""

from functools import partial

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.seasons_experiments import (
    BALANCES,
    CORRELATIONS,
    METHODS,
    PROFILES,
    YEARS,
    Errors,
    Groups,
    estimates,
    forecast_errors,
    larger_groups,
    pairs,
    simulated_sales,
)

# Method by length of history (2007, tables 5 to 8).
PAIR_GAINS = {
    "mixed": ((6.91, 4.26, 3.04), (16.86, 13.18, 11.14), (2.29, 1.43, 1.01)),
    "additive": ((17.19, 10.32, 7.37), (5.32, 3.04, 2.12)),
}
GROUP_GAINS = {
    "mixed": ((20.98, 12.78, 9.13), (0.45, 0.23, 0.15), (0.08, 0.08, 0.06)),
    "additive": ((22.94, 13.77, 9.84), (0, 0, 0)),
}
# Method by correlation, or by matrix (2009, tables 1, 2 and 4).
PAIR_WINS = {
    "mixed": (
        (0, 0, 0, 1.13, 13.96, 29.55, 48.78),
        (64.11, 52.92, 46.67, 40.65, 27.35, 11.16, 5.71),
        (35.89, 47.08, 53.33, 58.21, 58.69, 59.29, 45.51),
    ),
    "additive": ((40, 41.43, 43.84, 45.63, 48.57, 50, 50), (60, 58.57, 56.16, 54.38, 51.43, 50, 50)),
}
GROUP_WINS = ((0, 0, 0, 0, 0), (76.05, 52.90, 50.99, 45.48, 41.97), (23.95, 47.10, 49.01, 54.52, 58.03))
STANDARD_RATIOS = {"2 to 30": (2, 6, 10, 30), "2": (2, 2, 2, 2)}
QUARTERS = [f"{4 * years} quarters" for years in YEARS]


def experiment(model, draw, correlations, runs, rng):
    """Errors by years, correlation, profile, case and series, with the method first where there is one."""
    found = [
        forecast_errors(model, draw(correlation), profile, years, runs, rng)
        for years in YEARS
        for correlation in correlations
        for profile in PROFILES[model]
    ]
    stacked = (np.stack(each, axis=-3) for each in zip(*found, strict=True))
    grid = (len(YEARS), len(correlations), -1)
    return Errors(*(each.reshape(*each.shape[:-3], *grid, *each.shape[-2:]) for each in stacked))


def by_size(model, standard_ratios, runs, rng):
    draw = partial(larger_groups, standard_ratios=standard_ratios, rng=rng)
    return [experiment(model, partial(draw, size), balances, runs, rng) for size, balances in BALANCES.items()]


def gains(errors, rule="known_rule"):
    """Method by years: the percentage of a group's summed MSE that the rule saves, as a mean over the cases."""
    return 100 * (1 - getattr(errors, rule).sum(axis=-1) / errors.by_method.sum(axis=-1)).mean(axis=(2, 3, 4))


def wins(errors):
    """Method by correlation: the percentage of series for which each has the least MSE."""
    best = errors.by_method.argmin(axis=0)
    return np.array([100 * (best == method).mean(axis=(0, 2, 3, 4)) for method in range(len(errors.by_method))])


def biases(runs, rng):
    """Simulated, and by the 2007 paper's table 1, for a fourth quarter whose index is 2."""
    group = Groups(np.array([[50.0, 200]]), np.array([[400.0, 4900]]), np.array([[1, -0.3], [-0.3, 1]]))
    profile, years, spread = PROFILES["mixed"][2], 2, np.sqrt(group.variances[0])
    indices, _ = estimates("mixed", simulated_sales("mixed", group, profile, years, runs, rng))
    own = group.variances[0] / group.means[0] ** 2
    noise = np.array([own[0], own.mean(), spread @ group.correlations @ spread / group.means.sum() ** 2])
    return indices[:, :, 0, 0, -1].mean(axis=1) - profile[-1], noise * (profile[-1] - 1) / (4 * years)


def beside(ours, published, digits=1):
    return [f"{one:z.{digits}f} ({other:.{digits}f})" for one, other in zip(ours, published, strict=True)]


def table(title, labels, columns, rows):
    print_table(title, [*labels, *columns], rows, len(labels))


def gain_rows(model, found, published):
    known, estimated = (np.mean([gains(each, rule) for each in found], axis=0) for rule in Errors._fields[1:])
    for method, ours, theirs, in_practice in zip(METHODS[model], known, published[model], estimated, strict=True):
        yield [model, method, *beside(ours, theirs), " / ".join(f"{each:z.1f}" for each in in_practice)]


def win_rows(label, model, found, published):
    shares = np.mean([wins(each) for each in found], axis=0)
    for method, ours, theirs in zip(METHODS[model], shares, published, strict=True):
        yield [label, method, *beside(ours, theirs)]


def main():
    rng = np.random.default_rng(0)
    two = {model: experiment(model, pairs, CORRELATIONS, 200, rng) for model in METHODS}
    more = {
        (name, model): by_size(model, ratios, 40, rng) for name, ratios in STANDARD_RATIOS.items() for model in METHODS
    }
    columns = [*QUARTERS, "With estimated noise"]
    rows = (row for model in METHODS for row in gain_rows(model, [two[model]], PAIR_GAINS))
    table("MSE saved by the rule in groups of two, % (2007, tables 5 and 6):", ["Model", "Against"], columns, rows)
    rows = ([name, *row] for (name, model), found in more.items() for row in gain_rows(model, found, GROUP_GAINS))
    title = "MSE saved by the rule in groups of 4 to 64, % (2007, tables 7 and 8):"
    table(title, ["Standard ratio", "Model", "Against"], columns, rows)
    rows = ([model, *(f"{gains(each)[0, 0]:.1f}" for each in (two[model], *more["2 to 30", model]))] for model in two)
    table("MSE saved against ISI with 8 quarters, %, by the size of the group:", ["Model"], [2, *BALANCES], rows)
    rows = (row for model in METHODS for row in win_rows(model, model, [two[model]], PAIR_WINS[model]))
    title = "Series for which each method is best in groups of two, %, by correlation (2009, tables 1 and 2):"
    table(title, ["Model", "Method"], CORRELATIONS, rows)
    rows = (row for name in STANDARD_RATIOS for row in win_rows(name, "mixed", more[name, "mixed"], GROUP_WINS))
    title = "The same for the mixed model in groups of 4 to 64, by the ratio of positive to negative correlations"
    columns = ["Least", "Lower quartile", "Median", "Upper quartile", "Greatest"]
    table(f"{title} (2009, table 4):", ["Standard ratio", "Method"], columns, rows)
    title = "Bias in an index of 2 (2007, table 1), for means 50 and 200, variances 400 and 4900, correlation -0.3:"
    table(title, ["History"], METHODS["mixed"], [[QUARTERS[0], *beside(*biases(400_000, rng), digits=4)]])


if __name__ == "__main__":
    main()
