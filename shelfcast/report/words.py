"""Numbers, periods and methods as a planner would say them."""

from datetime import date

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.combination.schemes import SCHEMES
from shelfcast.pipeline.studies.top_down.methods import REGISTRY
from shelfcast.report.source import Source

BILLION = 1e9
NOTHING = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
LEVELS = {"item_location": "Items by location", "item": "Items", "line": "Lines", "total": "Total"}
FAMILIES = {
    "recommended": "The forecast in this report",
    "benchmark": "Naive forecasts",
    "base": "Models without a season",
    "seasonal": "Seasonal models",
    "top_down": "Line forecast split by shares",
    "combination": "Combinations of models",
}
METHODS = {
    "recommended": "A blend of the methods that suit each series, made to add up",
    "learner": "Boosted trees that have learnt from every series of the catalogue",
    **{name: model.description for name, model in MODELS.items()},
    **{name: f"The line's forecast, split by t{method.description[1:]}" for name, method in REGISTRY.items()},
    **{name: scheme.description for name, scheme in SCHEMES.items()},
}


def amount(value: float | None) -> str:
    if value is None:
        return NOTHING
    if abs(value) >= 10 * BILLION:
        return f"{value / BILLION:,.1f} billion"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6):.3g}"


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{share:.1%}".replace(".0%", "%")


def change(share: float | None) -> str:
    if share is None:
        return NOTHING
    return f"{share:+,.0%}".replace("-", MINUS) if round(100 * share) else "0%"


def miss(share: float | None) -> str:
    """A forecast over its sales, less one."""
    if share is None:
        return NOTHING
    size = f"{abs(share):,.1%}" if abs(share) < 1 else f"{abs(share):,.0%}"
    return "on the mark" if size == "0.0%" else f"{size} too {'high' if share > 0 else 'low'}"


def signed(value: float) -> str:
    return f"{'+' if value > 0 else MINUS}{amount(abs(value))}"


def day_name(day: date | None) -> str:
    return NOTHING if day is None else f"{day.day} {day:%b} {day.year}"


def naive_name(season: int, calendar: Calendar) -> str:
    """What a naive forecast repeats."""
    if season == 1:
        return f"the {calendar.grain} before"
    return "the same day last week" if calendar.grain == "day" else f"the same {calendar.grain} last year"


def against_naive(ratio: float | None) -> str:
    """A ratio of errors, in words."""
    if ratio is None:
        return NOTHING
    if not round(100 * (ratio - 1)):
        return "the same"
    return f"{ratio:,.1f} times" if ratio >= 2 else f"{abs(ratio - 1):.0%} {'smaller' if ratio < 1 else 'larger'}"


def period_name(day: date, calendar: Calendar) -> str:
    grain = calendar.grain
    if grain != "week" and (label := calendar.label(day)):
        return label
    if grain == "year":
        return str(day.year)
    if grain == "quarter":
        return f"Q{(day.month + 2) // 3} {day.year}"
    return f"{day:%b} {day.year}" if grain == "month" else day_name(day)


def period_phrase(day: date, calendar: Calendar) -> str:
    """For use in a sentence."""
    return "the week of " * (calendar.grain == "week") + period_name(day, calendar)


def comparison(source: Source) -> str | None:
    """The sales that a change is measured against."""
    lag = source.comparison_lag
    if lag is None:
        return None
    if lag % source.year:
        return f"the last {source.calendar.grain}" if lag == 1 else f"the last {lag} {source.calendar.grain}s"
    return "a year earlier" if lag == source.year else f"{lag // source.year} years earlier"
