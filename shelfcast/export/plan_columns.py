"""The periods that run across the planner's workbook: those of the plan, and the sales beside them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.export.coarser import Coarser
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.panel import SERIES_KEYS

NODE = ["level", *SERIES_KEYS]
_RECENT = {"day": 7, "week": 4}  # periods of sales that are shown; otherwise 3
_SOLD = """
    SELECT index, line, item, location, sum(quantity * share) AS quantity,
        CASE grouping(line, item, location)
            WHEN 0 THEN 'item_location' WHEN 1 THEN 'item' WHEN 3 THEN 'line' ELSE 'total'
        END AS level
    FROM item_sales JOIN shown_parts USING (period) GROUP BY index, ROLLUP (line, item, location)
"""


@dataclass(frozen=True)
class PlanColumns:
    titles: list[str | date]
    firsts: list[date]
    """The first of the home's periods in each."""
    shares: Floats
    """Step by column."""

    @property
    def are_whole_steps(self) -> bool:
        """Only then can an adjustment give a column the value that a planner types."""
        return bool((np.count_nonzero(self.shares, axis=1) == 1).all())

    def add_up(self, by_step: pl.Series) -> pl.DataFrame:
        values = by_step.cast(pl.List(pl.Float64)).list.to_array(len(self.shares)).to_numpy()
        return pl.DataFrame(values @ self.shares, schema=[str(at) for at in range(len(self.titles))], orient="row")


def plan_columns(by: Coarser) -> PlanColumns:
    """A title is a date, unless there is a fiscal name to give, or the horizon holds only part of the period."""
    ahead, titles = by.parts.filter(pl.col("step") > 0), list[str | date]()
    step, column = ahead["step"].to_numpy() - 1, (ahead["index"] - ahead["index"][0]).to_numpy()
    shares = np.zeros((step[-1] + 1, column[-1] + 1))
    shares[step, column] = ahead["share"]
    columns = ahead.group_by("target", "whole", maintain_order=True).agg(pl.sum("days"), pl.min("period"))
    for target, whole, days, first in columns.iter_rows():
        # A column that starts inside a week is named by its own first day. Its workbook is not read back.
        start = max(first, target) if not by.calendar.is_uneven else first
        remarks = [*filter(None, [by.calendar.label(target)]), *[f"{days} of {whole} days"] * (days < whole)]
        titles.append("\n".join([*remarks, f"from {start}"]) if remarks else start)
    return PlanColumns(titles, columns["period"].to_list(), shares)


def sales_beside(connection: DuckDBPyConnection, nodes: pl.DataFrame, by: Coarser) -> pl.DataFrame:
    """A column for each recent period, and for the period a year before each of the plan's, where there are sales."""
    calendar, past = by.calendar, by.parts.filter(pl.col("step") <= 0)
    year = calendar.facts.year_ago
    complete = past.filter(pl.sum("days").over("index") == pl.col("whole"))["index"].unique().sort()
    ahead = by.parts.filter(pl.col("step") > 0)["index"].unique().sort()

    def name(index: int) -> str:
        return calendar.name_of(calendar.date_of(index))

    shown = {f"Sales {name(index)}": index for index in complete.tail(_RECENT.get(calendar.grain, 3))}
    shown |= {f"Sales {name(ahead[0])} so far": ahead[0]}
    shown |= {f"Year before {name(index)}": index - year for index in ahead if index - year in complete}
    connection.register("shown_parts", past.filter(pl.col("index").is_in(list(shown.values()))))
    by_period = connection.sql(_SOLD).pl().partition_by("index", as_dict=True)
    return pl.DataFrame(
        {
            title: nodes.join(rows, on=NODE, how="left", nulls_equal=True, maintain_order="left")["quantity"]
            for title, index in shown.items()
            if (rows := by_period.get((index,))) is not None
        }
    )
