"""What an action would change. It is applied to a draft of the home's inputs, and the pure stages run on those."""

from datetime import date

import polars as pl

from shelfcast.actions.action import Action, Outcome
from shelfcast.actions.differences import Difference, difference
from shelfcast.actions.drafts import draft_of
from shelfcast.config import read_config
from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.plan.value import LEFT_OUT, MONEY
from shelfcast.running.builder import building
from shelfcast.warehouse import versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.sales import read_panel
from shelfcast.warehouse.store import reading

_COMPARED = {
    "demand_plan": ("demand_plan", "period", "plan"),
    **{figure: ("plan_value", figure) for figure in (*MONEY, *LEFT_OUT)},
    "safety_stock": ("safety_stock", "safety_stock"),
    "orders": ("orders", "quantity"),
    "order_value": ("orders", "value"),
    "units_without_order_value": ("orders", "unvalued"),
    "transfers": ("transfers", "source", "quantity"),
    "alerts": ("alerts", "kind", "units"),
}
"""For each difference: its table, its keys besides those of a series, and then its figure."""
_TABLES = (*dict.fromkeys(table for table, *_ in _COMPARED.values()), "stock_targets")


def preview(home: Home, action: Action, listener: Listener) -> Outcome:
    """Its `differences` are from the sales and the plan as they stand. The home is only read, and no run is held up."""
    read_config(home, action.flags)  # so that an error names the real file
    with draft_of(home, listener) as draft:
        action = action.prepared(draft, listener)
        with building(draft, listener, action.flags) as builder:
            session, sold = builder.session, versions.current_sales(builder.session.store)
            before = _sales_rows(read_panel(session.store, sold) if sold else None)
            outcome = action.apply(session)
            panel = session.inputs.panel if session.inputs.loads else None
            outcome.differences["item_sales"] = difference(before, _sales_rows(panel))
            if panel and panel.calendar.length >= SHORTEST_HISTORY:
                origin = (outcome.origins or [panel.calendar.last])[-1]
                made = {table: builder.at(origin).evaluation.frame(table) for table in _TABLES}
                outcome.differences |= _differences(_standing(home, origin), made)
    return outcome


def _differences(before: dict[str, pl.DataFrame], after: dict[str, pl.DataFrame]) -> dict[str, Difference]:
    """Plans are compared series by series, over the periods that both have.

    With a stock file, the safety stock is the one that the orders use, as in the report.
    """
    before = {table: before.get(table, rows.clear()) for table, rows in after.items()}
    periods = set(after["demand_plan"]["period"])
    is_shared = pl.col("period").is_in(periods & set(before["demand_plan"]["period"]) or periods)
    lowest = "item_location" if after["demand_plan"]["location"].count() else "item"
    sides = [
        tables
        | {name: tables[name].filter(is_shared, level=lowest) for name in ("demand_plan", "plan_value")}
        | {"orders": tables["orders"].with_columns(unvalued=pl.col("quantity") * pl.col("value").is_null())}
        | ({"safety_stock": tables["stock_targets"]} if tables["stock_targets"].height else {})
        for tables in (before, after)
    ]
    return {
        name: difference(*(side[table].select(*SERIES_KEYS, *columns) for side in sides))
        for name, (table, *columns) in _COMPARED.items()
    }


def _standing(home: Home, origin: date) -> dict[str, pl.DataFrame]:
    """The tables of the origin, or else of the latest one before it."""
    if not home.warehouse.exists():
        return {}
    with reading(home, Listener()) as store:
        held = [each for day, each in versions.current_forecasts(store).items() if day <= origin]
        tables = versions.row_counts(store, held[-1]).keys() & _TABLES if held else ()
        return {table: store.connection.sql(versions.rows_sql(store, held[-1], table)).pl() for table in tables}


def _sales_rows(panel: Panel | None) -> pl.DataFrame:
    if panel is None:
        return pl.DataFrame(schema={**dict.fromkeys(SERIES_KEYS, pl.String), "period": pl.Date, "quantity": pl.Float64})
    series, periods = panel.sales.nonzero()
    keys = panel.keys.select(SERIES_KEYS)[series]
    return keys.with_columns(period=panel.calendar.dates_of(periods), quantity=panel.sales[series, periods])
