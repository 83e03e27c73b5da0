"""Two lines in four stores, with brands across the lines and regions above the stores."""

from datetime import date

import numpy as np
import polars as pl

import shelfcast

ITEMS = {"Tea": ("Drinks", "Acme"), "Cola": ("Drinks", "Bolt"), "Bun": ("Food", "Acme"), "Pie": ("Food", None)}
REGIONS = {"Leeds": "North", "York": "North", "Bath": "South", "Dover": "South"}
MONTHS = pl.date_range(date(2022, 1, 1), date(2023, 12, 1), "1mo", eager=True)
QUICK = {"backtest": {"origins": 4}, "models": ["damped_trend"], "methods": ["F"]}


def shop_sales():
    rows = [
        (month, line, item, store, brand, region)
        for item, (line, brand) in ITEMS.items()
        for store, region in REGIONS.items()
        for month in MONTHS
    ]
    sales = pl.DataFrame(rows, schema=["date", "line", "item", "store", "brand", "region"], orient="row")
    return sales.with_columns(quantity=np.random.default_rng(0).poisson(50, sales.height))


def plain_sales():
    return shop_sales().drop("brand", "region")


def forecast(sales=None, **arguments):
    return shelfcast.forecast(shop_sales() if sales is None else sales, horizon=3, settings=QUICK, **arguments)


def members(results, grouping):
    rows = results["group_members"].filter(grouping=grouping)
    return {(item, location): key for item, location, key in rows.select("item", "location", "key_1").rows()}
