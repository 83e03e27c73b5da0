"""A small catalogue whose forecast is known without fitting anything."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.plan.build import plan
from shelfcast.pipeline.plan.item_plan import item_plan
from shelfcast.pipeline.plan.tables import demand_plan
from shelfcast.pipeline.stages import TABLES
from shelfcast.sources.planner_frames import given_in_memory

MONTHS = Calendar("month", date(2024, 1, 1), 36)  # the plan starts in January 2027
RATES = {("Tea", "green"): 10, ("Tea", "black"): 30, ("Tea", "white"): 0, ("Cups", "mug"): 60}


def panel_of(histories, calendar=MONTHS):
    """By `(line, item)` or `(line, item, location)`: a rate, or the sales of every period."""
    keys = sorted(histories)
    columns = dict.fromkeys(("line", "item", "location", "seasonal_group"), pl.String)
    frame = pl.DataFrame([(*key, None, None)[:4] for key in keys], schema=columns, orient="row")
    sales = np.array([np.broadcast_to(histories[key], calendar.length) for key in keys], dtype=float)
    return Panel(calendar, frame, sales, np.zeros(len(keys), dtype=np.int64))


def frame(rows):
    return rows if not isinstance(rows, list) else pl.DataFrame(rows, infer_schema_length=None)


def planned(histories=RATES, *loads, items=None, locations=None, calendar=MONTHS, steps=6):
    """Each load is a list of adjustments. The forecast is the sales of a year before, or else the last."""
    panel = panel_of(histories, calendar)
    files = {"items": frame(items), "locations": frame(locations), "adjustments": list(map(frame, loads))}
    given, notes = given_in_memory(Config(), panel, files)
    sources, year = given.sources(calendar), calendar.facts.year_length
    is_old = (panel.sales[:, -year] > 0) & (panel.sales[:, -1] > 0)
    last_year = panel.sales[:, -year:][:, np.arange(steps) % year]
    forecast = np.where(is_old[:, None], last_year, panel.sales[:, -1:])
    base = item_plan(panel, forecast, sources.get("raw_items"), None, sources.get("raw_locations"), None, Settings())
    made = plan(base, sources.get("raw_adjustments"))
    names = [item if place is None else (item, place) for _, item, place in made.keys.rows()]
    return SimpleNamespace(
        of=dict(zip(names, made.plan.tolist(), strict=True)),
        first=dict(zip(names, made.plan[:, 0].tolist(), strict=True)),
        states=made.adjustments["state"].to_list(),
        notes=" ".join(notes),
        plan=made,
        table=lambda: _table(panel, forecast, made),
    )


def _table(panel, forecast, made):
    tree = build_tree(panel)
    sums = SimpleNamespace(forecast=tree.add_up(forecast)[None])
    [stored] = demand_plan(SimpleNamespace(tree=tree), sums, made, forecast.shape[1])
    table = TABLES["demand_plan"]
    return table.unpack([table.typed(stored)], tree)
