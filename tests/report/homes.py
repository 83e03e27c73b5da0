"""Real warehouses, filled without Dagster, and the reports made from them."""

import json
import re
from datetime import date

import duckdb
import polars as pl

from shelfcast.demo_files import demo_files, write_files
from shelfcast.reading import read_frame
from shelfcast.report import write_report
from shelfcast.running.builder import building
from shelfcast.sources.ingest import Arrival, ingest
from shelfcast.sources.planner_files import load_planner_files
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.loads import Fingerprint

OCTOBER, NOVEMBER, DECEMBER = (date(2025, month, 1) for month in (10, 11, 12))
MARKUP = "</script><img src=x onerror=alert(1)><!--"
SETTINGS = {"horizon": 4, "backtest": {"origins": 8}}
NEVER_STALE = 10**6
LAST_KINDS = ("items", "suppliers", "stock", "open_orders", "receipts")
NAMES = {
    "Paint": f"{MARKUP} line",
    "Wood pellets 15 kg": MARKUP,
    "Brush set": "Hose",
    "Desk lamp": "Crème lamp",
    "Northern Heat": f"{MARKUP} Ltd",
    "new reseller": f"{MARKUP} tender",
    "leaflet": f"{MARKUP} leaflet",
}
FILES = {kind: rows.with_columns(pl.col(pl.String).replace(NAMES)) for kind, rows in demo_files().items()}
SALES = FILES["sales"]
_ALSO_OVERDUE = FILES["open_orders"].tail(1).with_columns(item=pl.lit("Radiator valve"), quantity=pl.lit(20, pl.Int64))
FILES["open_orders"] = FILES["open_orders"].vstack(_ALSO_OVERDUE)
FILES["groups"] = SALES.select("item").unique().sort("item")
FILES["groups"] = FILES["groups"].with_columns(brand=pl.Series(["Acme", MARKUP] * 20))


def warehouse_of(folder, *cycles, **settings):
    """Each cycle has its sales, and the planner's files that come with them."""
    home = Home(folder)
    with building(home, Listener(), SETTINGS | settings) as builder:
        session = builder.session
        for number, files in enumerate(cycles):
            sales = read_frame(files["sales"], session.config.input)
            ingest(session, [Arrival(sales, Fingerprint(f"sales {number}", "plain"))])
            paths = write_files({kind: rows for kind, rows in files.items() if kind != "sales"}, folder / "files")
            load_planner_files(session, {kind: [path] for kind, path in paths.items()})
            builder.at(session.inputs.origin_holding(None)).complete(None)
    return duckdb.connect(home.warehouse, read_only=True)


def shop_after(folder, cycles):
    """The demo's, with brands, and with markup for names."""
    steps = [
        {"sales": SALES.filter(pl.col("date") <= OCTOBER), "drivers": FILES["drivers"], "groups": FILES["groups"]},
        {"sales": SALES.filter(date=NOVEMBER), "adjustments": FILES["adjustments"]},
        {"sales": SALES.filter(date=DECEMBER)} | {kind: FILES[kind] for kind in LAST_KINDS},
    ]
    return warehouse_of(folder, *steps[:cycles], groups=["brand"])


def two_stores(folder):
    """A first run on fiscal periods. One stock serves both stores' firelighters, and one stock is of no known item.

    Only the firelighters have a price, and only they and the valve a cost.
    """
    stores = pl.DataFrame({"location": ["North", "South"], "size": [1, 3]})
    sales = SALES.filter(line="Heating").join(stores, how="cross")
    period = pl.format("FY{} P{}", pl.col("date").dt.year() - 2000, pl.col("date").dt.month())
    stock = {"item": ["Firelighters", *["Radiator valve"] * 2, "Stray"], "location": [None, "North", "South", "North"]}
    files = {
        "sales": sales.select("line", "item", "location", period=period, quantity=pl.col("quantity") * pl.col("size")),
        "items": pl.DataFrame(
            {"item": ["Firelighters", "Radiator valve"], "unit_cost": [2.0, 10.0], "price": [3.0, None]}
        ),
        "stock": pl.DataFrame(stock | {"on_hand": [5, 0, 7, 9]}),
    }
    return warehouse_of(folder, files, input={"calendar": "4-4-5", "year_start": "2024-01-01"})


def report_of(connection, folder, origin=None, fresh_days=NEVER_STALE):
    [(latest,)] = connection.execute("SELECT max(origin) FROM origins").fetchall()
    write_report(connection, origin or latest, folder / "report.html", fresh_days)
    return folder / "report.html"


def embedded(path, name):
    return json.loads(re.search(f'id="{name}-data">(.*?)</script>', path.read_text("utf-8"))[1])


def embedded_rows(path, name):
    columns = embedded(path, name)
    count = columns.pop("rows")

    def unpacked(column):
        def named(code):
            return list(map(named, code)) if isinstance(code, list) else None if code is None else column["names"][code]

        if isinstance(column, list):
            return column
        if "codes" in column:
            return named(column["codes"])
        return list(map(dict(zip(column["at"], unpacked(column["values"]), strict=True)).get, range(count)))

    return [dict(zip(columns, row, strict=True)) for row in zip(*map(unpacked, columns.values()), strict=True)]


def panel_of(path, name, location=None, at_cost=None):
    """Its row of the table, with its curves."""
    wanted = (name, location, at_cost)
    [row] = [row for row in embedded_rows(path, "table") if (row["name"], row["location"], row["at_cost"]) == wanted]
    return row | next(c for c in embedded_rows(path, "charts") if (c["node"], c["at_cost"]) == (row["node"], at_cost))


def visible_text(path):
    markup = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", markup).split())
