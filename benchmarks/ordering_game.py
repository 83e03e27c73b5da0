"""The ordering game of the VN2 contest on five real sets, through `shelfcast.forecast`, as Markdown.

    python -m benchmarks.ordering_game [SET ...]

The yardstick folder, beside the data folder, holds the game and its peers. Nothing is set but the lead time and costs.
"""

import argparse
import sys
from functools import partial
from importlib import import_module

import numpy as np
import polars as pl

import shelfcast
from benchmarks.markdown import print_table
from benchmarks.real_sets import FOLDER
from benchmarks.yardstick import YARDSTICK, geometric_mean


def order(game, cut, on_hand, due):
    """From the demand before the cut, and the past stock-outs where the set has them."""
    keys = game.keys.select(each for each in game.keys if not each.null_count())
    rows = keys.join(pl.DataFrame({"date": game.periods[:cut]}), how="cross", maintain_order="left_right")
    shown = game.in_stock[:, :cut]
    coming = [keys.with_columns(quantity=due[:, step], due=game.periods[cut + step]) for step in range(game.lead)]
    results = shelfcast.forecast(
        rows.with_columns(quantity=game.demand[:, :cut].ravel()),
        drivers=None if shown.all() else rows.with_columns(in_stock=shown.ravel().astype(int)),
        stock=keys.with_columns(on_hand=on_hand, date=game.periods[cut]),
        open_orders=pl.concat(coming),
        lead_time=game.lead,
        service_level="costs",
        settings={"costs": {"over": 1, "under": game.shortage}},
    )
    ordered = keys.join(results["orders"], on=keys.columns, how="left", maintain_order="left")
    return ordered["quantity"].fill_null(0.0).to_numpy()


def main():
    sys.path.append(str(YARDSTICK))
    ordering = import_module("ordering")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(ordering.OPEN))
    sets, rows, ratios = {name: ordering.OPEN[name] for name in parser.parse_args().sets}, [], []
    for (name, shortage), game in ordering.games(FOLDER, sets).items():
        peers, ours = ordering.peers(game), ordering.play(game, partial(order, game))
        ratios.append([cost / peers["best"] for cost in (peers["textbook"], ours["cost"])])
        rows.append(
            [name, shortage, *(f"{each:.3f}" for each in (peers["best"], *ratios[-1])), f"{ours['fill_rate']:.1%}"]
        )
    rows.append(["Mean", "", "", *(f"{geometric_mean(each):.3f}" for each in np.transpose(ratios)), ""])
    columns = ["Set", "A lost sale", "Best peer", "Textbook", "Shelfcast", "Its fill rate"]
    print_table("The best peer's cost for each unit of demand, and the others' over that", columns, rows)


if __name__ == "__main__":
    main()
