"""The lead times that receipts have taught."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, Column, Table, number_columns, text_columns
from shelfcast.pipeline.supply.lead_times.learning import learn_lead_times, learnt_terms
from shelfcast.pipeline.supply.terms import stock_terms


def lead_times(learnt_lead_times: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    if learnt_lead_times is None:
        return
    rows = learnt_lead_times.drop_nulls("mean_days")
    figures = (pl.min("supplier"), pl.mean("stated_days", "mean_days", "spread_days", "late_days").round(6))
    items = rows.group_by("supplied_by", "item").agg(*figures, pl.max("receipts"))
    suppliers = rows.drop_nulls("supplier").group_by("supplied_by").agg(*figures, receipts=pl.max("pooled_receipts"))
    yield pl.concat([items, suppliers], how="diagonal").sort("supplied_by", "item")


ASSETS = (
    Intermediate("stated_terms", "Each series' terms of stock, as they were given.", stock_terms, kept=False),
    Intermediate("learnt_lead_times", "Each series' lead time by its receipts.", learn_lead_times, kept=False),
    Intermediate("terms", "Each series' lead time, review period and service level.", learnt_terms, kept=False),
    Table(
        name="lead_times",
        description="The lead times learnt from receipts, which orders and safety stock use. Empty without receipts.",
        columns=ORIGIN
        | text_columns(
            supplier="From the item file, or else from the item's last receipt",
            item="Null in a supplier's own row, which has the means over its series",
        )
        | number_columns(
            stated_days="The lead time that was given; null if none was",
            mean_days="The mean lead time that orders use",
            spread_days="The standard deviation of that lead time",
        )
        | {"receipts": Column(pl.Int32, "The number of receipts. An item with none takes its supplier's delay")}
        | number_columns(late_days="How long after its due date an open order is expected"),
        compute=lead_times,
    ),
)
