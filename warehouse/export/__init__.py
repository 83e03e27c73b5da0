"""Results as files for spreadsheets and other tools."""

from warehouse.export.plan import export_plan
from warehouse.export.query import export_query

__all__ = ["export_plan", "export_query"]
