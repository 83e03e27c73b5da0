"""What each ingredient of the blend gains, on every real set and on many origins, as Markdown.

    python -m benchmarks.ablations

Most ingredients have no setting, since nobody should switch them off, so they are patched. The fits are shared.
"""

import runpy
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks.real_sets import GRAIN_OF, HORIZON, real_panel
from benchmarks.yardstick import YARDSTICK, geometric_mean, print_header, print_row
from shelfcast.pipeline.core.execution import MemoryCache
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.blend import members, recommend
from shelfcast.pipeline.forecast.learner import learning

MOST_SERIES = 500
ORIGINS = {"day": 32, "week": 48, "month": 40, "quarter": 30}
DROPPED = {
    "drift": 0.5,
    "slow_level_recent": 0.5,
    "winters_additive_adjusted": 0.5,
    "damped_trend_no_year": 0.2,
}


def with_members(prior):
    return patch.dict(members.PRIOR, prior, clear=True)


def without_errors():
    """With no sales to compare with, the weights are the prior's, drawn towards the consensus."""
    trial = recommend.Trial
    return patch.object(recommend, "Trial", lambda forecast, actual, *rest: trial(forecast, actual * np.nan, *rest))


def without_learner():
    return patch.object(learning, "FEWEST_SERIES", np.inf)


def one_model():
    return patch.object(recommend, "members_of", lambda *given: members.Members(("damped_trend",), np.ones(1)))


CHANGES = {
    "`damped_trend` alone": ({}, [one_model, without_learner]),
    "No learner": ({}, [without_learner]),
    "No learning of weights": ({}, [without_errors]),
    "Bottom-up": ({"reconciliation": "bottom_up"}, []),
    "Top-down": ({"reconciliation": "top_down"}, []),
    "Four more models and `F`": ({"methods": ["F"]}, [lambda: with_members(members.PRIOR | DROPPED)]),
}


def thinned(panel):
    rows = np.arange(0, len(panel.keys), -(-len(panel.keys) // MOST_SERIES))
    return Panel(panel.calendar, panel.keys[rows], panel.sales[rows], panel.listed[rows])


def scores(study, scorer):
    """The yardstick's score at each origin that has a horizon of sales after it, once a third have been learnt from."""
    tree, cuts, grain = study["tree"], study["backtest"].cuts, study.calendar.grain
    horizon, forecast = HORIZON[grain], np.nan_to_num(study["recommended"].forecast)
    levels = (np.arange(tree.series_count), tree.rows_at(Level.LINE), tree.rows_at(Level.TOTAL))

    def score(origin, cut, rows):
        past, actual = tree.sales[rows, :cut], tree.sales[rows, cut : cut + horizon]
        return scorer["weighted_rmsse"](past, actual, forecast[origin, rows, :horizon], scorer["GRAINS"][grain][3])

    scored = [
        each for each in enumerate(cuts) if 3 * each[0] >= len(cuts) and each[1] + horizon <= study.calendar.length
    ]
    return [np.mean([score(origin, cut, rows) for rows in levels]) for origin, cut in scored]


def of_set(name, scorer):
    """The number of origins, the default's score, and each change's over that."""
    panel, keeper = thinned(real_panel(name)), Keeper()

    def under(settings, patches):
        with ExitStack() as stack:
            for each in patches:
                stack.enter_context(each())
            stack.enter_context(patch.dict(keeper._caches, tree_blend=MemoryCache()))  # no key knows of a patch
            window = {"origins": ORIGINS[GRAIN_OF[name]]}
            return scores(Evaluation(panel, Settings(backtest=window, **settings), keeper=keeper), scorer)

    usual = under({}, [])
    return len(usual), np.mean(usual), *(np.mean(under(*change)) / np.mean(usual) for change in CHANGES.values())


if __name__ == "__main__":
    scorer = runpy.run_path(str(YARDSTICK / "score.py"))
    counts, usual, *changed = zip(*(of_set(name, scorer) for name in GRAIN_OF), strict=True)
    print_header("", *GRAIN_OF, "Mean", "With one set left out")
    print_row("Origins", *map(str, counts), "", "")
    print_row("Score", *usual, "", "")
    for change, ratios in zip(CHANGES, changed, strict=True):
        means = [geometric_mean(np.delete(ratios, left_out)) for left_out in range(len(ratios))]
        print_row(change, *ratios, geometric_mean(ratios), f"{min(means):.3f} to {max(means):.3f}")
