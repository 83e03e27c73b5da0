"""Rows of sales for tests."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from shelfcast.pipeline.history.deciding.loads import Decider, fitting_grain
from shelfcast.pipeline.history.replay import replay
from shelfcast.pipeline.history.rows import as_rows


class Loaded:
    """Loads decided in turn, and the rows that replaying them gives."""

    def __init__(self, loads, same_items=None, fiscal=None):
        self.loads, self.same_items = [replace(load, rows=as_rows(load.rows)) for load in loads], same_items or {}
        self.grain = fitting_grain(self.loads)
        decider = Decider(self.loads, {}, self.same_items, self.grain, fiscal)
        self.decisions, self.outcomes = decider.decisions, decider.outcomes
        self.rows = self.without()

    def without(self, *withdrawn, same_items=None):
        loads = [load for load in self.loads if load.id not in withdrawn]
        return replay(loads, self.decisions, self.same_items if same_items is None else same_items).rows


def rows_of(days, quantity=1.0, line="Tea", item="Green", **keys):
    days = [date.fromisoformat(day) if isinstance(day, str) else day for day in days]
    return pl.DataFrame({"date": days, "line": line, "item": item, **keys, "quantity": quantity}, strict=False).cast(
        {"line": pl.String, "quantity": pl.Float64}
    )


def every(first, last, step=1):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [first + timedelta(days=offset) for offset in range(0, (last - first).days + 1, step)]


def months(count, day=1):
    return [date(2022 + month // 12, month % 12 + 1, day) for month in range(count)]
