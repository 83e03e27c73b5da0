"""Bias on lumpy sales, and accuracy on short histories and on yearly sales, as Markdown.

    python -m benchmarks.awkward_sales               all three
    python -m benchmarks.awkward_sales short yearly  some

AutoETS is compared where statsforecast is installed.
"""

import argparse
import runpy
from datetime import date
from importlib.util import find_spec

import numpy as np
import polars as pl

from benchmarks.real_sets import FOLDER, HORIZON, last_periods, real_panel
from benchmarks.yardstick import YARDSTICK, geometric_mean, print_header, print_row
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.history import build_panel
from shelfcast.reading import read_file

RAW = {"cars": "norway_new_car_sales_by_model.csv", "bakery": "Bakery sales.csv.zip", "wine": "Comercio.csv"}
SHORT_SETS = ("pbs", "stallion", "cars", "pasta", "frat", "bakery_chain")
SHORT_MONTHS = (20, 23, 26, 30)
YEARLY_SETS = ("wine", "pbs", "tourism", "cars")
MOST_SERIES = 400


def panel_named(name):
    if name not in RAW:
        return real_panel(name)
    file = read_file(FOLDER / "raw" / RAW[name])
    return build_panel(file.rows, file.grain)[0]


def added_up(panel, grain):
    """To whole longer periods, by the day. A large set is thinned."""
    rows, edges = slice(None, None, 1 + len(panel.sales) // MOST_SERIES), panel.calendar.dates(1)
    calendar = Calendar(grain, date(1970, 1, 1), 0)
    first = calendar.index_of((edges[0] - 1).item()) + 1
    calendar = Calendar(grain, calendar.date_of(first), calendar.index_of(edges[-1].item()) - first)
    so_far = np.pad(panel.sales[rows].cumsum(axis=1), ((0, 0), (1, 0)))
    sales = np.diff([np.interp(calendar.dates(1).astype(int), edges.astype(int), each) for each in so_far])
    return Panel(calendar, panel.keys[rows], sales, (sales != 0).argmax(axis=1))


def order_lines(items, orders, seed=0):
    """Three years of days. `orders` is the mean item's number in a year; some get many more, and sizes vary widely."""
    random, calendar = np.random.default_rng(seed), Calendar("day", date(2022, 1, 3), 1092)
    rate = orders / 365 * random.gamma(2, 0.5, (items, 1)) * np.resize([1.3, 1.2, 1.2, 1.2, 1.1, 0.5, 0.5], 1092)
    sizes = np.ceil(random.lognormal(1.5, 0.6, (items, 1)) * random.lognormal(0, 0.8, rate.shape))
    sales = (random.random(rate.shape) < rate) * sizes
    keys = pl.DataFrame({"line": [f"line {each * 5 // items}" for each in range(items)]}).with_columns(
        item=pl.int_range(pl.len()).cast(pl.String).str.zfill(4),
        **dict.fromkeys(("location", "seasonal_group"), pl.lit(None, pl.String)),
    )
    sold = sales.any(axis=1)
    return Panel(calendar, keys.filter(sold), sales[sold], (sales[sold] != 0).argmax(axis=1))


def shelfcast_forecast(known, horizon, keeper=None):
    return Evaluation(known, Settings(), keeper=keeper)["recommended"].forecast[-1, : len(known.sales), :horizon]


def naive(known, horizon):
    return np.repeat(known.sales[:, -1:], horizon, axis=1)


def auto_ets(known, horizon):
    from statsforecast.models import AutoETS

    def one(series):
        model = AutoETS(season_length=known.calendar.facts.season_length)
        return model.forecast(series, horizon)["mean"] if len(series) > 6 else np.full(horizon, series[-1])

    return np.maximum([one(series[start:]) for series, start in zip(known.sales, known.start, strict=True)], 0.0)


def scores(panel, horizon, method):
    """The yardstick's measure for series, lines and the total, over the panel's last periods. Then units, likewise."""
    scorer, cut = runpy.run_path(str(YARDSTICK / "score.py")), panel.calendar.length - horizon
    forecast = np.zeros((len(panel.sales), horizon))
    forecast[panel.listed < cut] = method(panel.until(cut), horizon)
    levels = scorer["Panel"](None, None, None, None, panel.keys["line"].rank("dense").to_numpy() - 1).levels
    pairs = zip(levels(panel.sales).values(), levels(forecast).values(), strict=True)
    year = panel.calendar.facts.year_length
    errors = [scorer["weighted_rmsse"](sold[:, :cut], sold[:, cut:], made, year) for sold, made in pairs]
    return [*errors, forecast.sum(), panel.sales[panel.listed < cut, cut:].sum()]


def short_cuts(name):
    """Each length ends at up to three dates, 17 months apart so that the season differs."""
    panel = added_up(panel_named(name), "month")
    for place, months in enumerate(SHORT_MONTHS):
        length = months + HORIZON["month"]
        for end in range(panel.calendar.length - 2 * (len(SHORT_MONTHS) - 1 - place), length - 1, -17)[:3]:
            yield last_periods(panel.until(end), length)


def yearly_cuts(name):
    panel = added_up(panel_named(name), "year")
    return [panel.until(end) for end in range(panel.calendar.length, 7, -1)[:8]]


def compare(names, cuts_of, horizon):
    peers = {"Naive": naive} | ({"AutoETS": auto_ets} if find_spec("statsforecast") else {})
    print_header("Set", "Cuts", *peers, "Shelfcast", *(f"Over {each}" for each in peers), "The total alone", "Units")
    ratios = []
    for name in names:
        cuts = list(cuts_of(name))
        *others, ours = (
            np.mean([scores(cut, horizon, method) for cut in cuts], axis=0)
            for method in (*peers.values(), shelfcast_forecast)
        )
        overall = [each[:3].mean() for each in others]
        ratios.append([*(ours[:3].mean() / each for each in overall), ours[2] / others[-1][2]])
        print_row(name, str(len(cuts)), *overall, ours[:3].mean(), *ratios[-1], ours[3] / ours[4])
    print_row("Mean", *[""] * (len(peers) + 2), *map(geometric_mean, np.transpose(ratios)), "")


def lumpy():
    """Items that an origin did not know yet are left out."""
    print_header("Set", "Empty periods", "Forecast over sales, at each origin", "In all")
    sets = {f"{items} items, {orders} orders a year": order_lines(items, orders) for items, orders in _ORDER_LINES}
    for name, panel in (sets | {name: panel_named(name) for name in ("raf", "bakery")}).items():
        horizon, keeper, units = HORIZON[panel.calendar.grain], Keeper(), []
        for cut in panel.calendar.length - horizon * np.arange(6, 0, -1):
            sold = panel.sales[panel.listed < cut, cut : cut + horizon]
            units.append((shelfcast_forecast(panel.until(cut), horizon, keeper).sum(), sold.sum()))
        each, (made, sold) = ", ".join(f"{made / sold:.2f}" for made, sold in units), np.sum(units, axis=0)
        print_row(name, f"{(panel.sales == 0).mean():.1%}", each, f"{made / sold:.2f}")


_ORDER_LINES = ((400, 1.5), (100, 10), (20, 100))
PARTS = {
    "lumpy": lumpy,
    "short": lambda: compare(SHORT_SETS, short_cuts, HORIZON["month"]),
    "yearly": lambda: compare(YEARLY_SETS, yearly_cuts, 2),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    for part in parser.parse_args().parts:
        PARTS[part]()
        print()
