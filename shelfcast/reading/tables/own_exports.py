"""Shelfcast's own results, told by their titles in whatever form they were saved. They must not become history."""

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.language.vocabulary import squashed
from shelfcast.reading.tables.table import RawTable

_BESIDE_ORIGIN = {"period", "step", "level", "line", "item", "method", "grouping", "version", "name"}
_ORDER_TITLES = {"supplier", "item", "quantity", "orderdate", "deliverby"}
_TRANSFER_TITLES = {"source", "item", "quantity", "shipdate", "arrives"}
_WORKBOOK_TITLES = (
    {"horizontotal"},
    {"verdict", "bestmethod"},
    {"arrives", "orderdate"},
    {"arrives", "target"},
    _ORDER_TITLES,
    _TRANSFER_TITLES,
    {"kind", "units", "message", "rank"},
    {"period", "step", "forecast"},
    {"period", "step", "probability"},
    {"period", "step", "part"},
    {"period", "receipts", "closingstock"},
    {"reorderpoint", "safetystock", "leadtimedemand"},
)


def is_own_export(table: RawTable) -> bool:
    """Every table of results has an `origin` that is a date. The exported sales have none, and may be loaded."""
    columns = {squashed(title): column for column, title in table.titles.items() if title}
    titles = {*columns, *(squashed(cell) for row in table.grid.head[:1] for cell in row if cell)}
    is_result = "origin" in columns and table.holds_dates(columns["origin"], named=False)
    return (is_result and not titles.isdisjoint(_BESIDE_ORIGIN)) or any(map(titles.issuperset, _WORKBOOK_TITLES))


def is_orders_export(table: RawTable) -> bool:
    titles = set(map(squashed, filter(None, table.titles.values())))
    return titles >= _ORDER_TITLES or titles >= _TRANSFER_TITLES


def refuse_orders_workbook(*tables: RawTable) -> None:
    """Only our own has that column, while a user's list of orders may have all the others."""
    if any(is_orders_export(table) and "As exported" in table.titles for table in tables):
        raise ShelfcastError(
            "It is the workbook of `shelfcast export orders` or `transfers`, so nothing was loaded. Its changed "
            "quantities and approvals go to `shelfcast orders load FILE`, or into inbox/purchase_orders/."
        )


def refuse_own_export(*tables: RawTable) -> None:
    refuse_orders_workbook(*tables)
    if any(map(is_own_export, tables)):
        raise ShelfcastError(
            "It is an export of Shelfcast's own forecasts or plans, not sales, so nothing was loaded. "
            "Load the sales from your till or ERP. A plan with changed cells goes to `shelfcast adjust FILE`."
        )
