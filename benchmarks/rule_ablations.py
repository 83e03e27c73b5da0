"""What each rule of a stage gains, on real sets and on the generated situations. `benchmarks.ablations` runs it."""

import runpy
from collections import Counter

import numpy as np
import polars as pl

from benchmarks.awkward_sales import added_up
from benchmarks.real_sets import GRAIN_OF, HORIZON, last_periods, real_panel, thinned
from benchmarks.service_levels import LEAD_TIME, LEVELS
from benchmarks.situation_kinds import GRAINS, KINDS
from benchmarks.situations import cases, catalogues
from benchmarks.switches import SWITCHES
from benchmarks.yardstick import YARDSTICK, geometric_mean, print_header, print_row
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.evaluation import Evaluation, Keeper

STALE = {"cleaning": ("member_cache", "tree_blend"), "blend": ("tree_blend",), "errors": ()}  # no key knows of a patch
ORIGINS = {"day": 32, "week": 48, "month": 40, "quarter": 30, "year": 8}
REFITTED = {"day": (12, 29), "week": (18, 4), "month": (18, 2), "quarter": (15, 2), "year": (8, 1)}  # and their spacing
SEEDS = range(10, 14)  # not those that the rules were developed on
PROBABILITIES = np.array([0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975])


class Trial:
    """Sales, and the fits that all its variants share."""

    def __init__(self, panel, **backtest):
        self.panel, self.backtest, self.keeper = panel, backtest, Keeper()

    def scored(self, score, stale, **settings):
        """The `stale` caches are empty for this once."""
        keeper = Keeper() if stale else self.keeper
        keeper._caches = {name: cache for name, cache in self.keeper._caches.items() if name not in stale}
        return score(Evaluation(self.panel, Settings(backtest=self.backtest, **settings), keeper=keeper))


def judged_origins(study, steps):
    """Those with so many periods of sales after them, once a third have been learnt from."""
    cuts = study["backtest"].cuts
    return [(at, cut) for at, cut in enumerate(cuts) if 3 * at >= len(cuts) and cut + steps <= study.calendar.length]


def forecast_errors(study):
    """The yardstick's score at each origin."""
    weighted_rmsse = runpy.run_path(str(YARDSTICK / "score.py"))["weighted_rmsse"]
    tree, grain, forecast = study["tree"], study.calendar.grain, np.nan_to_num(study["recommended"].forecast)
    horizon, look_back = HORIZON.get(grain, 2), {"day": 28, "week": 13}.get(grain, study.calendar.facts.year_length)
    levels = (np.arange(tree.series_count), tree.rows_at(Level.LINE), tree.rows_at(Level.TOTAL))

    def score(origin, cut, rows):
        past, actual = tree.sales[rows, :cut], tree.sales[rows, cut : cut + horizon]
        return weighted_rmsse(past, actual, forecast[origin, rows, :horizon], look_back)

    return [np.mean([score(origin, cut, rows) for rows in levels]) for origin, cut in judged_origins(study, horizon)]


def _pinball(demand, sold, probabilities):
    short = sold - np.array([demand.quantile(each) for each in probabilities])
    return np.maximum(probabilities[:, None] * short, (probabilities[:, None] - 1) * short).mean(axis=0)


def real_scores(study):
    """The forecast's error, the losses of lead-time quantiles and of each step's, and the service when 95% is asked."""
    tree, uncertainty, grain = study["tree"], study["uncertainty"], study.calendar.grain
    horizon, lead_time = HORIZON.get(grain, 2), LEAD_TIME.get(grain, 1)
    scale = np.maximum(np.abs(np.diff(tree.sales)).sum(axis=1) / np.maximum(tree.calendar.length - tree.start, 1), 1e-9)
    stock, steps, served = 0.0, 0.0, []
    for origin, cut in judged_origins(study, horizon):
        rows = np.flatnonzero(tree.first_sale[: tree.series_count] < cut)
        expected, sold = study["past"].forecast[origin, rows, :horizon], tree.sales[rows, cut : cut + horizon].clip(0)
        spans, demanded = np.full(len(rows), float(lead_time)), sold[:, :lead_time].sum(axis=1)
        demand = uncertainty.over(expected[:, :lead_time].sum(axis=1), spans, rows=rows, origin=origin)
        stock += _pinball(demand, demanded, LEVELS).sum()
        served.extend((demanded <= demand.quantile(0.95))[uncertainty.habits.sold_lately[origin, rows]])
        (each_step,) = uncertainty.each_step(expected, rows, origin)
        steps += (_pinball(each_step, sold.ravel(), PROBABILITIES) / np.repeat(scale[rows], horizon)).sum()
    return np.mean(forecast_errors(study)), stock, steps, np.mean(served)


def real_trials(stage):
    """A rule of cleaning needs every model refitted, so it gets fewer series, and fewer origins further apart."""
    most = {name: (120 if stage == "cleaning" else 300) // (1 + (grain == "day")) for name, grain in GRAIN_OF.items()}
    panels = {name: last_periods(thinned(real_panel(name), most[name]), 1200) for name in GRAIN_OF}
    panels |= {f"{name}, 3 years": last_periods(panels[name], 36) for name in ("pbs", "stallion")}
    panels |= {f"{name} by year": added_up(panels[name], "year") for name in ("pbs", "tourism")}
    for name, panel in panels.items():
        origins, spacing = REFITTED[panel.calendar.grain]
        window = {"origins": origins, "spacing": spacing}
        yield name, Trial(panel, **window if stage == "cleaning" else {"origins": ORIGINS[panel.calendar.grain]})


class Bench:
    def __init__(self, stage):
        window = {"origins": 8} if stage == "cleaning" else {}
        self.real = dict(real_trials(stage))
        self.generated = {each: Trial(each.panel, **window) for each in catalogues(KINDS, GRAINS, ["catalogue"], SEEDS)}

    def results(self, stale=()):
        """Set by score, and the generated cases."""
        real = np.array([trial.scored(real_scores, stale) for trial in self.real.values()])
        rows = (
            trial.scored(lambda study, each=each: list(cases(each, study)), stale)
            for each, trial in self.generated.items()
        )
        return real, pl.DataFrame([row for some in rows for row in some])


def with_sets_left_out(ratios):
    means = [geometric_mean(np.delete(ratios, left_out)) for left_out in range(len(ratios))]
    return f"{geometric_mean(ratios):.3f} ({min(means):.3f} to {max(means):.3f})"


def _failures(rows):
    return Counter(rows.filter(~pl.col("forecast"))["kind"]) + Counter(rows.filter(~pl.col("reorder_point"))["kind"])


def print_rules(stage):
    bench = Bench(stage)
    usual, usual_cases = bench.results()
    measures = {"Stock": 1, "Quantiles": 2} if stage == "errors" else {"Forecast": 0, "Stock": 1}
    print_header("Without", *measures, "Worst set", "Service", "More failures", "Mostly in")
    for name, switch in SWITCHES[stage].items():
        with switch():
            scores, rows = bench.results(STALE[stage])
        ratios, more = (scores / usual)[:, list(measures.values())].T, _failures(rows) - _failures(usual_cases)
        worst = f"{ratios[0].max():.3f}, {list(bench.real)[ratios[0].argmax()]}" if ratios[0].max() > 1.0005 else ""
        failures = f"{_failures(rows).total() - _failures(usual_cases).total():+}"
        mostly = ", ".join(kind for kind, count in more.most_common(2) if count > 1)
        print_row(f"`{name}`", *map(with_sets_left_out, ratios), worst, f"{scores[:, 3].mean():.1%}", failures, mostly)
    failed = _failures(usual_cases).total()
    print(f"\nWith every rule the service is {usual[:, 3].mean():.1%}, and {failed} of {2 * len(usual_cases)} fail.")
