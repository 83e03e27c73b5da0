"""Adjustments that are so far from the past sales that a digit has probably slipped. No forecast is needed to tell."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import amount
from shelfcast.pipeline.plan.adjustments import scopes_of, steps_of
from shelfcast.pipeline.plan.conflicts import in_words

YEARS = 2  # of sales that are compared
TIMES_LARGEST = 4
TIMES_USUAL, ALSO_TIMES_LARGEST = 8, 2
LEAST_UNITS = 20  # beyond the largest sales, so that a few units of a slow seller pass
LARGE_SUM, TIMES_LESS = 100, 5  # a sum that never sold under so many units, and is set so far below its least


def likely_slips(adjustments: pl.DataFrame, series: pl.DataFrame, panel: Panel) -> list[str]:
    """Each in words, with how far off it is. `series` has the keys and groups of the plan."""
    rows = steps_of(adjustments, panel.calendar).filter(pl.col("last") >= 0).with_row_index("adjustment")
    if rows.is_empty():
        return []
    scopes, members = scopes_of(rows, series)
    periods = pl.when("is_total").then(pl.col("last") - pl.col("first") + 1).otherwise(1)
    rows = rows.join(scopes, on="adjustment").with_columns(periods=periods)
    if rows.is_empty():
        return []
    rows = pl.concat(_beside_sales(rows, members, series, panel)).sort("adjustment")

    usual, largest, least = map(pl.col, ("usual", "largest", "least"))
    planned = pl.coalesce("set", usual + pl.col("add"), usual * (1 + pl.col("percent") / 100))
    is_far = (planned >= TIMES_LARGEST * largest) | (pl.col("percent") >= 100 * TIMES_LARGEST)
    is_far |= (planned >= TIMES_USUAL * usual) & (planned >= ALSO_TIMES_LARGEST * largest)
    rows = rows.filter(usual > 0).with_columns(
        planned=planned,
        fault=pl.when(is_far & (planned - pl.min_horizontal(largest, planned / 2) >= LEAST_UNITS))
        .then(pl.lit("large"))
        .when(-pl.col("add") >= pl.max_horizontal(TIMES_LARGEST * largest, LEAST_UNITS))
        .then(pl.lit("taken"))
        .when(least >= LARGE_SUM, pl.col("set") > 0, TIMES_LESS * pl.col("set") <= least)
        .then(pl.lit("small")),
    )
    words = []
    for row in rows.drop_nulls("fault").iter_rows(named=True):
        sales = f"{'any other series' if row['is_new'] else 'it'} has lately sold in such a time"
        if row["fault"] == "small":
            found = f"The usual sales of {_about(row['usual'])} are {_about(row['usual'] / row['planned'])} times that"
        else:
            verb, units = ("takes away", -row["add"]) if row["fault"] == "taken" else ("comes to", row["planned"])
            found = (
                f"That {verb} {_about(units / row['usual'])} times the usual sales of {_about(row['usual'])}; "
                f"the most that {sales} is {_about(row['largest'])}"
            )
        words.append(f"{in_words(row | {'reason': None})}. {found}.")
    return words


def _beside_sales(
    rows: pl.DataFrame, members: pl.DataFrame, series: pl.DataFrame, panel: Panel
) -> Iterator[pl.DataFrame]:
    """With the `usual`, `largest` and `least` sales of each row's scope in as many periods as its amount is for.

    A scope that has not sold is compared with the best seller.
    """
    sales = panel.sales[:, -YEARS * panel.calendar.facts.year_length :]
    sold = panel.keys.select(SERIES_KEYS).with_row_index("sold")
    pairs = series.select(SERIES_KEYS).with_columns(series=pl.int_range(pl.len())).join(members, on="series")
    pairs = pairs.join(sold, on=SERIES_KEYS, nulls_equal=True)
    cells = (pairs["scope"].to_numpy(), pairs["sold"].to_numpy())
    sums = csr_array((np.ones(pairs.height), cells), shape=(members["scope"].to_numpy().max() + 1, len(sales))) @ sales
    is_new = ~(sums > 0).any(axis=1)
    sums[is_new] = np.outer(np.bincount(members["scope"].to_numpy())[is_new], sales[sales.sum(axis=1).argmax()])
    for (periods,), alike in rows.partition_by("periods", as_dict=True).items():
        scopes, at = np.unique(alike["scope"].to_numpy(), return_inverse=True)
        spans = _moving_sums(sums[scopes], int(periods))
        yield alike.with_columns(
            usual=ratio(spans.clip(0).sum(axis=1), (spans > 0).sum(axis=1).astype(np.float64), 0.0)[at],
            largest=spans.max(axis=1)[at],
            least=np.where(is_new[scopes], 0.0, spans.min(axis=1))[at],
            is_new=is_new[scopes][at],
        )


def _moving_sums(sales: Floats, periods: int) -> Floats:
    """A history that is shorter than the span is scaled up to it."""
    length, running = min(periods, sales.shape[1]), np.pad(sales, ((0, 0), (1, 0))).cumsum(axis=1)
    return (running[:, length:] - running[:, :-length]) * (periods / length)


def _about(value: float) -> str:
    return amount(round(value) if value >= 10 else float(f"{value:.2g}"))
