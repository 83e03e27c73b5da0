"""A warehouse and its stores, replayed week by week on real sales: `python -m benchmarks.network_replay [SET ...]`.

Each week goods arrive, stores ask and the warehouse ships and buys, and then demand comes. What is not served is lost.
Every policy sees the demand of the weeks before, and nothing later.
"""

import argparse
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.real_sets import real_panel
from benchmarks.reviews import reviews_of
from benchmarks.yardstick import geometric_mean
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.drivers.values import Drivers
from shelfcast.pipeline.plan.items import ITEM_SCHEMA
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA
from shelfcast.pipeline.supply.classes import classify
from shelfcast.pipeline.supply.network.layout import network
from shelfcast.pipeline.supply.orders.locating import stock_points
from shelfcast.pipeline.supply.orders.replenishment import replenish
from shelfcast.pipeline.supply.terms import series_terms

SETS, WAREHOUSE = ("frat", "orange_juice", "vn2"), "warehouse"
ROUNDS, MOST_SERIES, AVERAGE = 24, 600, 13
FACTORS = np.arange(-2, 4.01, 0.25)


class Game(NamedTuple):
    """Stocks are the stores' series, and then the warehouse's items. A unit left at a store costs 1 a week."""

    demand: np.ndarray
    keys: pl.DataFrame
    source: np.ndarray
    shortage: float = 5.0
    holding: float = 1.0
    """At the warehouse."""
    lead_times: tuple[int, int] = (1, 3)
    """To a store, and to the warehouse."""
    rounds: int = ROUNDS

    @classmethod
    def of(cls, panel, **terms):
        keys = panel.keys.select(SERIES_KEYS)
        items = keys.select("line", "item").unique(maintain_order=True).with_columns(location=pl.lit(WAREHOUSE))
        source = keys.join(items.with_row_index(), ["line", "item"], maintain_order="left")["index"].to_numpy()
        return cls(panel.sales.clip(0), pl.concat([keys, items]), source.astype(np.int64), **terms)

    @property
    def cuts(self):
        return range(self.demand.shape[1] - self.rounds, self.demand.shape[1])

    def by_item(self, by_store):
        return np.add.reduceat(by_store, np.flatnonzero(np.diff(self.source, prepend=-1)))


class Outcome(NamedTuple):
    cost: float
    """For each unit of demand."""
    fill_rate: float
    no_stock_out: float
    from_stores: float
    """The share of the shipped units that a store sent."""


def play(game, policy):
    """`policy(cut, on_hand, due)` gives what each stock takes in and gives out. The first weeks are not scored."""
    stores, mean = len(game.source), game.demand[:, game.cuts[0] - AVERAGE : game.cuts[0]].mean(axis=1)
    lead = np.repeat(game.lead_times, (stores, game.keys.height - stores))
    mean = np.append(mean, game.by_item(mean))
    on_hand, due = np.ceil(mean / 2), np.round(mean[:, None] * (np.arange(lead.max() + 1) < lead[:, None]))
    totals = np.zeros(7)
    for cut in game.cuts:
        on_hand, due[:, 0] = on_hand + due[:, 0], 0.0
        coming, going = policy(cut, on_hand, due)
        assert (going <= on_hand + 1e-6).all() and abs(coming[:stores].sum() - going.sum()) < 1e-3
        due[np.arange(len(lead)), lead] += coming
        on_hand, due, wanted = on_hand - going, np.roll(due, -1, axis=1), game.demand[:, cut]
        lost = np.maximum(wanted - on_hand[:stores], 0.0)
        on_hand[:stores] -= wanted - lost
        if cut >= game.cuts[0] + sum(game.lead_times):
            cost = on_hand[:stores].sum() + game.holding * on_hand[stores:].sum() + game.shortage * lost.sum()
            totals += (
                cost,
                wanted.sum(),
                lost.sum(),
                (lost[mean[:stores] > 0] > 0).mean(),
                1,
                going[:stores].sum(),
                going.sum(),
            )
    cost, demand, lost, short, weeks, given, shipped = totals
    return Outcome(cost / demand, 1 - lost / demand, 1 - short / weeks, given / shipped)


def textbook(game, factors):
    """Every location orders up to a moving average of what was asked of it. A shortage is shared pro rata."""
    stores, asked_of = len(game.source), game.by_item(game.demand)

    def order(history, position, tier):
        span = game.lead_times[tier] + 1
        target = history[:, -AVERAGE:].mean(axis=1) * span
        target += factors[tier] * history[:, -2 * AVERAGE :].std(axis=1) * np.sqrt(span)
        return np.round(target - position).clip(0)

    def policy(cut, on_hand, due):
        position = on_hand + due.sum(axis=1)
        asked = order(game.demand[:, :cut], position[:stores], 0)
        asked_of[:, cut] = game.by_item(asked)
        sent = asked * np.minimum(on_hand[stores:] / asked_of[:, cut].clip(1), 1.0)[game.source]
        sent = np.diff(np.floor(sent.cumsum() + 1e-6), prepend=0.0)  # in whole units, and none left behind
        bought = order(asked_of[:, : cut + 1], position[stores:] - game.by_item(sent), 1)
        return np.append(sent, bought), np.append(0 * sent, game.by_item(sent))

    return policy


def shelfcast_policy(game, review_at, service_level="costs", **stock_terms):
    """The quantities of `transfers` and `orders`. It is told the lead times and the costs."""
    terms = {"lead_time": game.lead_times[1], "service_level": service_level} | stock_terms
    settings, keys = Settings(stock=terms, costs={"over": 1, "under": game.shortage}), game.keys
    is_store = pl.col("location") != WAREHOUSE
    routes = keys.select("location").unique().sort("location")
    routes = routes.with_columns(
        source=pl.when(is_store).then(pl.lit(WAREHOUSE)), lead_time=pl.lit(str(game.lead_times[0]))
    )
    locations = pl.concat([LOCATION_SCHEMA.to_frame(), routes], how="diagonal")

    def policy(cut, on_hand, due):
        tree, plan, uncertainty = review_at(cut)
        calendar, (stock, weeks) = tree.calendar, due.nonzero()
        costs = pl.DataFrame({"location": WAREHOUSE, "holding_cost": game.holding * calendar.facts.per_year})
        items = pl.concat([ITEM_SCHEMA.to_frame(), costs], how="diagonal")
        held = keys.with_columns(
            on_hand=on_hand.clip(0), on_order=0.0, backorders=(-on_hand).clip(0), date=pl.lit(None, pl.Date)
        )
        days = pl.Series(calendar.dates_of(calendar.length + weeks))
        listed = keys[stock].with_columns(quantity=due[stock, weeks], due=days, reference=pl.lit(None, pl.String))
        points = stock_points(tree, plan, held, listed, items, raw_locations=locations)
        layout = network(tree, plan, classify(tree, plan, items), points, Drivers(), None, items, settings)
        own = series_terms(settings, calendar.grain, plan.keys, items=items)
        made = replenish(tree, plan, points, own, uncertainty, 1, network=layout)
        sent = made.transfers.group_by("line", "item", location="source").agg(going=pl.sum("quantity"))
        rows = keys.join(made.figures, SERIES_KEYS, "left", maintain_order="left")
        rows = rows.join(sent, SERIES_KEYS, "left", maintain_order="left")
        return rows["quantity"].to_numpy(), rows["going"].fill_null(0.0).to_numpy()

    return policy


def thinned_panel(name):
    """Whole items, with all their stores."""
    panel = real_panel(name)
    item = panel.keys.select(pl.struct("line", "item").rank("dense")).to_series().to_numpy()
    rows = np.flatnonzero((item % -(-len(item) // MOST_SERIES) == 0) & panel.sales[:, :-ROUNDS].any(axis=1))
    return Panel(panel.calendar, panel.keys[rows], panel.sales[rows], panel.listed[rows])


def games_of(panel):
    return [Game.of(panel, shortage=shortage, holding=holding) for shortage in (5, 25) for holding in (1, 0.5)]


def best_textbook(game):
    return min(play(game, textbook(game, factors)) for factors in product(FACTORS, repeat=2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=SETS)
    rows, ratios, services = [], [], []
    for name in parser.parse_args().sets:
        games = games_of(panel := thinned_panel(name))
        review_at = dict(zip(games[0].cuts, reviews_of(panel, games[0].cuts), strict=True)).get
        for game in games:
            peer, ours = best_textbook(game), play(game, shelfcast_policy(game, review_at))
            ratios.append(ours.cost / peer.cost)
            shares = (f"{each:.0%}" for each in (ours.fill_rate, ours.from_stores))
            rows.append([name, game.shortage, game.holding, f"{peer.cost:.2f}", f"{ratios[-1]:.3f}", *shares])
        services.append([name, f"{play(games[0], shelfcast_policy(games[0], review_at, 95)).no_stock_out:.1%}"])
    rows.append(["Mean", "", "", "", f"{geometric_mean(ratios):.3f}", "", ""])
    columns = ["Set", "A lost sale", "A unit at the warehouse", "Textbook", "Shelfcast", "Its fill rate", "From stores"]
    print_table("The textbook's cost for each unit of demand, and Shelfcast's over that", columns, rows)
    print_table("The stores' weeks without a stock-out, where 95% is asked", ["Set", "Reached"], services)


if __name__ == "__main__":
    main()
