"""The models that carry most of the recommended forecast. All work on the restated sales."""

from collections.abc import Callable

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.contract import Family, Fit, History, Model
from shelfcast.pipeline.models import smoothers
from shelfcast.pipeline.models.adaptive import CONSTANTS
from shelfcast.pipeline.models.intermittent import croston_sba, tsb
from shelfcast.pipeline.models.last_year import last_year, year_on_year
from shelfcast.pipeline.models.order_rate import order_rate
from shelfcast.pipeline.models.winters import winters_additive, winters_multiplicative
from shelfcast.pipeline.seasons.pattern import pattern_of

_SEASONS = {
    "steady": ("", "with a season shared with the line"),
    "recent": ("_recent", "with a shared season from recent years"),
    "no_year": ("_no_year", "with no yearly season"),
}


def _under(smoother: Callable[[History, Floats], Fit], words: str, constants: int, *seasons: str) -> list[Model]:
    """A smoother under each of some of the `Pattern`'s seasons."""

    def model(season: str) -> Model:
        def fit(history: History) -> Fit:
            factors = getattr(history.block.shared(pattern_of), season)[history.rows]
            return _on_restated(lambda restated: smoother(restated, factors))(history)

        suffix, how = _SEASONS[season]
        family: Family = "base" if season == "no_year" else "seasonal"
        return Model(smoother.__name__ + suffix, f"{words}, {how}", fit, CONSTANTS[:constants], family)

    return [model(season) for season in seasons]


def _on_restated(model: Callable[[History], Fit]) -> Callable[[History], Fit]:
    def fit(history: History) -> Fit:
        reading, rows = history.block.shared(pattern_of).reading, history.rows
        return model(reading.restated.part(rows)).times(reading.changes.path[rows])

    return fit


def _on_ordinary_days(name: str, words: str, model: Callable[[History], Fit], constants: tuple[str, ...]) -> Model:
    """A model with a season of its own, which sees no calendar effects. They are put back afterwards."""

    def fit(history: History) -> Fit:
        pattern, rows = history.block.shared(pattern_of), history.rows
        return model(pattern.ordinary.part(rows)).times(pattern.effects[rows] * pattern.reading.changes.path[rows])

    return Model(name, f"{words}, adjusted for one-offs and the calendar", fit, constants, "seasonal")


def _parent_share(history: History) -> Fit:
    steady = history.block.shared(pattern_of).steady
    return _on_restated(lambda restated: smoothers.parent_share(restated, steady))(history)


def _order_rate(history: History) -> Fit:
    return Fit._make(each[history.rows] for each in history.block.shared(_order_rates))


def _order_rates(block: History) -> Fit:
    pattern = block.shared(pattern_of)
    return order_rate(pattern.reading.restated, pattern.steady, pattern.reading.course)


_SHARE = "A smoothed share of the item, line or total above"
_WINTERS = ("alpha", "beta", "gamma")

MODELS = (
    *_under(smoothers.damped_trend, "A level and a trend that fades", 3, "steady", "recent", "no_year"),
    *_under(smoothers.theta, "A level that drifts at half the long-run slope", 1, "steady", "recent"),
    *_under(smoothers.reverting, "A level to which sales return", 5, "steady", "recent", "no_year"),
    *_under(smoothers.drift, "A long-run slope to which sales return", 5, "steady", "recent"),
    *_under(smoothers.slow_level, "The level of about the last year", 1, "recent", "no_year"),
    *_under(smoothers.quick_level, "The level of the last few periods", 1, "recent"),
    Model("parent_share", f"{_SHARE}, {_SEASONS['steady'][1]}", _parent_share, CONSTANTS, "seasonal"),
    _on_ordinary_days("last_year", "Last year's sales", last_year, ()),
    _on_ordinary_days("year_on_year", "Last year's sales times recent growth", year_on_year, CONSTANTS),
    _on_ordinary_days(
        "winters_additive_adjusted", "Winters' model with a season that adds", winters_additive, _WINTERS
    ),
    _on_ordinary_days(
        "winters_multiplicative_adjusted",
        "Winters' model with a season that multiplies",
        winters_multiplicative,
        _WINTERS,
    ),
    Model("order_rate", "A lumpy seller's units over the time in which they sold", _order_rate, ("alpha",), "seasonal"),
    Model("croston_sba", "The size of a sale over the time between sales", _on_restated(croston_sba), ("alpha",)),
    Model("tsb", "The size of a sale times the chance of one", _on_restated(tsb), ("alpha", "beta")),
)
