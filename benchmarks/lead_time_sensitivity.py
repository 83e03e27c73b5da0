"""The sensitivity results of Wanke, Mendes & Arkader, beside the corrected formulas and a simulation.

python -m benchmarks.lead_time_sensitivity
"""

import numpy as np
from scipy.special import ndtr, ndtri

from benchmarks.markdown import print_table
from shelfcast.pipeline.studies.lead_time_variance import variance
from shelfcast.pipeline.studies.lead_time_variance.variance import DemandMoments

UNIT = DemandMoments(1.0, 1.0, 1.0, 1.0)
CASES = [(0.1, 20, 60, 0.0, 0.3, 4), (0.5, 20, 10, -0.5, 0.3, 4), (0.5, 10, 20, 0.5, 0.7, 3)]
PRINTED = {  # (formula, longest lead time, constant), as the paper gives them
    (variance.bottom_up_frozen, 5, 0.3): 4.9412,
    (variance.bottom_up_frozen, 5, 0.7): 8.9231,
    (variance.bottom_up_updated, 5, 0.3): 2.4731,
    (variance.bottom_up_updated, 5, 0.7): 2.2245,
    (variance.bottom_up_updated, 10, 0.3): 3.0686,
    (variance.bottom_up_updated, 10, 0.7): 2.21131,
}


def simulated_errors(share, item_deviation, rest_deviation, correlation, alpha, lead_time, runs, seed=0):
    """Each run's error over the lead time, by the name of its formula. Smoothing is run, not assumed."""
    random = np.random.default_rng(seed)

    def noise(periods=1.0):
        first, second = random.standard_normal((2, runs)) * np.sqrt(periods)
        item = item_deviation * first
        return np.array([item, item + rest_deviation * (correlation * first + np.sqrt(1 - correlation**2) * second)])

    levels = np.zeros((2, runs))
    for _ in range(int(8 / alpha)):
        levels += alpha * (noise() - levels)
    frozen, updated, demand = lead_time * levels, np.zeros((2, runs)), np.zeros(runs)
    for part in np.diff([*np.arange(lead_time), lead_time]):
        sales = noise(part)
        demand += sales[0]
        updated += part * levels
        levels += alpha * (sales - levels)
    return {
        "bottom_up_frozen": demand - frozen[0],
        "top_down_frozen": demand - share * frozen[1],
        "bottom_up_updated": demand - updated[0],
        "top_down_updated": demand - share * updated[1],
    }


def over_uniform(formula, demand, alpha, longest):
    return formula(demand, alpha, np.arange(1.0, longest + 1)).mean()


def by_lead_time(alpha, lead_time):
    updated_variance, covariance = variance.updated_forecast_moments(alpha, lead_time)
    correlation = covariance / np.sqrt(lead_time * updated_variance)
    formulas = (variance.bottom_up_updated, variance.bottom_up_frozen)
    return [abs(round(float(correlation), 9)), *(float(formula(UNIT, alpha, lead_time)) for formula in formulas)]


def by_deviation_ratio(correlation, alpha):
    demands = [DemandMoments.of_parts(0.5, 1.0, 1 / ratio, correlation) for ratio in (0.3, 1, 3)]
    formulas = (variance.equation_28, variance.top_down_frozen)
    top_down = [over_uniform(formula, demand, alpha, 5) for formula in formulas for demand in demands]
    critical = float(variance.k_critical(0.5, correlation))
    return [correlation, alpha, critical, over_uniform(variance.bottom_up_frozen, UNIT, alpha, 5), *top_down]


def against_simulation(case):
    errors, arguments = simulated_errors(*case, runs=400_000), (DemandMoments.of_parts(*case[:4]), *case[4:])
    frozen, printed = variance.top_down_frozen(*arguments), variance.equation_28(*arguments)
    return [
        ", ".join(map(str, case)),
        f"{errors['top_down_frozen'].var():.0f} / {frozen:.1f} / {printed:.1f}",
        f"{errors['top_down_updated'].var():.0f} / {variance.top_down_updated(*arguments):.1f} / "
        f"{variance.equation_26(*arguments):.1f}",
        f"{ndtr(ndtri(0.95) * np.sqrt(printed / frozen)):.1%}",
    ]


def main():
    print_table(
        "Figures 1 to 3: bottom-up, unit variance",
        [
            "Lead time",
            *(f"{what}, a = {alpha}" for alpha in (0.3, 0.7) for what in ("Correlation", "Updated", "Frozen")),
        ],
        [[w, *by_lead_time(0.3, w), *by_lead_time(0.7, w)] for w in (1, 2, 3, 4, 5, 10, 20)],
    )
    print_table(
        "Equations 18 and 21: a uniform lead time",
        ["Case", "Lead time", "a", "Printed", "Exact"],
        [
            [formula.__name__, f"1 to {longest}", alpha, printed, over_uniform(formula, UNIT, alpha, longest)]
            for (formula, longest, alpha), printed in PRINTED.items()
        ],
    )
    print_table(
        "Figure 4: frozen, a share of 0.5, a lead time uniform on 1 to 5",
        ["Correlation", "a", "K critical", "Bottom-up"]
        + [f"{form}, K = {ratio}" for form in ("Eq. 28", "Corrected") for ratio in (0.3, 1, 3)],
        [by_deviation_ratio(correlation, alpha) for correlation in (-0.5, 0.0, 0.5) for alpha in (0.3, 0.8)],
    )
    correlations = np.linspace(-1, 1, 5)
    print_table(
        "Figure 5: K critical",
        ["Share", *(f"Correlation {each:g}" for each in correlations)],
        [[share, *variance.k_critical(share, correlations)] for share in (0.05, 0.1, 0.25, 0.5, 0.75, 0.9)],
    )
    print_table(
        "Top-down against 400,000 simulated runs",
        [
            "Share, deviations of item and rest, correlation, a, lead time",
            "Frozen: simulated / corrected / eq. 28",
            "Updated: simulated / corrected / eq. 26",
            "Service with eq. 28, asking 95%",
        ],
        map(against_simulation, CASES),
    )


if __name__ == "__main__":
    main()
