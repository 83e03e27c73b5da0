"""A buyer's four monthly cycles on stallion, in which every alert is dismissed once it has been seen.

    python -m benchmarks.alert_cycles [--receipts]

The stock follows from the orders and the real sales. Each of eight suppliers states 21 days, and one always takes
45. The first cycles are not counted, since they start from an invented stock.
"""

import argparse
from datetime import timedelta

import numpy as np
import polars as pl

import shelfcast
from benchmarks.markdown import print_table
from benchmarks.real_sets import FOLDER, real_panel

CYCLES, WARM_UP, SUPPLIERS = 4, 2, 8
STATED_DAYS, LATE_DAYS, LATE = 21, 45, "Supplier 0"
COST_SHARE = 0.6  # of the regular price


def item_file(panel):
    prices = pl.read_parquet(FOLDER / "stallion.drivers.parquet").filter(pl.col("regular_price") > 0)
    costs = prices.group_by("item").agg(unit_cost=COST_SHARE * pl.median("regular_price"))
    suppliers = [f"Supplier {at % SUPPLIERS}" for at in range(panel.keys.height)]
    items = panel.keys.select("item", supplier=pl.Series(suppliers), lead_time=pl.lit(f"{STATED_DAYS}d"))
    return items.join(costs, on="item", how="left", maintain_order="left")


def after_month(on_hand, placed, sold, days):
    """A month's sales are spread evenly over its days."""
    for day in days.tolist():
        coming = placed.filter(received=day)
        on_hand = np.maximum(
            on_hand + np.bincount(coming["series"], coming["quantity"], len(sold)) - sold / len(days), 0
        )
    return on_hand


def cycles(learns):
    """The results of each run that counts. With `learns`, the receipts are given."""
    panel, sales = real_panel("stallion"), pl.read_parquet(FOLDER / "stallion.parquet")
    items, calendar = item_file(panel), panel.calendar
    first = calendar.length - CYCLES - WARM_UP
    on_hand, placed, dismissed = 2.5 * panel.sales[:, first - 3 : first].mean(axis=1), None, []
    for cut in range(first, calendar.length):
        today, files = calendar.date_of(cut), {}
        if placed is not None:
            files["open_orders"] = placed.filter(pl.col("received") >= today).select("item", "quantity", "due")
            came = placed.filter(pl.col("received") < today).select("supplier", "item", "ordered", "received")
            files["receipts"] = came if learns and came.height else None
        stock = items.select("item", on_hand=on_hand.round(1))
        run = shelfcast.forecast(
            sales, as_of=today - timedelta(1), items=items, stock=stock, dismissals=dismissed, **files
        )
        if cut >= first + WARM_UP:
            yield run
            dismissed.append(run["alerts"])
        due, is_late = pl.lit(today + timedelta(STATED_DAYS)), pl.col("supplier") == LATE
        orders = run["orders"].select("item", "supplier", "quantity", ordered="order_date", due=due)
        orders = orders.with_columns(received=pl.when(is_late).then(today + timedelta(LATE_DAYS)).otherwise("due"))
        orders = orders.join(items.select("item").with_row_index("series"), on="item")
        placed = orders if placed is None else placed.vstack(orders)
        on_hand = after_month(
            on_hand, placed, panel.sales[:, cut], np.arange(*calendar.dates_of(np.array([cut, cut + 1])))
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--receipts", action="store_true", help="also give the receipts, from which lead times are learnt"
    )
    rows, seen = [], set()
    for run in cycles(learns=parser.parse_args().receipts):
        alerts, states = run["alerts"], run["dismissals"]["state"]
        is_old, worse = alerts["id"].is_in(seen), (states == "worse").sum()
        late, away = alerts.filter(supplier=LATE), (states == "dismissed").sum()
        counts = (run["alert_parts"].height, (~is_old).sum(), is_old.sum() - worse, worse, away, late.height)
        rows.append([str(run.origin), *map(str, counts), str(late["parts"].sum())])
        seen |= set(alerts["id"])
    columns = ["Origin", "Findings", "New", "Old", "Back as worse", "Kept away", "For the late supplier", "Their parts"]
    print_table("Alerts", columns, rows)


if __name__ == "__main__":
    main()
