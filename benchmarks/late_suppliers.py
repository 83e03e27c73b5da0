"""Monthly orders replayed day by day on real sales, from suppliers who are late and erratic.

    python -m benchmarks.late_suppliers [SET]

Each order of a supplier takes a time that is drawn afresh, and is listed as due at the stated one. A month's sales are
spread evenly over its days. At the first review a year of receipts is known, and the replay's own are added to them.
"""

import argparse
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.real_sets import real_panel
from benchmarks.replay import JUDGED, SETUPS, reviewed
from benchmarks.reviews import reviews_of
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.supply.classes import classify
from shelfcast.pipeline.supply.lead_times.learning import learn_lead_times, learnt_terms
from shelfcast.pipeline.supply.orders.locating import stock_points
from shelfcast.pipeline.supply.orders.replenishment import replenish
from shelfcast.pipeline.supply.terms import series_terms

STATED, SUPPLIERS, PAST_ORDERS, WARM_UP = 30, 20, 12, 3  # days; and the last two in reviews


class Case(NamedTuple):
    mean: float
    spread: float
    learns: bool


CASES = {
    "Always 30 days, as stated": Case(STATED, 0, learns=False),
    "The same, learnt": Case(STATED, 0, learns=True),
    "45 ± 12 days, 30 stated": Case(45, 12, learns=False),
    "45 ± 12 days, learnt": Case(45, 12, learns=True),
}


def quantities(review, settings, on_hand, lines, learns):
    """`lines` are all the orders so far. Those that are received by today teach, and the others are open."""
    tree, plan, uncertainty = review
    keys, today = plan.keys.select(SERIES_KEYS), tree.calendar.date_of(tree.calendar.length)
    stock = keys.with_columns(on_hand=on_hand, on_order=0.0, backorders=0.0, date=pl.lit(None, pl.Date))
    listed = lines.filter(pl.col("received") >= today).select(
        *SERIES_KEYS, "quantity", due=pl.col("ordered") + pl.duration(days=STATED), reference=pl.lit(None, pl.String)
    )
    stated, receipts = series_terms(settings, tree.calendar.grain, keys), lines.filter(pl.col("received") < today)
    learnt = learn_lead_times(tree, classify(tree, plan, None), stated, None, receipts if learns else None)
    points, terms = stock_points(tree, plan, stock, listed, None), learnt_terms(tree, stated, learnt)
    return np.array(replenish(tree, plan, points, terms, uncertainty, 1, learnt).figures["quantity"])


def replay(panel, cuts, reviews, case, measure):
    """The share of months without a stock-out, the fill rate, and the mean stock in months of demand."""
    random, keys = np.random.default_rng(0), reviews[0].plan.keys.select(SERIES_KEYS)
    supplier = (keys["item"].rank("dense").to_numpy() % SUPPLIERS).astype(np.int64)
    settings = Settings(stock={"lead_time": f"{STATED}d", "service_level": JUDGED, "measure": measure})

    def placed(cut, quantity):
        spread = max(case.spread, 1e-3)
        days = random.gamma((case.mean / spread) ** 2, spread**2 / case.mean, SUPPLIERS).round().astype(np.int64)
        ordered = panel.calendar.dates_of(np.full(len(supplier), cut))
        rows = keys.with_row_index("series").with_columns(
            supplier=pl.Series(supplier).cast(pl.String),
            ordered=pl.Series(ordered),
            received=pl.Series(ordered + days[supplier]),
            promised=pl.lit(None, pl.Date),
            quantity=quantity,
        )
        return rows.filter(pl.col("quantity") > 0)

    usual = np.maximum(panel.sales[:, cuts[0] - PAST_ORDERS : cuts[0]].mean(axis=1), 0.0)
    lines = pl.concat(placed(cut, usual) for cut in range(cuts[0] - PAST_ORDERS, cuts[0]))
    stock, demand = usual.copy(), np.maximum(panel.sales[:, cuts[0] :], 0.0)
    lost, held = np.zeros((2, *demand.shape))
    for month, (cut, review) in enumerate(zip(cuts, reviews, strict=True)):
        lines = lines.vstack(placed(cut, quantities(review, settings, stock, lines, case.learns)))
        days = np.arange(*panel.calendar.dates_of(np.array([cut, cut + 1])))
        for day in days:
            coming, wanted = lines.filter(received=day.item()), demand[:, month] / len(days)
            stock = stock + np.bincount(coming["series"], coming["quantity"], len(stock))
            lost[:, month] += np.maximum(wanted - stock, 0.0)
            stock = np.maximum(stock - wanted, 0.0)
            held[:, month] += stock / len(days)
    demand, lost, held = (each[demand.any(axis=1), WARM_UP:] for each in (demand, lost, held))
    return (lost < 1e-9).mean(), 1 - lost.sum() / demand.sum(), held.sum() / demand.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", nargs="?", default="stallion", choices=["stallion", "raf"])
    name = parser.parse_args().set
    panel, cuts, _ = reviewed(real_panel(name), SETUPS[name])
    reviews, rows = reviews_of(panel, cuts), []
    for title, case in CASES.items():
        safe, filled = (replay(panel, cuts, reviews, case, each) for each in ("no_stock_out", "fill_rate"))
        rows.append([title, f"{safe[0]:.1%}", f"{safe[2]:.2f}", f"{filled[1]:.1%}", f"{filled[2]:.2f}"])
    columns = ["Lead time", "Months without a stock-out", "Stock", "Fill rate", "Stock"]
    print_table(f"Asking for {JUDGED:.0%} of each; the mean stock is in months of demand", columns, rows)


if __name__ == "__main__":
    main()
