"""A small chain of shops with all that ties orders together: minimums, loads, kits, and two tiers of warehouses."""

from contextlib import closing
from datetime import date

import duckdb
import numpy as np
import polars as pl

from shelfcast.actions.action import carry_out
from shelfcast.actions.forecasting import Run
from shelfcast.actions.publishing import Publish
from shelfcast.running.builder import building
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

MONTHS = [date(2022 + month // 12, month % 12 + 1, 1) for month in range(34)]
PAST, AHEAD = MONTHS[:30], MONTHS[30:]
ITEMS = {f"{line} {number}": line for line in ("Tea", "Cups", "Pots") for number in range(5)}
SHOPS = ("York", "Hull", "Bath")
SETTINGS = """horizon = 4
models = ["single_smoothing"]
methods = ["A"]
groups = ["brand"]
[backtest]
origins = 3
[studies]
every = 0
[stock]
"""


def files():
    random = np.random.default_rng(3)
    series = pl.DataFrame(
        [(line, item, shop) for item, line in ITEMS.items() for shop in SHOPS],
        ["line", "item", "location"],
        orient="row",
    ).with_columns(rate=random.uniform(20, 200, len(ITEMS) * len(SHOPS)))
    offers = series.select("item").unique().sort("item").join(pl.DataFrame({"date": MONTHS}), how="cross")
    offers = offers.sample(fraction=0.15, seed=1).with_columns(promotion=1, display=pl.int_range(pl.len()) % 2)
    sales = series.join(pl.DataFrame({"date": PAST}), how="cross").join(offers, ["item", "date"], "left")
    sales = sales.sort("item", "location", "date")
    sales = sales.select(
        "date", *series.columns[:3], quantity=random.poisson(sales["rate"] * (1 + sales["promotion"].fill_null(0)))
    )
    suppliers = ["Least", "Loads", "Free", "Other", "Days"]
    items = pl.DataFrame(
        {"item": list(ITEMS), "supplier": np.repeat(suppliers, 3), "brand": ["Acme", "Bolt", "Cy"] * 5}
    )
    items = items.with_columns(
        unit_cost=random.uniform(1, 9, len(ITEMS)).round(2), price=12.0, pack=6, weight=1.0, lead_time=pl.lit("21d")
    )
    stock = series.select("item", "location", on_hand=(series["rate"] * random.lognormal(0, 1, len(series))).round())
    above = [items.select("item", location=pl.lit("North"), on_hand=200.0)]
    above.append(items.tail(6).select("item", location=pl.lit("Hub"), on_hand=100.0))
    return sales, {
        "locations": pl.DataFrame(
            {"location": ["York", "Hull", "North"], "source": ["North", "North", "Hub"], "lead_time": "3d"}
        ),
        "kits": pl.DataFrame({"kit": "Tea 0", "item": ["Cups 1", "Pots 4"], "quantity": [2, 1]}),
        "items": pl.concat(
            [
                items.with_columns(source=None),
                items.head(9).select("item", location=pl.lit("North"), source=pl.lit("direct")),
            ],
            how="diagonal_relaxed",
        ),
        "suppliers": pl.DataFrame(
            {
                "supplier": ["Least", "Loads", "Days"],
                "minimum_value": [9000, None, None],
                "load_weight": [None, 900, None],
                "order_days": [None, None, "Tue"],
            }
        ),
        "drivers": offers,
        "stock": pl.concat([stock, *above]),
        "customer_orders": pl.DataFrame({"item": ["Cups 2"], "location": "Bath", "due": AHEAD[1], "quantity": 300}),
    }


def new_shops(path):
    sales, planners = files()
    (path / "shelfcast.toml").write_text(SETTINGS)
    for name, rows in {"sales": sales, **planners}.items():
        rows.write_csv(path / f"{name}.csv")
    done(Home(path), Run(sales=[path / "sales.csv"], planner_files={kind: [path / f"{kind}.csv"] for kind in planners}))
    return path


class _Unrecorded:
    """Makes the tables as a run does, without the time that the report and the record in Dagster take."""

    def __init__(self, builder):
        self._builder = builder

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass

    def build_sales(self):
        if self._builder.session.inputs.held_sales() is None:
            self._make(self._builder.sales())

    def build_origin(self, origin):
        self._make(self._builder.at(origin))

    def _make(self, build):
        for table in build.tables:
            build.write(table, None)
        return build.complete(None)


def done(home, action):
    action = action.prepared(home, Listener())
    with building(home, Listener()) as builder:
        return carry_out(builder, action, _Unrecorded)


def publish(home):
    return done(home, Publish())


def table(home, sql):
    with closing(duckdb.connect(home.published, read_only=True)) as connection:
        return connection.sql(sql).pl()


def cell(amount, item="Tea 1", location="York", period=AHEAD[0], **more):
    return {"kind": "adjustment", "item": item, "location": location, "period": str(period), "set": amount, **more}


def change(percent, start=AHEAD[0], end=AHEAD[1], **scope):
    return {"kind": "adjustment", **scope, "start": start, "end": end, "percent": percent}
