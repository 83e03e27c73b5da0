"""The published forecast."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pipeline.backtest.study import Study
from pipeline.blend.recommend import recommend
from pipeline.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP, Column, Table, node_rows


def forecast(study: Study) -> Iterator[pl.DataFrame]:
    present = study.shared(recommend).forecast[-1, :, : study.horizon]
    yield node_rows(study.tree, np.arange(len(study.tree)), forecast=present)


TABLES = (
    Table(
        name="forecast",
        description="The recommended forecast. It is never negative, and adds up from locations to the total.",
        group="forecast",
        upstream=("item_sales", "line_sales"),
        columns=ORIGIN | PERIOD | STEP | LEVEL | SERIES | {"forecast": Column(pl.Float64, "The expected sales")},
        compute=forecast,
        packed=("forecast",),
    ),
)
