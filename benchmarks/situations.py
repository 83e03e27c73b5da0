"""The share of sensible forecasts and reorder points in generated situations, for each kind, as Markdown.

    python -m benchmarks.situations                       every kind, in each of its grains
    python -m benchmarks.situations step_up --failures    some kinds, with each case that is not sensible

A situation is tried alone, in a shop of five items, and in a catalogue that has a line for each kind.
"""

import argparse
import zlib
from itertools import product

import numpy as np
import polars as pl

from benchmarks.real_sets import last_periods
from benchmarks.situation_kinds import GRAINS, KINDS, calendar_for, scene_of
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation

PLACES = {"alone": 1, "shop": 5, "catalogue": 5}  # items in a line
SUM_OFF, PERIOD_OFF = 0.25, 0.4  # of the true demand, in the horizon and in any one period
STANDARD_ERRORS = 3.0  # of the history's own mean, which no forecast can know better
LEAST_SERVICE, MOST_STOCK = 0.6, 1.5  # a chance of no stock-out, and times the stock that gives 99%
_DRAWS = 500


class Catalogue:
    """A line for each kind."""

    def __init__(self, kinds, grain, place, seed):
        random = np.random.default_rng([seed, zlib.crc32(f"{kinds} {grain} {place}".encode())])
        calendar = calendar_for(grain, random, KINDS[kinds[0]].ends, KINDS[kinds[0]].years)
        self.label = {"grain": grain, "place": place, "seed": seed}
        self.scenes = {kind: scene_of(kind, calendar, PLACES[place], random) for kind in kinds}
        self.sold = {kind: _sales(scene) for kind, scene in self.scenes.items()}
        self.stock = {kind: _sensible_stock(scene) for kind, scene in self.scenes.items()}
        self.panel = _panel(self.sold, calendar)


def cases(catalogue, study=None):
    """A row for each kind."""
    study = study or Evaluation(catalogue.panel, Settings())
    for kind, scene in catalogue.scenes.items():
        rows, sold = np.flatnonzero(catalogue.panel.keys["line"] == kind), catalogue.sold[kind]
        forecast = study["recommended"].forecast[-1, rows, : study["horizon"]]
        reorder_point, (least, most) = study["reorder_points"].reorder_point[rows[0]], catalogue.stock[kind]
        yield catalogue.label | {
            "kind": kind,
            "forecast": _is_sensible(forecast, scene, sold),
            "reorder_point": bool(least <= reorder_point <= most),
            "forecast_units": forecast[0].sum(),
            "true_units": scene.mean[0, scene.now :].sum(),
            "detail": f"sold {sold[0, -16:].round()}\n  forecast {forecast[0, :13].round()}\n"
            f"  true {scene.mean[0, scene.now :][:13].round()}\n"
            f"  lines {forecast.sum():.0f} for {scene.mean[:, scene.now :].sum():.0f};"
            f" reorder point {reorder_point:.0f} for {least:.0f} to {most:.0f}",
        }


def _sales(scene):
    distortion = scene.distortion[:, : scene.now]
    return np.where(np.isnan(distortion), 1.0, scene.draw(scene.mean[:, : scene.now] * np.nan_to_num(distortion)))


def _panel(sold, calendar):
    """An item is listed from its first sale on, and the calendar starts with the first of those."""
    rows = [(line, f"{line} {item}", None, None) for line in sorted(sold) for item in range(len(sold[line]))]
    keys = pl.DataFrame(rows, dict.fromkeys(("line", "item", "location", "seasonal_group"), pl.String), orient="row")
    sales = np.vstack([sold[line] for line in sorted(sold)])
    listed = (sales > 0).argmax(axis=1)
    return last_periods(Panel(calendar, keys, sales, listed), calendar.length - int(listed.min()))


def _is_sensible(forecast, scene, sold):
    """The item's neighbours must stay sensible too."""
    true = scene.mean[:, scene.now :]
    if scene.together:
        total = sold.sum(axis=0)[-max(scene.year, 36) :]
        unknown = STANDARD_ERRORS * total.std() / np.sqrt(len(total)) * true.shape[1]
        return bool(abs(forecast.sum() - true.sum()) <= max(SUM_OFF * true.sum(), unknown))
    # A few units matter little beside what the item used to sell, or beside counting noise.
    few = 0.02 * scene.mean.max(axis=1, keepdims=True) + np.sqrt(true)
    off, leeway = forecast - true, np.where(np.arange(len(true)) == 0, scene.leeway, 1.0)[:, None]
    in_sum = np.abs(off.sum(axis=1)) <= (SUM_OFF * leeway * true + few / 2).sum(axis=1)
    usual = np.maximum(true, true.mean(axis=1, keepdims=True) / 2)
    return bool(in_sum.all() and (np.abs(off) <= PERIOD_OFF * leeway * usual + few).all())


def _sensible_stock(scene):
    ahead = scene.mean[:1, scene.now : scene.now + scene.calendar.facts.lead_time]
    least, most = np.quantile(scene.draw(ahead, (_DRAWS,)).sum(axis=(1, 2)), [LEAST_SERVICE, 0.99])
    few = 2 + 0.02 * scene.mean[0].max() * ahead.shape[1]
    return least * (1 - (scene.leeway - 1) / 4), MOST_STOCK * most * np.sqrt(scene.leeway) + few


def catalogues(kinds, grains, places, seeds):
    """Kinds that need the same calendar can share a catalogue."""
    for grain, place, seed in product(grains, places, seeds):
        groups = {}
        for kind in (each for each in kinds if grain in KINDS[each].grains):
            groups.setdefault((KINDS[kind].ends, KINDS[kind].years) if place == "catalogue" else kind, []).append(kind)
        for group in groups.values():
            company = ["ordinary"] * (place == "catalogue" and "ordinary" not in group)
            yield Catalogue([*group, *company], grain, place, seed)


def print_shares(rows):
    print("| Kind | Cases | Forecasts | Reorder points | Forecast over true demand |\n|---|---|---|---|---|")
    for (kind,), part in (*rows.group_by("kind", maintain_order=True), (("all",), rows)):
        bias = (part["forecast_units"] / part["true_units"]).filter(part["true_units"] > 0).mean()
        shares = (f"{part[measure].mean():.0%}" for measure in ("forecast", "reorder_point"))
        print("|", " | ".join([kind, str(part.height), *shares, f"{bias:.2f}" if bias and kind != "all" else ""]), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--grains", nargs="+", default=GRAINS, choices=GRAINS)
    parser.add_argument("--places", nargs="+", default=list(PLACES), choices=PLACES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--failures", action="store_true")
    wanted = parser.parse_args()
    drawn = catalogues(wanted.kinds, wanted.grains, wanted.places, wanted.seeds)
    found = [row for each in drawn for row in cases(each)]
    for row in found if wanted.failures else ():
        if not (row["forecast"] and row["reorder_point"]):
            print("{kind}, {grain}, {place}, seed {seed}:\n  {detail}".format(**row))
    print_shares(pl.DataFrame(found))
