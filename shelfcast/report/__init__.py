"""One origin's results as a single HTML file that needs no network."""

from shelfcast.report.render import is_behind_the_sales, write_report

READS = (
    "item_sales",
    "driver_effects",
    "seasonal_indices",
    "forecast_parts",
    "forecast_weights",
    "recent_errors",
    "forecast_accuracy",
    "demand_plan",
    "plan_changes",
    "plan_value",
    "adjustments",
    "forecast",
    "group_members",
    "group_forecast",
    "abc_classes",
    "safety_stock",
    "service_levels",
    "orders",
    "supplier_orders",
    "transfers",
    "purchase_orders",
    "stock_targets",
    "stock_projection",
    "accuracy_summary",
    "strategy",
    "marked_periods",
    "alerts",
    "alert_parts",
)
"""Its upstream, of which it can do without the studies. It also reads notes, checks, and what was published earlier."""

__all__ = ["READS", "is_behind_the_sales", "write_report"]
