"""Till exports that call for every kind of decision, loaded into a home."""

from datetime import datetime

import numpy as np
import polars as pl

from tests.homes import saved, shelfcast

DAY, ITEM, QUANTITY = pl.col("date").dt.day(), pl.col("item"), pl.col("quantity")


def till(seed, location="Leeds"):
    moments = [datetime(2024, 3, day, hour) for day in range(1, 29) for hour in (9, 15)]
    items = pl.DataFrame({"line": ["Water", "Water", "Tools", "Tools"], "item": ["Hose", "Can", "Rake", "Spade"]})
    rows = pl.DataFrame({"date": moments, "location": location}).join(items, how="cross")
    return rows.with_columns(quantity=np.random.default_rng(seed).integers(1, 90, rows.height))


def load_them(home, folder):
    def load(rows, name, *flags):
        shelfcast(home, "ingest", saved(rows, folder / name), *flags)

    def days(rows, first, last):
        return rows.filter(DAY.is_between(first, last))

    sold = till(1)
    load(days(sold, 1, 8)[:-4], "until-noon.csv")
    load(days(sold, 8, 12)[4:], "from-noon.csv")
    sold = sold.with_columns(ITEM.replace("Hose", "Hose XL"))
    load(days(sold, 9, 13), "renamed.csv")
    sold = sold.with_columns(line=pl.when(ITEM == "Can").then(pl.lit("Garden")).otherwise("line"))
    load(days(sold, 14, 15), "moved.csv")
    sold = sold.remove(DAY == 5, item="Rake")
    load(days(sold, 1, 16), "deleted.csv")
    load(days(sold, 10, 17).with_columns(pl.when(DAY == 10).then(QUANTITY // 2).otherwise(QUANTITY)), "short.csv")
    load(days(sold, 2, 4).remove(item="Spade"), "filtered.csv", "--replaces", "all")
    sold = sold.with_columns(ITEM.replace("Spade", "S-2"), QUANTITY + (ITEM == "Spade"))
    load(days(sold, 12, 18), "new-code.csv", "--same-item", "Spade=S-2")
    load(days(till(2, "7"), 1, 9), "other-shop.csv")
    load(days(till(2, "York"), 1, 10), "shop-named.csv")
    shop, web = (days(till(seed, "Hull"), 1, 18).filter(item="Rake") for seed in (3, 4))
    load(days(pl.concat([shop, web]), 1, 12), "both.csv")
    parts = saved(shop, folder / "shop.csv"), saved(web, folder / "web.csv")
    shelfcast(home, "ingest", *parts, "--overlap", "add")
    load(web.with_columns(QUANTITY + (DAY == 6)), "web_v2.csv", "--overlap", "add")
