"""A small home with locations, groups, a missing price and a name that is markup, and a reader of the Plan's grids."""

import json
from html.parser import HTMLParser

import numpy as np
import polars as pl

from tests.homes import MONTHS, new_home, query, saved, shelfcast

ODD = '=<img src=x onerror="alert(1)"> & Co'
ITEMS = pl.DataFrame(
    [
        ("Tea", "Green", "Acme", 4.0, 2.0, "Leaf Ltd"),
        ("Tea", "Black", "Borden", 3.0, 1.0, "Leaf Ltd"),
        ("Cups", "Mug", "Acme", 9.0, 5.0, "Pots"),
        ("Cups", ODD, "Borden", None, None, "Pots"),
    ],
    schema=["line", "item", "brand", "price", "unit_cost", "supplier"],
    orient="row",
)
SHOPS = pl.DataFrame({"location": ["York", "Bath"], "region": ["North", "South"]})
MARCH, APRIL = "2023-03-01", "2023-04-01"
"""The first two of the plan's three periods."""


def shop_sales(months):
    """Each item sells more than the next."""
    series = ITEMS.select("line", "item", "brand", usual=pl.Series([800, 400, 200, 20])).join(SHOPS, how="cross")
    rows = series.join(pl.DataFrame({"date": months}), how="cross")
    return rows.with_columns(quantity=np.random.default_rng(3).poisson(rows["usual"].to_numpy())).drop("usual")


def make_shops(folder):
    home = new_home(folder / "home")
    settings = home / "shelfcast.toml"
    settings.write_text('groups = ["brand", "region", "brand+region"]\n' + settings.read_text())
    stock = ITEMS.select("item").join(SHOPS.select("location"), how="cross").with_columns(on_hand=10)
    items = ITEMS.drop("brand").with_columns(lead_time=pl.lit("14d"))
    files = ["--items", saved(items, folder / "items.csv"), "--stock", saved(stock, folder / "stock.csv")]
    shelfcast(home, "run", saved(shop_sales(MONTHS[:14]), folder / "sales.csv"), *files)
    return home


def planned(home, condition="true", column="units"):
    """By period, from the published table."""
    latest = "origin = (SELECT max(origin) FROM plan_value) AND level = 'item_location'"
    sql = f"SELECT sum({column}) FROM plan_value WHERE {latest} AND {condition} GROUP BY step ORDER BY step"
    return [value for (value,) in query(home, sql)]


class Grid(HTMLParser):
    """The rows of the grid `own` or `list`, by name: `link`, `scope`, and the `past` and the later `values`."""

    def __init__(self, html, name):
        super().__init__()
        self.rows, self._name, self._is_inside, self._row = {}, name, False, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "table":
            self._is_inside = given.get("id") == self._name
        elif self._is_inside and tag == "tr" and "data-key" in given:
            scope = json.loads(given.get("data-scope", "null"))
            self._row = {"link": given["data-key"], "scope": scope, "values": [], "past": []}
        elif self._is_inside and "data-value" in given:
            value, kinds = given["data-value"], given.get("class", "").split()
            if tag == "th":
                self.rows[value] = self._row
            elif "total" not in kinds:
                self._row["past" if "past" in kinds else "values"].append(float(value) if value else None)
