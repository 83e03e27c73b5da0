"""The schemes' weights and forecasts at the present origin, for every series."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Column, Table, numbered_rows, words
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.studies.combination.outcomes import SchemeForecasts
from shelfcast.pipeline.studies.combination.schemes import SCHEMES

INTERCEPT = "intercept"
SCHEME = {"scheme": Column(pl.String, "The combination scheme, such as `SA`, `cmse` or `L1/1H`")}


def combination_weights(tree: Tree, scheme_forecasts: SchemeForecasts) -> Iterator[pl.DataFrame]:
    schemes, members = scheme_forecasts.schemes, (*scheme_forecasts.members, INTERCEPT)
    sets = [(name, step) for name in schemes for step in _steps_of(name, scheme_forecasts.horizon)]
    scheme_names, steps = [name for name, _ in sets], pl.Series([step for _, step in sets], dtype=pl.Int32)
    for rows, _, weights in _present(tree, scheme_forecasts):
        node, which, member = np.nonzero(~np.isnan(weights))
        yield numbered_rows(
            rows[node],
            scheme=words(scheme_names, which),
            step=steps.gather(which),
            member=words(members, member),
            weight=weights[node, which, member],
        )


def combined_forecasts(tree: Tree, scheme_forecasts: SchemeForecasts) -> Iterator[pl.DataFrame]:
    schemes = scheme_forecasts.schemes
    for rows, forecast, _ in _present(tree, scheme_forecasts):
        node, scheme = np.indices(forecast.shape[:2]).reshape(2, -1)
        yield numbered_rows(rows[node], scheme=words(schemes, scheme), forecast=forecast[node, scheme])


def _steps_of(scheme: str, horizon: int) -> list[int | None]:
    return [*range(1, horizon + 1)] if SCHEMES[scheme].by_step else [None]


def _present(tree: Tree, outcomes: SchemeForecasts) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Rows of series, with their forecasts and their weights."""
    for slab, outcome in outcomes:
        is_series = slab.rows < tree.series_count
        if is_series.any():
            yield slab.rows[is_series], outcome.forecast[is_series], outcome.weights[is_series]


ASSETS = (
    Intermediate("scheme_forecasts", "Every scheme's weights, forecasts and past errors.", SchemeForecasts, kept=False),
    Table(
        name="combination_weights",
        description="The weight that each combination scheme gives each member, from errors known at the origin.",
        columns=ORIGIN
        | SERIES
        | SCHEME
        | {
            "step": Column(pl.Int32, "The step that the weight serves; null where one set serves every step"),
            "member": Column(pl.String, "A base model, a proportion method, or `intercept`"),
            "weight": Column(pl.Float64, "What the member's forecast is multiplied by; an intercept is in units sold"),
        },
        compute=combination_weights,
        compact=True,
        numbered=True,
    ),
    Table(
        name="combined_forecasts",
        description="Each combination scheme's forecast of each series.",
        columns=ORIGIN
        | PERIOD
        | STEP
        | SERIES
        | SCHEME
        | {"forecast": Column(pl.Float64, "The weighted sum of the members' forecasts, floored at zero")},
        compute=combined_forecasts,
        compact=True,
        numbered=True,
        packed=("forecast",),
    ),
)
