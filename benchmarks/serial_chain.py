"""One store under one warehouse, against the optimal Clark-Scarf policy: `python -m benchmarks.serial_chain`.

Demand is normal and steady, and waits where it finds no stock. The optimal policy is then an echelon base-stock one.
Its two levels come from their recursion, with the true distribution. Shelfcast learns that from five years of weeks.
"""

from datetime import date

import numpy as np
import polars as pl
from scipy.stats import norm

from benchmarks.markdown import print_table
from benchmarks.network_replay import Game, shelfcast_policy
from benchmarks.reviews import reviews_of
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel

MEAN, SPREAD, HISTORY = 100, 20, 260
CASES = [(9, 0.5, (1, 3)), (9, 1.0, (1, 3)), (39, 0.25, (1, 3)), (19, 0.5, (2, 1)), (4, 0.5, (1, 6))]
"""The costs of a unit short and of one at the warehouse, and the lead times."""


def optimal_levels(shortage, holding, lead_times):
    """Of the store's position, and of the whole chain's."""
    levels, scores = np.arange(MEAN * (sum(lead_times) + 6.0)), np.linspace(-5, 5, 401)
    weights = norm.pdf(scores) / norm.pdf(scores).sum()
    soon, later = (MEAN * span + SPREAD * np.sqrt(span) * scores for span in (lead_times[0] + 1, lead_times[1]))
    left = levels[:, None] - soon
    at_store = ((1 - holding) * left + (shortage + 1) * np.maximum(-left, 0)) @ weights
    store = levels[at_store.argmin()]
    in_all = holding * levels + np.interp(np.minimum(levels[:, None] - later, store), levels, at_store) @ weights
    return store, levels[in_all.argmin()]


def base_stock(game, store, chain):
    def policy(cut, on_hand, due):
        (shop, depot), held = np.split(on_hand + due.sum(axis=1), 2), np.split(on_hand, 2)[1]
        sent = np.minimum(store - shop, held).clip(0)
        return np.append(sent, (chain - shop - depot).clip(0)), np.append(0 * sent, sent)

    return policy


def cost_of(game, policy):
    """For each week and item, without the goods that are under way. The first purchases' way is not scored."""
    items, costs = len(game.source), []
    lead = np.repeat(game.lead_times, items)
    on_hand, due = np.zeros(2 * items), 1.0 * MEAN * (np.arange(lead.max() + 1) < lead[:, None])
    for cut in game.cuts:
        on_hand, due[:, 0] = on_hand + due[:, 0], 0.0
        coming, going = policy(cut, on_hand, due)
        due[np.arange(2 * items), lead] += coming
        shop, depot = np.split(on_hand - going, 2)
        on_hand, due = np.append(shop := shop - game.demand[:, cut], depot), np.roll(due, -1, axis=1)
        costs.append((shop.clip(0) + game.shortage * (-shop).clip(0) + game.holding * depot).mean())
    return np.mean(costs[sum(game.lead_times) :])


def costs_over_optimum(cases, items, rounds, **settings):
    demand = np.random.default_rng(0).normal(MEAN, SPREAD, (items, HISTORY + rounds)).round()
    keys = pl.DataFrame({"line": "line", "item": [f"{at:04d}" for at in range(items)], "location": "store"})
    keys = keys.with_columns(seasonal_group=pl.lit(None, pl.String))
    panel = Panel(Calendar("week", date(2018, 1, 1), HISTORY + rounds), keys, demand, np.zeros(items, np.int64))
    [review] = reviews_of(panel, [HISTORY], **settings)
    for case in cases:
        game = Game.of(panel, **dict(zip(("shortage", "holding", "lead_times"), case, strict=True)), rounds=rounds)
        least = cost_of(game, base_stock(game, *optimal_levels(*case)))
        yield least, cost_of(game, shelfcast_policy(game, lambda cut: review, unmet="waits")) / least


def main():
    found = costs_over_optimum(CASES, items=200, rounds=60)
    rows = [(*case, f"{least:.1f}", f"{ours:.3f}") for case, (least, ours) in zip(CASES, found, strict=True)]
    columns = ["A unit short", "A unit at the warehouse", "Lead times", "Optimum", "Shelfcast"]
    print_table("The optimal cost of a week, and Shelfcast's over that", columns, rows)


if __name__ == "__main__":
    main()
