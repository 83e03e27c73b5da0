"""A line's verdict, and one sentence on it along Gross & Sohl's three-level guide."""

from math import isnan
from typing import NamedTuple

from shelfcast.pipeline.studies.top_down.stability import STEADY_VARIATION
from shelfcast.pipeline.studies.top_down.verdict import SMALLEST_DIFFERENCE, Verdict

ACCURATE = 0.6  # of forecasts within 20%: the least that the paper calls accurate
BIASED = 0.10
MANY_DRIFT = 1 / 3
HARD = 0.25  # errors, as a fraction of sales
EXACT = 1e-4


class LineFindings(NamedTuple):
    """What is known of one line. NaN is unknown."""

    series: int
    has_sales: bool
    method: str
    forced: bool
    testable: bool
    knew_seasons: bool
    """Whether the scored origins had enough history for seasonal models."""
    top_down_wins: bool
    bottom_up_wins: bool
    relative_differential: float
    within_20_percent: float
    bias: float
    drifting: float
    """The part of the line that is held by series whose shares drift."""
    variation: float
    own_error: float
    """The own models' RMSE over sales, both weighted by share."""


def judge(line: LineFindings) -> tuple[Verdict, str]:
    if line.forced:
        return Verdict.TOP_DOWN, _with_guide(_forced(line), line)
    if not line.has_sales:
        return Verdict.ABOUT_EQUAL, "The line has no recent sales, so there is nothing to split."
    if line.series == 1:
        return Verdict.ABOUT_EQUAL, "The line has only one series, so forecasting the line is forecasting its item."
    if not line.testable:
        return Verdict.ABOUT_EQUAL, "The line has too few past forecasts to tell top-down from bottom-up."
    if _is_doubtful(line):
        doubt = "but the history is too short to test seasonal models and the shares point the other way"
        return Verdict.ABOUT_EQUAL, _with_guide(f"The best split, {_best(line)}, {doubt}", line)
    if line.top_down_wins:
        return Verdict.TOP_DOWN, _with_guide(f"The best split, {_best(line)}, beyond what chance explains", line)
    if line.bottom_up_wins:
        return Verdict.BOTTOM_UP, _with_guide(f"Even the best split, {_best(line)}", line)
    finding = f"The two are about equal, as the best split, {_best(line)}, which is within noise"
    return Verdict.ABOUT_EQUAL, _with_guide(finding, line)


def _is_doubtful(line: LineFindings) -> bool:
    """A season that no model could learn passes for a trend, and can mislead either side at every origin."""
    against_the_shares = line.top_down_wins if line.drifting >= MANY_DRIFT else line.bottom_up_wins
    return against_the_shares and not line.knew_seasons


def _forced(line: LineFindings) -> str:
    setting = f"The settings split this line by method {line.method}"
    return f"{setting}, which gives {_difference(line)} the items' own models" if line.testable else setting


def _best(line: LineFindings) -> str:
    return f"method {line.method}, gives {_difference(line)} the items' own models"


def _difference(line: LineFindings) -> str:
    relative = line.relative_differential
    if line.bottom_up_wins and not relative < 1:
        return "over twice the error of"
    if isnan(relative) or abs(relative) < SMALLEST_DIFFERENCE or (line.own_error < EXACT and not line.top_down_wins):
        return "much the same error as"
    return f"{abs(relative):.0%} {'less' if relative < 0 else 'more'} error than"


def _with_guide(finding: str, line: LineFindings) -> str:
    levels = [words for words in (_line_forecast(line), _shares(line), _items(line)) if words]
    return f"{finding}: {'; '.join(levels)}." if levels else f"{finding}."


def _line_forecast(line: LineFindings) -> str | None:
    if isnan(line.within_20_percent):
        return None
    quality = "accurate" if round(line.within_20_percent, 2) >= ACCURATE else "inaccurate"
    words = f"the line forecast is {quality} (within 20% of sales {line.within_20_percent:.0%} of the time)"
    if abs(line.bias) < BIASED:
        return words
    return f"{words} and runs {abs(line.bias):.0%} too {'high' if line.bias > 0 else 'low'}"


def _shares(line: LineFindings) -> str | None:
    if isnan(line.variation):
        return None
    if line.drifting >= MANY_DRIFT:
        return f"shares drift for items that make up {line.drifting:.0%} of the line"
    if line.variation > STEADY_VARIATION:
        return f"the big items' shares are noisy (they vary by {line.variation:.0%}) but show little drift"
    return "the big items' shares are steady"


def _items(line: LineFindings) -> str | None:
    if isnan(line.own_error):
        return None
    quality = "hard" if line.own_error > HARD else "easy"
    return f"the items are {quality} to forecast alone (errors of {line.own_error:.0%} of sales)"
