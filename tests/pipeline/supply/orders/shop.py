"""Catalogues whose demand is known exactly, so that every order can be worked out by hand."""

import numpy as np
import polars as pl

import shelfcast
from shelfcast.pipeline.core.calendar import Calendar
from tests.builders import panel_of

CHEAP = {"models": ["single_smoothing"], "methods": ["A"], "backtest": {"origins": 4}}


def sales_of(levels, grain="month", periods=24):
    """Keys are items, or pairs of an item and a location. Months end with December 2021."""
    dates = Calendar(grain, panel_of([[0]]).calendar.first, periods).dates()
    frames = []
    for key, level in levels.items():
        names = dict(zip(("item", "location"), [key] if isinstance(key, str) else key, strict=False))
        quantity = np.broadcast_to(level, periods).astype(float)
        frames.append(pl.DataFrame({"date": dates, "line": "shop", **names, "quantity": quantity}))
    return pl.concat(frames)


def planned(levels=None, terms=None, grain="month", periods=24, **files):
    """A file is a dict of columns."""
    frames = {
        kind: pl.DataFrame(each, strict=False) if isinstance(each, dict) else each for kind, each in files.items()
    }
    sales = sales_of(levels or {"tea": 100}, grain, periods)
    return shelfcast.forecast(sales, settings=CHEAP | {"stock": terms or {}}, **frames)


def only(results, table="orders", **keys):
    [row] = (results[table].filter(**keys) if keys else results[table]).to_dicts()
    return row
