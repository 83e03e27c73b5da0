"""The files that the demo's planner would give: sales with promotions in them, items, stock, suppliers and so on."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from shelfcast.demo_sales import CALENDAR, SEED, demo_sales

TODAY = CALENDAR.date_of(CALENDAR.length)
_PROMOTED = ("Compost 40 L", "Lawn seed 1 kg", "Wood pellets 15 kg", "LED bulb E27", "White matt 10 L", "Work gloves")
_LIFTS = {"leaflet": 1.35, "3 for 2": 1.8}
_ONE_OFF = ("Radiator valve", date(2025, 11, 1), 640)  # a plumber fits out a block of flats
_LAUNCH = {"line": "Lighting", "item": "Solar path light", "launch": date(2026, 3, 1), "like": "Motion floodlight"}
_SUPPLIERS = {  # with the lead time, the pack and a usual cost
    "Garden": ("Greenacre Wholesale", "21d", 12, 5.0),
    "Heating": ("Northern Heat", "14d", 6, 7.0),
    "Lighting": ("Lumen Imports", "45d", 24, 3.0),
    "Paint": ("Brightwall Paints", "10d", 4, 8.0),
    "Spare parts": ("Northern Heat", "30d", 1, 18.0),
}
_SUPPLIER_TERMS = (
    {"supplier": "Brightwall Paints", "order_days": "first Thu", "minimum_value": 2000},
    {"supplier": "Greenacre Wholesale", "order_days": "first Mon", "minimum_value": 1500},
    {"supplier": "Lumen Imports", "order_days": "1", "minimum_value": 8000, "closed": "2026-03-09/2026-03-22"},
    {"supplier": "Northern Heat", "order_days": "1, 15"},
)
_LATE_LINE, _MEAN_DELAY = "Heating", 6  # in days
_MARK_UPS = {"Garden": 1.8, "Heating": 1.6, "Lighting": 2.4, "Paint": 1.9, "Spare parts": 2.2}
_MONTHS_IN_STOCK = {"Wood pellets 15 kg": 0.25, "LED spot GU10": 0.8, "Fluorescent tube 120 cm": 30.0}
_ADJUSTMENTS = (
    {"line": "Heating", "period": "2025-12", "percent": 10, "reason": "cold spell ahead"},
    {"line": "Paint", "period": "2026-04", "percent": 15, "reason": "spring trade fair"},
    {"item": "Smart thermostat", "period": "2026-02", "add": 120, "reason": "new reseller"},
)
_OPEN_ORDERS = (
    {"item": "LED bulb E27", "quantity": 1200, "due": date(2026, 1, 20), "reference": "PO 1042"},
    {"item": "Firelighters", "quantity": 300, "due": date(2025, 12, 18), "reference": "PO 1037"},
)
_APPROVED_ON = date(2025, 12, 23)
_APPROVED = {"White matt 10 L": 48, "Brush set": 24}


def demo_files() -> dict[str, pl.DataFrame]:
    """By the kind of file, and the same at every call."""
    random = np.random.default_rng(SEED)
    promotions = _promotions(random)
    sales = _sales(promotions)
    items = _items(sales, random)
    return {
        "sales": sales,
        "drivers": promotions,
        "items": items,
        "adjustments": pl.DataFrame(_ADJUSTMENTS).select("line", "item", "period", "add", "percent", "reason"),
        "stock": _stock(sales, random),
        "open_orders": pl.DataFrame(_OPEN_ORDERS),
        "suppliers": pl.DataFrame(_SUPPLIER_TERMS),
        "receipts": _receipts(sales, random),
        "purchase_orders": _approved(items),
    }


def write_files(files: dict[str, pl.DataFrame], folder: Path) -> dict[str, Path]:
    folder.mkdir(exist_ok=True)
    paths = {kind: folder / f"{kind}.csv" for kind in files}
    for kind, rows in files.items():
        rows.write_csv(paths[kind])
    return paths


def _promotions(random: np.random.Generator) -> pl.DataFrame:
    """About two a year for each promoted item, in months that differ, up to the end of the year ahead."""
    years = range(0, CALENDAR.length + 12, 12)
    rows = [
        (CALENDAR.date_of(month), CALENDAR.date_of(month + 1) - timedelta(1), item, str(random.choice(list(_LIFTS))))
        for item in _PROMOTED
        for year in years
        for month in (year + random.choice(12, 2, replace=False)).tolist()
    ]
    return pl.DataFrame(rows, ["start", "end", "item", "promotion"], orient="row").sort("start", "item")


def _sales(promotions: pl.DataFrame) -> pl.DataFrame:
    item, month, units = _ONE_OFF
    lift = pl.col("promotion").replace_strict(_LIFTS, default=1.0)
    one_off = ((pl.col("item") == item) & (pl.col("date") == month)) * units
    promoted = demo_sales().join(promotions.rename({"start": "date"}), ["date", "item"], "left", maintain_order="left")
    return promoted.select("date", "line", "item", (pl.col("quantity") * lift + one_off).round().cast(pl.Int64))


def _items(sales: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    rows = []
    for item in [*sales.select("line", "item").unique().sort("line", "item").to_dicts(), _LAUNCH]:
        supplier, lead_time, pack, cost = _SUPPLIERS[str(item["line"])]
        unit_cost = round(cost * random.lognormal(0.0, 0.3), 2)
        terms = {"supplier": supplier, "lead_time": lead_time, "pack": pack, "unit_cost": unit_cost}
        rows.append(item | terms | {"price": round(unit_cost * _MARK_UPS[str(item["line"])]) - 0.01})
    return pl.DataFrame(rows)


def _receipts(sales: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """A year of one supplier's deliveries, which come later than it promises."""
    supplier, lead_time, _, _ = _SUPPLIERS[_LATE_LINE]
    items, rows = sales.filter(line=_LATE_LINE)["item"].unique().sort().to_list(), []
    for weeks in range(52, 6, -2):
        ordered = TODAY - timedelta(weeks=weeks)
        promised = ordered + timedelta(int(lead_time.removesuffix("d")))
        received = promised + timedelta(int(random.poisson(_MEAN_DELAY)))
        rows.append((supplier, str(random.choice(items)), ordered, promised, received))
    return pl.DataFrame(rows, ["supplier", "item", "ordered", "promised", "received"], orient="row")


def _approved(items: pl.DataFrame) -> pl.DataFrame:
    """An order that was placed too lately for the list of open orders to have it."""
    lead_time = pl.duration(days=pl.col("lead_time").str.strip_suffix("d").cast(pl.Int64))
    return items.filter(pl.col("item").is_in(list(_APPROVED))).select(
        pl.lit("PO-000001").alias("reference"),
        "supplier",
        "item",
        pl.col("item").replace_strict(_APPROVED).alias("quantity"),
        "pack",
        "unit_cost",
        order_date=_APPROVED_ON,
        due=_APPROVED_ON + lead_time,
        status=pl.lit("approved"),
    )


def _stock(sales: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """About what the lead time and a review need, but for a few items that have far too little or too much."""
    rows = []
    for (line, item), sold in sales.sort("line", "item", "date").group_by("line", "item", maintain_order=True):
        months = (int(_SUPPLIERS[line][1].removesuffix("d")) / 30 + 1) * random.uniform(0.9, 1.3)
        rows.append((item, round(sold["quantity"][-1] * _MONTHS_IN_STOCK.get(item, months)), TODAY))
    return pl.DataFrame([*rows, (_LAUNCH["item"], 0, TODAY)], ["item", "on_hand", "date"], orient="row")
