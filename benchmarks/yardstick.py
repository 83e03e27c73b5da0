"""Accuracy on six real sets beside statsforecast, LightGBM and Chronos-2, as Markdown.

    python -m benchmarks.yardstick              through `shelfcast.forecast`, with default settings
    python -m benchmarks.yardstick --drivers    the sets that have prices and promotions, beside LightGBM with them

The yardstick folder, beside the data folder, holds the scorer and the peers' scores.
"""

import argparse
import json
import runpy

import numpy as np
import polars as pl

import shelfcast
from benchmarks.real_sets import DRIVEN_SETS, FOLDER, GRAIN_OF, SETS

YARDSTICK = FOLDER.parent / "yardstick"
OPEN_SETS = (*SETS, "vn2")
FAMILIES = ("statsforecast", "LightGBM", "Chronos-2")


def scores_of(name, with_drivers=False):
    """The weighted RMSSE at each level, and overall."""
    scorer = runpy.run_path(str(YARDSTICK / "score.py"))
    path = FOLDER / f"{name}.parquet"
    panel, sales = scorer["load"](str(path), GRAIN_OF[name]), pl.read_parquet(path)
    bottom, made = "item_location" if "location" in sales.columns else "item", []
    for cut in panel.cuts:
        # The product gets no row after the origin.
        known = sales.filter(pl.col("date") <= panel.periods[cut - 1])
        until = pl.col("date") <= panel.periods[cut + panel.horizon - 1]
        drivers = pl.read_parquet(path.with_suffix(".drivers.parquet")).filter(until) if with_drivers else None
        results = shelfcast.forecast(known, horizon=panel.horizon, drivers=drivers)
        if results.origin != panel.periods[cut - 1]:
            raise SystemExit(f"{name} has no sales in the period {panel.periods[cut - 1]}, so the origins differ.")
        made.append(results["forecast"].filter(level=bottom))
    return scorer["score"](panel, scorer["arrays"](panel, pl.concat(made)))


def peer_scores(name, kind="scores"):
    by_peer = json.loads((YARDSTICK / "peers" / f"{name}.json").read_text()).get(kind, {})
    return {peer: scores["overall"] for peer, scores in by_peer.items()}


def best_of_families(peers):
    """The best set-up of each, or a dash for one that was not run."""
    families = {peer: 1 if peer.startswith("lightgbm") else 2 if peer.startswith("chronos") else 0 for peer in peers}
    return [min((peers[peer] for peer in peers if families[peer] == at), default="-") for at in range(len(FAMILIES))]


def geometric_mean(ratios):
    return np.exp(np.mean(np.log(ratios)))


def print_row(*cells):
    print("| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in cells) + " |", flush=True)


def print_header(*cells):
    print_row(*cells)
    print_row(*["---"] * len(cells))


def comparison():
    print_header("Set", *FAMILIES, "Shelfcast", "Ratio", "Series", "Lines", "Total")
    ratios = []
    for name in OPEN_SETS:
        ours, peers = scores_of(name), peer_scores(name)
        best = min(peers.values())
        ratios.append(ours["overall"] / best)
        levels = (ours[level] for level in ("bottom", "line", "total"))
        print_row(name, *best_of_families(peers), f"**{ours['overall']:.3f}**", ratios[-1], *levels)
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.3f}.\n")


def with_drivers():
    print_header("Set", "Best peer", "Without drivers", "With drivers", "Ratio", "Series", "Lines", "Total")
    ratios = []
    for name in DRIVEN_SETS:
        ours, plain = scores_of(name, with_drivers=True), scores_of(name)["overall"]
        best = min(*peer_scores(name).values(), *peer_scores(name, "scores_with_drivers").values())
        ratios.append(ours["overall"] / best)
        levels = (ours[level] for level in ("bottom", "line", "total"))
        print_row(name, best, plain, f"**{ours['overall']:.3f}**", ratios[-1], *levels)
    print(f"\nThe geometric mean of the ratios is {geometric_mean(ratios):.3f}.")
    noisy, plain = (scores_of("stallion", with_drivers=each)["overall"] for each in (True, False))
    print(f"With its noisy prices stallion scores {noisy:.3f}, and without them {plain:.3f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--drivers", action="store_true")
    wanted = parser.parse_args()
    if wanted.drivers:
        with_drivers()
    else:
        comparison()
