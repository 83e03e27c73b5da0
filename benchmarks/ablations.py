"""What each ingredient of the blend and each special rule gains, on every real set and on many origins, as Markdown.

    python -m benchmarks.ablations                    all four tables
    python -m benchmarks.ablations cleaning errors    some of ingredients, cleaning, blend and errors

Most have no setting, since nobody should switch them off, so they are patched. The fits are shared where they can be.
"""

import argparse
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from benchmarks.real_sets import GRAIN_OF, real_panel, thinned
from benchmarks.rule_ablations import ORIGINS, STALE, Trial, forecast_errors, print_rules
from benchmarks.yardstick import geometric_mean, print_header, print_row
from shelfcast.pipeline.forecast.blend import members, recommend
from shelfcast.pipeline.forecast.learner import learning

MOST_SERIES = 500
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


def of_set(name):
    """The number of origins, the default's score, and each change's over that."""
    trial = Trial(thinned(real_panel(name), MOST_SERIES), origins=ORIGINS[GRAIN_OF[name]])

    def under(settings, patches):
        with ExitStack() as stack:
            for each in patches:
                stack.enter_context(each())
            return trial.scored(forecast_errors, STALE["blend"], **settings)

    usual = trial.scored(forecast_errors, stale=())
    return len(usual), np.mean(usual), *(np.mean(under(*change)) / np.mean(usual) for change in CHANGES.values())


def print_ingredients():
    counts, usual, *changed = zip(*map(of_set, GRAIN_OF), strict=True)
    print_header("", *GRAIN_OF, "Mean", "With one set left out")
    print_row("Origins", *map(str, counts), "", "")
    print_row("Score", *usual, "", "")
    for change, ratios in zip(CHANGES, changed, strict=True):
        means = [geometric_mean(np.delete(ratios, left_out)) for left_out in range(len(ratios))]
        print_row(change, *ratios, geometric_mean(ratios), f"{min(means):.3f} to {max(means):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["ingredients", *STALE])
    for part in parser.parse_args().parts:
        print_ingredients() if part == "ingredients" else print_rules(part)
        print()
