"""The fiscal calendar as a table, by which any other table's periods can be labelled or added up."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.table import ORIGIN, Column, Table


def fiscal_periods(item_sales: Panel, horizon: int) -> Iterator[pl.DataFrame]:
    calendar = item_sales.calendar
    if fiscal := calendar.fiscal:
        first, after = calendar.dates(horizon + 1)[[0, -1]]
        lowest, highest = fiscal.ordinals(fiscal.grain, np.array([first, after - 1]))
        ordinals = np.arange(lowest, highest + 1)
        starts, ends = (fiscal.starts(fiscal.grain, each) for each in (ordinals, ordinals + 1))
        year, place = np.divmod(ordinals, fiscal.per_year(fiscal.grain))
        yield pl.DataFrame(
            {
                "period": starts,
                "last_day": ends - 1,
                "days": (ends - starts).astype(np.int64),
                "label": [fiscal.label(fiscal.grain, day) for day in starts.tolist()],
                "year": year,
                "quarter": fiscal.ordinals("quarter", starts) % 4 + 1,
                "number": place + 1,
            }
        )


TABLES = (
    Table(
        name="fiscal_periods",
        description="The fiscal periods of the history and the horizon. Empty without `--calendar`.",
        columns=ORIGIN
        | {
            "period": Column(pl.Date, "Its first day"),
            "last_day": Column(pl.Date, "Its last day"),
            "days": Column(pl.Int32, "Its length"),
            "label": Column(pl.String, "Such as `FY24 P3`, written as in the sales"),
            "year": Column(pl.Int32, "The fiscal year, by its name"),
            "quarter": Column(pl.Int32, "The fiscal quarter"),
            "number": Column(pl.Int32, "Its number in the year, from 1"),
        },
        compute=fiscal_periods,
    ),
)
