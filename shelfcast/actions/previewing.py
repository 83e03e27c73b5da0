"""What an action would change. It is applied to a draft of the home's inputs, and the pure stages run on those."""

import shutil
import tempfile
from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.actions.action import Action, Outcome
from shelfcast.actions.differences import difference
from shelfcast.config import read_config
from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.stages import TABLES
from shelfcast.running.builder import building
from shelfcast.sources.inbox import waiting_files
from shelfcast.warehouse import versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.sales import read_panel
from shelfcast.warehouse.schema import SALES_TABLES
from shelfcast.warehouse.store import Store, reading

_COMPARED = {
    "demand_plan": (*SERIES_KEYS, "period", "plan"),
    "safety_stock": (*SERIES_KEYS, "safety_stock"),
    "orders": (*SERIES_KEYS, "quantity"),
    "alerts": (*SERIES_KEYS, "kind", "units"),
}
"""The keys of each table, and then its figure."""


def preview(home: Home, action: Action, listener: Listener) -> Outcome:
    """Its `differences` are from the sales and the plan as they stand. The home is only read, and no run is held up."""
    read_config(home, action.flags)  # so that an error names the real file
    with tempfile.TemporaryDirectory(prefix="shelfcast-preview-") as folder:
        draft = Home(Path(folder), home)
        _copy_inputs(home, draft, listener)
        action = action.prepared(draft, listener)
        with building(draft, listener, action.flags) as builder:
            session, sold = builder.session, versions.current_sales(builder.session.store)
            before = _sales_rows(read_panel(session.store, sold) if sold else None)
            outcome = action.apply(session)
            panel = session.inputs.panel if session.inputs.loads else None
            outcome.differences["item_sales"] = difference(before, _sales_rows(panel))
            if panel and panel.calendar.length >= SHORTEST_HISTORY:
                origin = (outcome.origins or [panel.calendar.last])[-1]
                for table, was in _standing(home, origin).items():
                    now = builder.at(origin).evaluation.frame(table)
                    outcome.differences[table] = difference(*_comparable(table, was, now))
    return outcome


def _copy_inputs(home: Home, draft: Home, listener: Listener) -> None:
    draft.create()
    if home.warehouse.exists() or home.published.exists():
        with reading(home, listener) as store:
            store.copy_to(draft.warehouse, _input_rows(store))
    for path in (home.settings_file, home.journal, *waiting_files(home)):
        if path.exists():
            shutil.copy2(path, draft.path / path.relative_to(home.path))


def _input_rows(store: Store) -> dict[str, str]:
    stored = store.column("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'stored'")
    sales = versions.current_sales(store)
    current = dict.fromkeys(SALES_TABLES, f"version = {sales.number if sales else 0}")
    return {name: "true" for name in stored if name not in {*TABLES, "nodes"}} | current


def _standing(home: Home, origin: date) -> dict[str, pl.DataFrame | None]:
    """The tables of the origin, or else of the latest one before it."""
    if not home.warehouse.exists():
        return dict.fromkeys(_COMPARED)
    with reading(home, Listener()) as store:
        held = [each for day, each in versions.current_forecasts(store).items() if day <= origin]
        return {
            table: store.connection.sql(versions.rows_sql(store, held[-1], table)).pl() if held else None
            for table in _COMPARED
        }


def _comparable(table: str, was: pl.DataFrame | None, now: pl.DataFrame) -> list[pl.DataFrame]:
    """Plans are compared series by series, over the periods that both have."""
    both = [now.clear() if was is None else was, now]
    if table == "demand_plan":
        lowest = "item_location" if now["location"].count() else "item"
        shared = pl.col("period").is_in(set(now["period"]) & set(both[0]["period"]) or set(now["period"]))
        both = [rows.filter(shared, level=lowest) for rows in both]
    return [rows.select(_COMPARED[table]) for rows in both]


def _sales_rows(panel: Panel | None) -> pl.DataFrame:
    if panel is None:
        return pl.DataFrame(schema={**dict.fromkeys(SERIES_KEYS, pl.String), "period": pl.Date, "quantity": pl.Float64})
    series, periods = panel.sales.nonzero()
    keys = panel.keys.select(SERIES_KEYS)[series]
    return keys.with_columns(period=panel.calendar.dates_of(periods), quantity=panel.sales[series, periods])
