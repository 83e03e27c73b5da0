"""Ordering replayed period by period on real sales, with lead times and lost sales.

    python -m benchmarks.replay [SET ...] [--plot docs/replay.svg]

Every policy orders at each review, from the sales before it alone. Shelfcast makes a run at each, and its quantities
are those of `orders`.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.real_sets import FOLDER, real_panel
from benchmarks.replay_plot import plot
from benchmarks.reviews import reviews_of
from shelfcast.config import Config
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.supply.orders.rounding import in_units, significant_unit
from shelfcast.sources.planner_frames import given_in_memory


class Setup(NamedTuple):
    """In periods, but for the number of reviews."""

    lead_time: int
    review: int
    reviews: int
    average: int
    has_promotions: bool = False


SETUPS = {
    "stallion": Setup(lead_time=2, review=1, reviews=16, average=12),
    "pasta": Setup(lead_time=7, review=7, reviews=40, average=56, has_promotions=True),
    "frat": Setup(lead_time=2, review=1, reviews=30, average=13, has_promotions=True),
    "raf": Setup(lead_time=2, review=1, reviews=28, average=12),
}
JUDGED = 0.95
ASKED = (0.80, 0.90, 0.95, 0.98)
LEVELS = (0.7, 0.80, 0.90, 0.95, 0.98, 0.995)
NORMAL_SCORES = (*np.arange(-1, 4, 0.25), 4, 5, 6, 8, 10, 13, 16, 20, 30)
ALPHAS = np.array([0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8])
RULES = {
    "Shelfcast, each series": {"measure": "fill_rate"},
    "Shelfcast, overall": {"measure": "overall_fill_rate"},
}
DRIVERS = ", with drivers"
TEXTBOOK = ("Moving average", "Exponential smoothing")
MEASURES = ("no_stock_out", "fill_rate", "overall_fill_rate")


class Outcome(NamedTuple):
    fill_rate: float
    stock: float
    """The mean at a period's end, in periods of demand."""
    no_stock_out: float
    """The share of the cycles without one, among the series that sold anything."""


def replay(demand, opening, policy, setup):
    """`policy(review, on_hand, due)` gives the orders. It is scored from the second order's arrival."""
    stock, arriving = opening.copy(), np.zeros((len(demand), demand.shape[1] + setup.lead_time))
    lost, held = np.zeros((2, *demand.shape))
    for period, wanted in enumerate(demand.T):
        if period % setup.review == 0:
            due = arriving[:, period : period + setup.lead_time]
            arriving[:, period + setup.lead_time] += policy(period // setup.review, stock, due)
        stock = stock + arriving[:, period]
        lost[:, period] = np.maximum(wanted - stock, 0.0)
        held[:, period] = stock = np.maximum(stock - wanted, 0.0)
    scored = slice(setup.lead_time + setup.review, None)
    demand, lost, held = demand[:, scored], lost[:, scored], held[:, scored]
    by_cycle = np.add.reduceat(lost[demand.any(axis=1)], np.arange(0, lost.shape[1], setup.review), axis=1)
    return Outcome(1 - lost.sum() / demand.sum(), held.sum() / demand.sum(), (by_cycle < 1e-9).mean())


def replay_up_to(demand, targets, setup):
    """Of the policy that raises the position to a target, by review and series. It starts with the first on hand."""

    def policy(review, on_hand, due):
        return np.maximum(targets[review] - on_hand - due.sum(axis=1), 0.0)

    return replay(demand, targets[0], policy, setup)


def replay_ours(demand, reviews, setup, **stock):
    """It starts with the position that it would order up to if demand waited."""
    terms = {"lead_time": setup.lead_time, "review_period": setup.review} | stock
    settings, nothing = Settings(stock=terms), np.zeros((len(demand), 1))
    opening = reviews[0].order(Settings(stock=terms | {"unmet": "waits"}), nothing[:, 0], nothing)
    return replay(demand, opening, lambda review, *held: reviews[review].order(settings, *held), setup)


def moving_average(sales, first_sale, setup):
    """Series by period: the forecast from the periods before, with one more for the period after the last."""
    sums, cuts = np.pad(sales.cumsum(axis=1), ((0, 0), (1, 0))), np.arange(sales.shape[1] + 1)
    seen = np.clip(cuts - first_sale[:, None], 1, setup.average)
    return (sums - sums[:, np.maximum(cuts - setup.average, 0)]) / seen


def exponential_smoothing(sales, first_sale, setup):
    """Each period takes the constant with the least squared error so far."""
    level, squares = np.zeros((2, len(ALPHAS), len(sales)))
    forecast, series = np.zeros((len(sales), sales.shape[1] + 1)), np.arange(len(sales))
    for period, sold in enumerate(sales.T):
        age = period - first_sale
        squares += (age > 0) * (sold - level) ** 2
        level += np.maximum(ALPHAS[:, None], 1 / np.maximum(age + 1, 1)) * (sold - level)
        forecast[:, period + 1] = level[squares.argmin(axis=0), series]
    return forecast


def textbook_targets(forecaster, panel, cuts, setup):
    """For each normal score: the forecast over the span, plus so many one-step RMSEs times the span's root."""
    sales, span = np.maximum(panel.sales, 0.0), setup.lead_time + setup.review
    forecast = forecaster(sales, panel.first_sale, setup)
    seen = np.arange(sales.shape[1]) > panel.first_sale[:, None]
    squares, memory = seen * (sales - forecast[:, :-1]) ** 2, 2 * panel.calendar.facts.year_length
    windows = [slice(max(cut - memory, 0), cut) for cut in cuts]
    spread = np.sqrt([squares[:, each].sum(axis=1) / np.maximum(seen[:, each].sum(axis=1), 1) for each in windows])
    return [np.maximum(span * forecast[:, cuts].T + score * spread * span**0.5, 0.0) for score in NORMAL_SCORES]


def reviewed(panel, setup):
    """The panel without the series that first sell after the first review; the reviews' cuts; and the demand since."""
    cuts = panel.calendar.length - setup.review * np.arange(setup.reviews, 0, -1)
    known = panel.first_sale < cuts[0]
    panel = replace(panel, keys=panel.keys.filter(known), sales=panel.sales[known], listed=panel.listed[known])
    return panel, cuts.tolist(), np.maximum(panel.sales[:, cuts[0] :], 0.0)


def curves_of(panel, setup, reviews, promoted=None):
    """For each policy, a fill rate and a stock for each of its levels."""
    panel, cuts, demand = reviewed(panel, setup)
    is_whole = (panel.sales == panel.sales.round()).all(axis=1)
    curves = {
        name + suffix: [replay_ours(demand, each, setup, service_level=level, **stock) for level in LEVELS]
        for suffix, each in (("", reviews), (DRIVERS, promoted))
        for name, stock in RULES.items()
        if each
    }
    for name, forecaster in zip(TEXTBOOK, (moving_average, exponential_smoothing), strict=True):
        by_score = textbook_targets(forecaster, panel, cuts, setup)
        rounded = (in_units(each, np.where(is_whole, 1.0, significant_unit(each))) for each in by_score)
        curves[name] = [replay_up_to(demand, targets, setup) for targets in rounded]
    return {name: np.array(outcomes)[:, :2] for name, outcomes in curves.items()}


def service_of(demand, reviews, setup):
    """For each measure: the service and the stock, and then the same by the rule for demand that waits."""
    for measure in MEASURES:
        for unmet in ("lost", "waits"):
            outcome = replay_ours(demand, reviews, setup, measure=measure, service_level=JUDGED, unmet=unmet)
            yield f"{outcome.no_stock_out if measure == 'no_stock_out' else outcome.fill_rate:.1%}, {outcome.stock:.3g}"


def measure(name):
    setup, promoted = SETUPS[name], None
    panel, cuts, demand = reviewed(real_panel(name), setup)
    if setup.has_promotions:
        given, _ = given_in_memory(Config(), panel, {"drivers": FOLDER / f"{name}.drivers.parquet"})
        promoted = reviews_of(panel, cuts, given)
    reviews = reviews_of(panel, cuts)
    return curves_of(panel, setup, reviews, promoted), list(service_of(demand, reviews, setup))


def stock_at(curve, fill_rate=JUDGED):
    """Read off the curve; NaN if it does not reach that far."""
    unserved = -np.log(1 - np.minimum(curve[:, 0], 1 - 1e-9))
    return np.interp(-np.log(1 - fill_rate), unserved, curve[:, 1], left=np.nan, right=np.nan)


def report(curves):
    """A set that has no drivers counts as it is in the columns with them."""
    ours = [name + suffix for suffix in ("", DRIVERS) for name in RULES]
    rows, changes = [], []
    for name, policies in curves.items():
        textbook = [stock_at(policies[rival]) for rival in TEXTBOOK]
        stocks = np.array([stock_at(policies.get(each, policies[each.removesuffix(DRIVERS)])) for each in ours])
        changes.append(stocks / np.nanmin(textbook) - 1)
        compared = (f"{stock:.3g} ({change:+.0%})" for stock, change in zip(stocks, changes[-1], strict=True))
        rows.append([name, *(f"{stock:.3g}" for stock in textbook), *compared])
    rows.append(["Mean", "", "", *(f"{change:+.0%}" for change in np.mean(changes, axis=0))])
    print_table(f"Mean stock at a {JUDGED:.0%} fill rate, in periods of demand", ["Set", *TEXTBOOK, *ours], rows)
    print_table(
        "The fill rate that was reached",
        ["Set", "Policy", *(f"{level:.0%} asked" for level in ASKED)],
        [
            [name, policy, *(f"{policies[policy][LEVELS.index(level), 0]:.1%}" for level in ASKED)]
            for name, policies in curves.items()
            for policy in ours
            if policy in policies
        ],
        labels=2,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETUPS))
    parser.add_argument("--plot", type=Path, help="an SVG file to write")
    arguments = parser.parse_args()
    measured = {name: measure(name) for name in arguments.sets}
    curves = {name: each[0] for name, each in measured.items()}
    report(curves)
    columns = ["Set", *(f"{each}, {unmet}" for each in MEASURES for unmet in ("lost", "waits"))]
    rows = [[name, *each[1]] for name, each in measured.items()]
    print_table(f"Asking for {JUDGED:.0%}: the service that was reached, and the mean stock", columns, rows)
    if arguments.plot:
        arguments.plot.write_text(plot(curves, JUDGED))


if __name__ == "__main__":
    main()
