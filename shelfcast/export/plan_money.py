"""Revenue, cost and margin in the planner's workbook, from the rows of `plan_value` in the order of their steps."""

import polars as pl

from shelfcast.export.plan_columns import NODE, PlanColumns
from shelfcast.export.workbook import Layout, Workbook
from shelfcast.pipeline.plan.value import LEFT_OUT, MONEY

MONEY_FORMAT = "#,##0.00"


def money_beside(nodes: pl.DataFrame, value: pl.DataFrame) -> pl.DataFrame:
    """Each node's totals over the horizon. An unknown one is null."""
    if value.is_empty():
        return pl.DataFrame()
    shown = _shown(value)
    totals = value.group_by(NODE).agg(pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in shown)
    return nodes.join(totals, on=NODE, how="left", nulls_equal=True, maintain_order="left").select(shown)


def add_money_sheet(workbook: Workbook, value: pl.DataFrame, lines: pl.DataFrame, columns: PlanColumns) -> None:
    """Each figure by period, for the rows of the sheet `Lines`. The total has a name there."""
    named = lines.select("level", name="line", line=pl.when(pl.col("level") == "line").then("line"))
    sums = named.join(value, on=["level", "line"], nulls_equal=True, maintain_order="left_right")
    rows = sums.unpivot(["units", *_shown(value)], index="name").group_by("variable", "name", maintain_order=True)
    steps = rows.agg(pl.col("value").fill_null(0.0), is_known=pl.col("value").is_not_null())
    known, amounts = columns.add_up(steps["is_known"]), columns.add_up(steps["value"])
    amounts = pl.DataFrame([amounts[name].set(known[name] == 0, None) for name in amounts.columns])
    cells = steps.select(
        pl.col("variable").map_elements(lambda name: name.replace("_", " ").capitalize(), pl.String),
        "name",
        total=pl.when(pl.col("is_known").list.any()).then(pl.col("value").list.sum()),
    )
    layout = Layout(["Figure", "Line", "Horizon total", *columns.titles], frozen_columns=2, number_format=MONEY_FORMAT)
    workbook.add_table("Money", [cells.hstack(amounts)], layout)


def _shown(value: pl.DataFrame) -> list[str]:
    """Without any unit cost there is only revenue. Units that are left out are shown where there are any."""
    money = [name for name in MONEY if value[name].count()]
    return money + [name for name, of in zip(LEFT_OUT, MONEY, strict=False) if of in money and value[name].sum() > 0]
