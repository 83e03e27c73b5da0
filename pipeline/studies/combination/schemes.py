"""Every combination scheme, by name. A scheme is a function from the members' record to their weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from shelfcast.pipeline.core.names import require_known
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.combination import inverse_loss, simple
from shelfcast.pipeline.studies.combination.regression import RegressionForm, l1, ols
from shelfcast.pipeline.studies.combination.weights import Weights
from shelfcast.pipeline.studies.top_down.proportions import METHODS

YARDSTICK = "SA"
_FORMS = {
    RegressionForm.PLAIN: "",
    RegressionForm.SUM_TO_ONE: ", with weights that sum to one",
    RegressionForm.INTERCEPT: ", with an intercept",
}


@dataclass(frozen=True)
class Scheme:
    description: str
    weigh: Callable[..., Weights]
    by_step: bool = False
    has_intercept: bool = False
    sums_to_one: bool = True
    is_costly: bool = False
    """Its weights at past origins are worth carrying."""
    resumes: bool = False
    """It also takes the `basis` that it gave for the origin before."""


def _regression(loss: Callable[..., Weights], form: RegressionForm, recent: bool) -> Scheme:
    fit = "Least squares" if loss is ols else "Least absolute deviation"
    description = f"{fit} over {'the last 10 periods' if recent else 'the whole backtest'}{_FORMS[form]}"
    weigh = partial(loss, form=form, recent=recent)
    return Scheme(
        description,
        weigh,
        has_intercept=form is RegressionForm.INTERCEPT,
        sums_to_one=form is RegressionForm.SUM_TO_ONE,
        is_costly=True,
        resumes=loss is l1,
    )


SCHEMES: dict[str, Scheme] = {
    "SA": Scheme("The mean of the members", simple.simple_average),
    "SM": Scheme("The median of the members", simple.simple_median, by_step=True),
    "SR": Scheme("Midway between the lowest and the highest member", simple.simple_range, by_step=True),
    "Rank": Scheme("Weights inverse to the ranks of the errors in the last 10 periods", inverse_loss.rank),
    "RQua": Scheme("As Rank, with ranks to the fourth power", inverse_loss.rank_to_the_fourth),
    "RHist": Scheme("As Rank, over the whole backtest", inverse_loss.rank_over_history),
    "R0.5": Scheme("The mean of Rank's weights and its own at the origin before", inverse_loss.smoothed_rank),
    "cmse": Scheme("Weights inverse to the squared error in the last 10 periods", inverse_loss.inverse_mse),
    "cmad": Scheme("Weights inverse to the absolute error in the last 10 periods", inverse_loss.inverse_mad),
    "OLS": _regression(ols, RegressionForm.PLAIN, recent=True),
    "OLS/1": _regression(ols, RegressionForm.SUM_TO_ONE, recent=True),
    "OLS/I": _regression(ols, RegressionForm.INTERCEPT, recent=True),
    "OLS/H": _regression(ols, RegressionForm.PLAIN, recent=False),
    "OLS/1H": _regression(ols, RegressionForm.SUM_TO_ONE, recent=False),
    "OLS/IH": _regression(ols, RegressionForm.INTERCEPT, recent=False),
    "L1": _regression(l1, RegressionForm.PLAIN, recent=True),
    "L1/1": _regression(l1, RegressionForm.SUM_TO_ONE, recent=True),
    "L1/I": _regression(l1, RegressionForm.INTERCEPT, recent=True),
    "L1/H": _regression(l1, RegressionForm.PLAIN, recent=False),
    "L1/1H": _regression(l1, RegressionForm.SUM_TO_ONE, recent=False),
    "L1/IH": _regression(l1, RegressionForm.INTERCEPT, recent=False),
}


def schemes_for(settings: Settings) -> tuple[str, ...]:
    """The schemes to run, in registry order. SA is always one, since the others are measured against it."""
    chosen = settings.combination.schemes or SCHEMES
    require_known(chosen, SCHEMES, "combination schemes")
    members_for(settings)
    return tuple(name for name in SCHEMES if name in chosen or name == YARDSTICK)


def members_for(settings: Settings) -> tuple[str, ...]:
    """In registry order and once each, so that how the settings list them changes nothing."""
    known = [*MODELS, *METHODS]
    require_known(settings.combination.members, known, "combination members")
    return tuple(name for name in known if name in settings.combination.members)
