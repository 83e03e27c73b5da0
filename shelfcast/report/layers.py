"""Every figure by period, from the sales to the stock, and its sums for any nodes, in units or at cost."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.sparse import csr_array, diags_array

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.grains import Grain, plain_grain
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.catalogue import Catalogue
from shelfcast.report.grids import add_up, read_ahead, read_grids, read_projection, read_sales
from shelfcast.report.record import TrackRecord
from shelfcast.report.source import Source

TABLED_PERIODS: dict[Grain, int] = {"day": 7, "week": 4, "month": 3, "quarter": 4, "year": 3}
"""The past ones, in a panel's table."""

_CHANGES = """
    SELECT line, item, location, step - 1 AS place, [if(cause = 'adjustment', NULL, change)] AS lives,
        [if(cause = 'adjustment', change, NULL)] AS adjusted
    FROM plan_changes WHERE origin = $origin
"""
_COSTS = "SELECT line, item, location, unit_cost, abc_class FROM abc_classes WHERE origin = $origin"
_ORDERS = "SELECT line, item, location, quantity, unit_cost FROM orders WHERE origin = $origin"
_TARGETS = """
    SELECT line, item, location, source IS NOT NULL AS is_supplied, position, position - coalesce(to_ship, 0) AS kept,
        safety_stock, target, if(source IS NULL, NULL, quantity) AS transfer
    FROM stock_targets WHERE origin = $origin
"""


@dataclass(frozen=True)
class Layer:
    """Grids with the same rows: series, or stocks."""

    grids: dict[str, Floats]
    members: csr_array
    cost: Floats
    """Of a unit in each row; NaN where it is unknown."""

    def sums(self, nodes: Ints, at_cost: bool) -> dict[str, Floats]:
        members = self.members[nodes]
        if at_cost:
            members = members @ diags_array(np.nan_to_num(self.cost))
        return dict(zip(self.grids, add_up(members, self.grids.values()), strict=True))


@dataclass(frozen=True)
class Layers:
    curves: tuple[Layer, ...]
    """Node by period."""
    totals: tuple[Layer, ...]
    """Node by one column."""
    costs: pl.DataFrame
    """For each node: `cost`, if all its series have the same; else whether it `is_mixed`, with a cost for some."""
    unpriced: int
    """Series with a plan and no cost."""

    @classmethod
    def read(cls, source: Source, catalogue: Catalogue, record: TrackRecord) -> "Layers":
        classes = catalogue.series.join(source.rows(_COSTS), SERIES_KEYS, "left", nulls_equal=True).sort("position")
        cost, members = np.append(classes["unit_cost"].to_numpy(), np.nan), catalogue.members
        curves, totals = _of_series(source, catalogue, record)
        stock_curves, stock_totals = _of_stocks(source, catalogue, cost)
        priced = pl.col("unit_cost").is_not_null()
        is_one = (pl.col("unit_cost").n_unique() == 1) & priced.all()
        costs = (
            catalogue.pairs.join(classes.select("position", "unit_cost", "abc_class"), on="position")
            .group_by("node")
            .agg(
                cost=pl.when(is_one).then(pl.first("unit_cost")),
                is_mixed=priced.any() & ~is_one,
                abc_class=pl.min("abc_class"),
            )
        )
        return cls(
            (Layer(curves, members, cost), *stock_curves),
            (Layer(totals, members, cost), *stock_totals),
            costs,
            int((np.isnan(cost) & (totals["plan"][:, 0] > 0)).sum()),
        )


def sums_of(layers: tuple[Layer, ...], nodes: Ints, at_cost: bool) -> dict[str, Floats]:
    return {name: sums for layer in layers for name, sums in layer.sums(nodes, at_cost).items()}


def tabled(source: Source) -> range:
    return range(source.last(TABLED_PERIODS[plain_grain(source.calendar.grain)]).start, source.horizon + 1)


def _of_series(
    source: Source, catalogue: Catalogue, record: TrackRecord
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    series, ahead, shown, lag = catalogue.series, source.ahead, tabled(source), source.comparison_lag
    year_before, compared_steps = [step - source.year for step in shown], [step - (lag or 0) for step in ahead]
    sales, last_year, compared = read_sales(source, series, source.charted, year_before, compared_steps)
    [forecast] = read_ahead(source, series, "forecast", "forecast", f"level = '{catalogue.lowest}'")
    [plan] = read_ahead(source, series, "demand_plan", "plan", f"level = '{catalogue.lowest}'")
    [lift] = read_ahead(source, series, "forecast_parts", "quantity", "part <> 'baseline'")
    lives, adjusted = read_grids(source, series, source.horizon, _CHANGES)
    plan, forecast = np.where(np.isnan(plan), forecast, plan), np.nan_to_num(forecast)
    parts = {"baseline": forecast - np.nan_to_num(lift), "lift": lift, "lives": lives, "adjusted": adjusted}
    recorded = slice(record.steps.index(shown.start), None)
    curves = parts | {
        "sales": sales,
        "last_year": last_year,
        "previous": record.forecast[:, recorded],
        "planned": np.hstack([record.plan[:, recorded][:, : -source.horizon], plan]),
        "forecast": forecast,
    }
    last = record.columns(record.judged[-1:])
    totals = {name: _total(grid) for name, grid in (parts | {"plan": plan, "compared": compared}).items()} | {
        "first_compared": compared[:, :1],
        "last_forecast": _total(record.forecast[:, last]),
        "last_sold": _total(record.sold[:, last]),
    }
    return curves, totals


def _of_stocks(source: Source, catalogue: Catalogue, series_cost: Floats) -> tuple[list[Layer], list[Layer]]:
    """One stock may serve all of an item's locations. It belongs to the nodes that have every one of those.

    What a stock gets from its source is no arrival for a sum, which has both. Nor does a sum's position count an
    approved transfer at both ends. A target explains one stock's order, so a sum of stocks has none.
    """
    stocks = source.rows(f"SELECT line, item, location FROM {source.stored('stock_projection')}")
    for sql in (_ORDERS, _TARGETS):
        stocks = stocks.join(source.rows(sql), SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")
    stocks, members = catalogue.placed(stocks), catalogue.members
    served = members[stocks["node"].to_numpy()]
    shared = (members @ served.T).tocoo()
    is_whole = shared.data == served.sum(axis=1)[shared.col]
    cells, shape = (shared.row[is_whole], shared.col[is_whole]), (members.shape[0], stocks.height + 1)
    holders = csr_array((np.ones(is_whole.sum()), cells), shape=shape)
    is_own = (cells[0] == stocks["node"].to_numpy()[cells[1]]) & stocks["own_location"].is_null().to_numpy()[cells[1]]
    is_arrival = is_own | ~stocks["is_supplied"].fill_null(False).to_numpy()[cells[1]]
    receivers = csr_array((1.0 * is_arrival, cells), shape=shape)
    of_first_series = series_cost[served.indices[served.indptr[:-1]]]
    cost = np.append(stocks["unit_cost"].fill_null(pl.Series(of_first_series)).to_numpy(), np.nan)
    flows = read_projection(source, stocks)
    curves = [
        Layer({"arrives": flows["arrives"]}, receivers, cost),
        Layer({"lost": flows["lost"], "stock": flows["stock"]}, holders, cost),
    ]
    has_one_stock = (holders.sum(axis=1) == 1) & catalogue.nodes["item"].is_not_null().to_numpy()

    def columns(*names: str) -> dict[str, Floats]:
        return {name: np.append(stocks[name].cast(pl.Float64).to_numpy(), np.nan)[:, None] for name in names}

    stocks = stocks.with_columns(order=pl.col("quantity").fill_null(0.0))
    alone = csr_array(diags_array(1.0 * has_one_stock) @ holders)
    totals = [
        Layer(columns("order", "kept"), holders, cost),
        Layer(columns("position", "safety_stock", "target", "transfer"), alone, cost),
    ]
    return curves, totals


def _total(grid: Floats) -> Floats:
    return np.where(np.isnan(grid).all(axis=1), np.nan, np.nansum(grid, axis=1))[:, None]
