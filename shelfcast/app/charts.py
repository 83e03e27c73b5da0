"""Charts as `static/charts.js` draws them: labels, and curves that each have a style."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report import words
from shelfcast.report.grids import read_projection
from shelfcast.report.source import Source


def curve(label: str, style: str, values: Floats, skipped: int = 0) -> dict[str, Any]:
    """`skipped` counts the periods before its first value. NaN leaves a gap."""
    known = [None if np.isnan(value) else round(value, 4) for value in values.tolist()]
    return {"label": label, "style": style, "values": [None] * skipped + known}


def chart(source: Source, steps: Iterable[int], curves: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """A curve without values is left out. `ahead` is the place of the first period to come."""
    steps = list(steps)
    return {
        "labels": [words.period_name(source.period(step), source.calendar) for step in steps],
        "ahead": steps.index(1) if 1 in steps[1:] else None,
        "curves": [each for each in curves if any(value is not None for value in each["values"])],
    }


def plan_chart(
    source: Source, curves: dict[str, Floats], past: int | None = None, marks: dict[int, str] | None = None
) -> dict[str, Any]:
    """From one node's sums of `Layers.curves`. The forecast is drawn only where the plan differs from it."""
    steps = source.charted[-past:] if past else source.charted
    sales, plan = curves["sales"][-len(steps) :], curves["planned"][-source.horizon :]

    def from_last_sales(label: str, style: str, values: Floats) -> dict[str, Any]:
        return curve(label, style, np.append(sales[-1], values), len(steps) - 1) | {"joined": len(steps) - 1}

    drawn = [curve("Sales", "sales", sales), from_last_sales("Plan", "plan", plan)]
    if not np.allclose(plan, curves["forecast"], equal_nan=True):
        drawn.append(from_last_sales("Forecast", "forecast", curves["forecast"]))
    drawn.append(curve("Last year", "last-year", curves["last_year"][-source.horizon :], len(steps)))
    if "lower_80" in curves:
        low, high = (from_last_sales("80% interval", "band", curves[name]) for name in ("lower_80", "upper_80"))
        drawn.append(high | {"lower": low["values"]})
    if marks:
        notes = [marks.get(step) for step in (*steps, *source.ahead)]
        marked = np.where([note is not None for note in notes], np.append(sales, plan), np.nan)
        drawn.append(curve("Promotion, one-off or change", "mark", marked) | {"notes": notes})
    return chart(source, [*steps, *source.ahead], drawn)


def projection_of(source: Source, keys: Mapping[str, Any]) -> dict[str, Floats]:
    """Of one stock. That of a node would take in the item's warehouses."""
    wanted = pl.DataFrame([keys], schema=dict.fromkeys(SERIES_KEYS, pl.String))
    flows = read_projection(source, wanted, "item IN (SELECT item FROM wanted)")
    return {name: each[0] for name, each in flows.items()}


def stock_chart(source: Source, curves: dict[str, Floats]) -> dict[str, Any] | None:
    drawn = [curve("Closing stock", "sales", curves["stock"]), curve("Arrives", "good-bar", curves["arrives"])]
    drawn += [curve("Short", "bad-bar", curves["lost"])] * bool(np.nansum(curves["lost"]))
    spec = chart(source, source.ahead, drawn)
    return spec if spec["curves"] else None
