"""On random networks, no unit is made or lost on its way."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import planned, sales_of

ITEMS, PLACES, PERIODS = [f"item {at}" for at in range(12)], [f"L{at}" for at in range(7)], 30


def random_results(seed, **more):
    random, grain = np.random.default_rng(seed), ("week", "month", "day")[seed % 3]
    today, days = sales_of({"x": 1}, grain, PERIODS + 1)["date"][-1], {"week": 7, "month": 30, "day": 2}[grain]

    def pick(options, count):
        return [options[at] for at in random.integers(len(options), size=count)]

    def spans(count):
        return pick([None, "0d", f"{days // 2}d", f"{days}d", f"{2 * days + 1}d"], count)

    sources = [None, *(pick([None, *PLACES[:at] * 4], 1)[0] for at in range(1, len(PLACES)))]
    locations = {"location": PLACES, "source": sources, "lead_time": spans(7), "review_period": spans(7)}
    locations |= {"order_days": pick([None, None, "Tue, Fri"], 7)}
    sells = [name for name in PLACES if name not in sources or random.random() < 0.3]
    levels = {(item, name): random.poisson(random.choice([0.5, 8, 90]), PERIODS) for item in ITEMS for name in sells}
    stock = pl.DataFrame({"item": ITEMS}).join(pl.DataFrame({"location": PLACES}), how="cross")
    stock = stock.with_columns(
        on_hand=pl.Series(pick([0, 0, 7, 60, 300, 3000], stock.height)),
        date=pl.col("location").replace_strict(PLACES, pick([today, today, today + timedelta(1)], 7)),
    ).filter(random.random(stock.height) < 0.95)
    items = {"item": ITEMS, "pack": pick([None, 6, 25], 12), "lead_time": pick([f"{days}d", "3", "1:0.5,2:0.5"], 12)}
    items |= {"maximum": pick([None, None, 200], 12), "discontinued": pick(["no"] * 5 + ["yes"], 12)}
    items |= {"service_level": pick(["95", "80", "costs"], 12), "unmet": pick(["lost", "lost", "waits"], 12)}
    listed = stock.sample(20, seed=seed).select("item", "location", quantity=40)
    listed = listed.with_columns(
        due=pl.Series([today + timedelta(int(each)) for each in random.integers(-2, 3 * days, 20)])
    )
    files = {"locations": locations, "stock": stock, "items": items, "open_orders": listed}
    return planned(levels, {}, grain, PERIODS, **files, **more), stock, listed


@pytest.mark.parametrize("seed", range(6))
def test_units_are_conserved(seed):
    results, stock, listed = random_results(seed)
    transfers, keys = results["transfers"], ["item", "location"]
    held = {(item, place): units for item, place, units in stock.select(*keys, "on_hand").rows()}
    assert transfers.height and (transfers["quantity"] <= transfers["need"]).all()
    packs = (transfers["quantity"] / transfers["pack"].fill_null(1)).filter(transfers["quantity"] < transfers["need"])
    assert np.allclose(packs, packs.round())
    for item, source, day in transfers.select("item", "source", "ship_date").unique().rows():
        sent = transfers.filter(pl.col("ship_date") <= day, item=item, source=source)["quantity"].sum()
        come = listed.filter(pl.col("due") <= day, item=item, location=source)["quantity"].sum()
        assert sent <= held.get((item, source), 0) + come, (item, source)

    rows = results["stock_projection"].join(results["stock_targets"].select(*keys, "unmet", "source"), keys)
    rows = rows.join(stock.select(*keys, "on_hand"), keys, "left").sort(*keys, "step").drop_nulls("closing_stock")
    opening = pl.col("closing_stock").shift().over(keys).fill_null(pl.col("on_hand").fill_null(0))
    change = pl.col("receipts") + pl.col("later_orders") - pl.col("demand") + pl.col("lost")
    assert rows.select((opening + change - pl.col("closing_stock")).abs().max()).item() < 1e-6
    owing = rows.filter(pl.col("closing_stock") < -1e-6)
    assert owing.filter(
        (pl.col("unmet") == "lost") | (pl.col("demand").sum().over(keys) == pl.col("shipped").sum().over(keys))
    ).is_empty()

    # What has left and not arrived is on its way at the horizon, so it was shipped in the last periods.
    from_outside = listed.join(rows, keys, "semi").group_by("item").agg(listed=pl.sum("quantity"))
    from_outside = from_outside.join(
        results["orders"].group_by("item").agg(pl.sum("quantity")), "item", "full", coalesce=True
    )
    sums = rows.group_by("item").agg(
        pl.sum("shipped"),
        lately=pl.col("shipped").filter(pl.col("step") > pl.max("step") - 6).sum(),
        arrived=pl.sum("receipts") + pl.col("later_orders").filter(pl.col("source").is_not_null()).sum(),
    )
    sums = sums.join(from_outside, "item", "left").fill_null(0)
    under_way = sums["shipped"] - (sums["arrived"] - sums["listed"] - sums["quantity"])
    assert ((under_way > -1e-6) & (under_way <= sums["lately"] + 1e-6)).all(), sums
