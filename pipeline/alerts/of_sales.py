"""Alerts from the sales: what they cannot settle, what was set aside, and what has surprised the forecast.

A series gets one at most, the first that applies, since the later ones are its symptoms. Each must be recent, too large
for chance, and large enough to matter in the catalogue. What a message says was sold is taken from the sales as
loaded, and not from a model of them, so that a reader can check it.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.alerts.finding import finding, of_item
from shelfcast.pipeline.cleaning.terms import Cause
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.spelling import about, counted, number
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.forecast.uncertainty.past import Past
from shelfcast.pipeline.models.situations import Situations

LEAST_STAKE = 0.02  # of the mean series' month
LEAST_OPEN_STAKE = 0.002  # the same, where only a person can say whether an item still sells
_OPEN = ["seasonal_or_stopped", "likely_stock_out"]
LEAST_RATIO = 1.5  # between the two figures of a shift, a miss or a move
LEAST_NOISES = 3.0
CHANCE_OF_A_MISS = 0.01  # on either side
RECENT_DAYS = {"gap": 120, "one_off": 92, "shift": 183}
FEWEST_RECENT = 2  # periods
_MONTHS_OF_SELLING = 3


def sales_alerts(
    series: pl.DataFrame, tree: Tree, past: Past, situations: Situations, uncertainty: Uncertainty
) -> pl.DataFrame:
    """`series` is the frame of `standing_of_series`, for the series of the sales."""
    count, calendar = series.height, past.calendar
    rows = series.with_columns(
        **{name: getattr(situations, name)[-1, :count] for name in ("gap", "off_season", "level", "noise", "factor")},
        shifted=situations.shifted[-1, :count],
    )
    rows = _with_surprises(_with_one_offs(rows, situations, calendar), past, uncertainty)
    sales = tree.sales[:count]
    rows = _with_silences(_with_shifts(rows, sales, calendar), sales, calendar).filter(~pl.col("has_end"))
    found = pl.concat(_findings(rows, calendar))
    floor = mean_month(series) * pl.when(pl.col("kind").is_in(_OPEN)).then(LEAST_OPEN_STAKE).otherwise(LEAST_STAKE)
    return found.filter(pl.col("stake") >= floor).unique(SERIES_KEYS, keep="first", maintain_order=True)


def mean_month(series: pl.DataFrame) -> float:
    """What the mean series of the sales sold in a month of the last year, in the money of the ranking."""
    return float((series["last_year"] * series["weight"]).sum()) / 12 / series.filter(pl.col("known") >= 0).height


def _findings(rows: pl.DataFrame, calendar: Calendar) -> Iterator[pl.DataFrame]:
    grain = calendar.grain
    during = "on" if grain == "day" else f"in the {grain} of"
    yield finding(
        rows,
        "seasonal_or_stopped",
        pl.col("off_season") & ~pl.col("sells_on"),
        pl.col("last_year"),
        pl.when(pl.col("is_one_stretch"))
        .then(pl.format(f"It has sold in one season only, last {during} {{}},", "last_sale"))
        .otherwise(pl.format(f"Nearly all its sales came in one season. It last sold {during} {{}},", "last_sale")),
        pl.when(pl.col("planned") > 0)
        .then(pl.format("and is forecast to sell {} again.", about("planned")))
        .otherwise(pl.lit("and nothing is forecast.")),
        "Sales cannot tell whether it returns. If it does, check its plan and set it with `shelfcast adjust`; "
        "if not, give it a `stop` in the item file.",
    )
    yield finding(
        rows,
        "likely_stock_out",
        pl.col("gap").is_between(1, _recent("gap", calendar)) & (pl.col("silence") > 0),
        pl.col("gap") * pl.col("level"),
        pl.format(
            f"Nothing has sold for {{}}, where about {{}} a {grain} is usual.",
            counted("silence", grain),
            about("level"),
        ),
        pl.when("is_stopped").then(pl.lit("It is taken for stopped.")),
        periods=pl.col("gap"),
    )
    yield finding(
        rows,
        "one_off",
        pl.col("aside") > LEAST_NOISES * pl.col("noise"),
        pl.col("aside"),
        pl.format(f"It sold about {{}} more than usual {during} {{}},", about("aside"), "aside_on"),
        "which is taken for a one-off and left out of the forecast. If it will come again, name its cause as a driver, "
        "or add it with `shelfcast adjust`. Give a customer's next such order with --customer-orders, as `extra`.",
        cause=of_item("one_off", pl.col("aside_on")),
    )
    since, before = pl.col("mean_since"), pl.col("mean_before")
    yield finding(
        rows,
        "level_shift",
        _differ(pl.col("factor"), pl.lit(1.0)) & before.is_not_null(),
        (since - before).abs() * pl.col("periods_since"),
        pl.format(
            f"It has sold about {{}} a {grain} since {{}}, against {{}} in {{}},",
            about(since),
            "shifted_on",
            about(before),
            "compared_with",
        ),
        "and the forecast follows. If that will not last, mark those periods with the driver `ignore`.",
        pl.when(pl.col("factor") < 1).then(pl.lit("If it is ending, give it a `stop` in the item file.")),
        cause=of_item("level_shift", since > before),
        periods=pl.col("periods_since"),
    )
    miss = (pl.col("sold") - pl.col("expected")).abs()
    yield finding(
        rows,
        "large_miss",
        pl.col("is_unlikely") & _differ(pl.col("sold"), pl.col("expected")) & (miss > LEAST_NOISES * pl.col("noise")),
        miss,
        pl.format(
            "It sold {} since {}, where the backtest expected {}.",
            number(pl.col("sold").round(2)),
            "since",
            about("expected"),
        ),
        pl.when(pl.col("sold") < pl.col("expected"))
        .then(pl.lit("Check the sales. If it was out of stock, mark that with the driver `in_stock`;"))
        .otherwise(pl.lit("Check the sales. If it will not recur, mark it with the driver `ignore`;")),
        "if it will last, use `shelfcast adjust`.",
        cause=of_item("surprise", pl.col("sold") > pl.col("expected"), pl.col("since")),
    )
    move = (pl.col("now") - pl.col("was")).abs()
    yield finding(
        rows,
        "large_move",
        _differ(pl.col("now"), pl.col("was")) & (move > LEAST_NOISES * pl.col("noise") * pl.col("compared").sqrt()),
        move,
        pl.format(
            "The forecast for the next {} went from {} to {} on the sales since {}.",
            counted("compared", grain),
            about("was"),
            about("now"),
            "since",
        ),
        pl.when("is_stopped").then(pl.lit("It is taken for stopped.")),
        "If you know better, use `shelfcast adjust`.",
        cause=of_item("surprise", pl.col("now") > pl.col("was"), pl.col("since")),
    )


def _differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return pl.max_horizontal(one, other) > LEAST_RATIO * pl.min_horizontal(one, other)


def _recent(what: str, calendar: Calendar) -> int:
    return max(round(RECENT_DAYS[what] / calendar.facts.days), FEWEST_RECENT)


def _dates(calendar: Calendar, periods: Ints) -> pl.Series:
    return pl.Series(calendar.dates_of(np.maximum(periods, 0)))


def _with_shifts(rows: pl.DataFrame, sales: Floats, calendar: Calendar) -> pl.DataFrame:
    """Mean sales since a recent change of level, and just before it.

    Where the season hides the change there, a year before. Null where the sales themselves show it in neither.
    """
    length, year, shifted = calendar.length, calendar.facts.year_length, rows["shifted"].to_numpy()
    recent = np.flatnonzero(shifted >= max(length - _recent("shift", calendar), 1))
    first, running = shifted[recent], np.pad(sales[recent].cumsum(axis=1), ((0, 0), (1, 0)))

    def mean(start: Ints, end: Ints) -> pl.Series:
        total = running[np.arange(len(recent)), end.clip(0)] - running[np.arange(len(recent)), start.clip(0)]
        means = np.full(len(sales), np.nan)
        means[recent] = np.where(start >= 0, total / (end - start), np.nan)
        return pl.Series(means, nan_to_null=True)

    end, span = np.full(len(recent), length), np.clip(length - shifted, 1, np.maximum(shifted, 1))
    rows = rows.with_columns(
        shifted_on=_dates(calendar, shifted),
        periods_since=length - shifted,
        span=span,
        mean_since=mean(first, end),
        just_before=mean(first - span[recent], first),
        year_before=mean(first - year, end - year),
    )
    since = pl.col("mean_since")
    shows = {
        name: _differ(since, pl.col(name)) & ((since > pl.col(name)) == (pl.col("factor") > 1))
        for name in ("just_before", "year_before")
    }
    return rows.with_columns(
        mean_before=pl.when(shows["just_before"]).then("just_before").when(shows["year_before"]).then("year_before"),
        compared_with=pl.when(shows["just_before"])
        .then(pl.format("the {} before", counted("span", calendar.grain)))
        .otherwise(pl.lit("the same time a year before")),
    )


def _with_silences(rows: pl.DataFrame, sales: Floats, calendar: Calendar) -> pl.DataFrame:
    """The periods since the last sale; whether all sales lie within a year; whether it sold in each of three months."""
    sold, month = sales > 0, max(round(30 / calendar.facts.days), 1)
    silence, first = sold[:, ::-1].argmax(axis=1), sold.argmax(axis=1)
    months = [sold[:, -(back + 1) * month : -back * month or None].any(axis=1) for back in range(_MONTHS_OF_SELLING)]
    is_one_stretch = (calendar.length - silence - first < calendar.facts.year_length) & ~np.any(months, axis=0)
    return rows.with_columns(silence=silence, is_one_stretch=is_one_stretch, sells_on=np.all(months, axis=0))


def _with_one_offs(rows: pl.DataFrame, situations: Situations, calendar: Calendar) -> pl.DataFrame:
    """Each series' largest recent one."""
    aside = pl.DataFrame(situations.aside[-1]._asdict()).filter(
        pl.col("cause") == int(Cause.ONE_OFF), pl.col("period") >= calendar.length - _recent("one_off", calendar)
    )
    largest = aside.sort("units", maintain_order=True).unique("node", keep="last")
    largest = largest.select("node", aside="units", aside_on=_dates(calendar, largest["period"].to_numpy()))
    return rows.with_columns(node=pl.int_range(pl.len())).join(largest, on="node", how="left", maintain_order="left")


def _with_surprises(rows: pl.DataFrame, past: Past, uncertainty: Uncertainty) -> pl.DataFrame:
    """Against the backtest's origin before this one. Figures are null where it did not know a series."""
    count, origin = rows.height, max(len(past.cuts) - 2, 0)
    passed = int(past.cuts[-1] - past.cuts[origin])
    compared = max(min(past.learning_steps - passed, _recent("one_off", past.calendar)), 0)
    earlier, is_judged = past.forecast[origin, :count], 0 < passed <= past.forecast.shape[2]
    expected: Floats = earlier[:, :passed].sum(axis=1) if is_judged else np.full(count, np.nan)
    sold = past.sales[:count, past.cuts[origin] :].sum(axis=1)
    demand = uncertainty.over(expected, np.full(count, float(passed)), origin=origin)
    is_unlikely = (sold < demand.quantile(CHANCE_OF_A_MISS)) | (sold > demand.quantile(1 - CHANCE_OF_A_MISS))
    figures = {
        "expected": expected,
        "sold": sold,
        "was": np.where(expected > 0, earlier[:, passed : passed + compared].sum(axis=1), np.nan),
        "now": past.forecast[-1, :count, :compared].sum(axis=1),
    }
    return rows.with_columns(
        *(pl.Series(name, each, nan_to_null=True) for name, each in figures.items()),
        is_unlikely=is_unlikely & (expected > 0),
        compared=compared,
        since=past.calendar.date_of(int(past.cuts[origin])),
    )
