"""Small networks whose demand is known exactly: each store sells 100 a week of tea."""

import polars as pl

from tests.pipeline.supply.orders.shop import planned

STORES = ("A", "B")


def chain(stock, routes=None, levels=None, terms=None, **files):
    """`stock` is by location. `routes` gives each location's source, and its lead time in weeks."""
    routes = routes or dict.fromkeys(STORES, ("W", 1))
    rows = [(name, source, None if weeks is None else f"{weeks}w") for name, (source, weeks) in routes.items()]
    files.setdefault("locations", pl.DataFrame(rows, ["location", "source", "lead_time"], orient="row"))
    levels = {("tea", name): level for name, level in (levels or dict.fromkeys(STORES, 100)).items()}
    held = {"item": "tea", "location": list(stock), "on_hand": list(stock.values())}
    return planned(levels, {"lead_time": "2w"} | (terms or {}), "week", 30, stock=held, **files)


def moved(results):
    return {(source, to): units for source, to, units in results["transfers"]["source", "location", "quantity"].rows()}


def bought(results):
    return dict(results["orders"]["location", "quantity"].rows())


def course(results, location, column):
    return results["stock_projection"].filter(location=location).sort("step")[column].to_list()
