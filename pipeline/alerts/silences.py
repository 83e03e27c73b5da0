"""What to do about an item that has stopped selling, which depends on its stock and on what its planner has said."""

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.spelling import number
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.orders.points import StockPoints

_UNKNOWN = (
    "If it was out of stock, mark that with the driver `in_stock`; if it has ended, give it a `stop` in the item file."
)
_EMPTY = (
    "None is on hand, so it is likely out of stock. Mark those periods with the driver `in_stock`, or its forecast "
    "and its orders will fade."
)


def with_stock_in_view(
    found: pl.DataFrame, series: pl.DataFrame, points: StockPoints | None, items: pl.DataFrame | None
) -> pl.DataFrame:
    """Ends the message of `likely_stock_out`. No one is asked whether a discontinued item has ended."""
    is_silent = pl.col("kind") == "likely_stock_out"
    on_hand = np.append(points.facts["on_hand"].to_numpy(), np.nan)[points.of_series] if points else np.nan
    known = series.select(SERIES_KEYS).with_columns(fact_of(items, series, "discontinued"), on_hand=on_hand)
    rows = found.join(known, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
    advice = (
        pl.when(pl.col("on_hand").is_nan())
        .then(pl.lit(_UNKNOWN))
        .when(pl.col("on_hand") <= 0)
        .then(pl.lit(_EMPTY))
        .otherwise(
            pl.format(
                "The stock file has {} on hand. If they came only now, mark the gap with the driver `in_stock`. "
                "Otherwise count them, or give it a `stop` in the item file.",
                number("on_hand"),
            )
        )
    )
    is_settled = (is_silent | (pl.col("kind") == "seasonal_or_stopped")) & pl.col("discontinued").fill_null(False)
    message = pl.when(is_silent).then(pl.concat_str("message", advice, separator=" ")).otherwise("message")
    return rows.filter(~is_settled).with_columns(message=message).select(found.columns)
