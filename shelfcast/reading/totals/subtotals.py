"""Series that are sums of others. A name alone decides little, as `Colgate Total` is a product: the figures must agree.

Sums hold in any grouping of periods, so series are compared over a few dozen pooled periods, however long the history.
"""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.reading.account import Account
from shelfcast.reading.files.grid import SLICE
from shelfcast.reading.layouts.entries import Entries
from shelfcast.reading.totals.named_totals import NamedTotals, total_words
from shelfcast.reading.totals.sum_rows import sum_rows

POOLS = 47
MOST_UNMARKED = 500_000  # entries searched for sums that no word marks; reports are far smaller
MOST_TWINS = 30


def without_subtotals(entries: Entries, account: Account) -> pl.DataFrame:
    frame = entries.frame
    keys = [name for name in frame.columns if name not in ("row", "date", "quantity", "seasonal_group")]
    is_marked = frame["item"].has_nulls() or any(total_words(frame[key]) for key in keys)
    if frame.is_empty() or (frame.height > MOST_UNMARKED and not is_marked):
        return frame
    frame = frame.with_columns(twin=_twins(entries, keys))
    series, sales = _pooled(frame, [*keys, "twin"])
    is_sum, parents = _find_sums(series.select(keys).cast(pl.String), sales, entries.indented, account)
    if not is_sum.any():
        return frame
    series, kept = series.with_columns(is_sum=is_sum), ~pl.col("is_sum")
    if "line" not in keys and parents.is_not_null().any():
        account.how_read.append("Each item's line is the subtotal that it belongs to.")
        series = series.with_columns(line=pl.coalesce(parents.cast(pl.Categorical), pl.when(kept).then("item")))
        kept |= _is_not_broken_down()
    return frame.join(series, on=[*keys, "twin"], nulls_equal=True, maintain_order="left").filter(kept)


def _find_sums(
    names: pl.DataFrame, sales: Floats, indented: frozenset[str], account: Account
) -> tuple[Bools, pl.Series]:
    """Mark the sums, and name the subtotal of each series. Plain totals come last, as they span the rest."""
    named = NamedTotals(names, sales)
    is_sum = named.doubtful_sums()
    rest = np.flatnonzero(~is_sum & ~named.plainly_named)
    sums, parents = sum_rows(names["item"].gather(rest), sales[rest], indented, named.grand_total())
    is_sum[rest[sums]] = True
    is_sum |= named.plain_sums(is_sum)
    if (kept := named.plainly_named & ~is_sum & names["item"].is_not_null().to_numpy()).any():
        account.notes.append(f"Kept as sales, since they are not the sum of others: {_listed(names, kept)}.")
    if is_sum.any():
        account.notes.append(f"Totals were left out, so that nothing counts twice: {_listed(names, is_sum)}.")
    return is_sum, names["item"].clear(names.height).scatter(rest, parents)


def _is_not_broken_down() -> pl.Expr:
    """In periods in which its items show nothing, a line's own row is all that is known of its sales."""
    items = pl.col("quantity").abs().filter(~pl.col("is_sum"))
    return (
        (pl.col("item") == pl.col("line")).fill_null(False)
        & (pl.col("quantity") != 0)
        & (items.sum().over("line", "date") == 0)
        & (items.len().over("line") > 0)
    )


def _twins(entries: Entries, keys: list[str]) -> pl.Series | pl.Expr:
    """Tell apart series of one name, such as `Red` under two subtotals. Transactions repeat unevenly, and are not."""
    frame = entries.frame
    if entries.row_is_series:
        return frame["row"]
    if frame.height <= MOST_UNMARKED and frame["date"].n_unique() <= 400:
        counts = frame.group_by(*keys, "date").len()
        is_even = counts.n_unique([*keys, "len"]) == counts.n_unique(keys)
        if is_even and 2 <= counts.select(pl.max("len")).item() <= MOST_TWINS:
            return pl.int_range(pl.len()).over(*keys, "date")
    return pl.lit(0, pl.UInt8)


def _pooled(frame: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, Floats]:
    """Each series in the order of the file, with its sales."""
    series = pl.concat(piece.unique(keys, keep="first", maintain_order=True) for piece in frame.iter_slices(SLICE))
    series = series.sort("row", maintain_order=True).select(keys).unique(maintain_order=True)
    days = frame["date"].unique().sort().to_physical().to_numpy()
    pools = np.zeros(days[-1] - days[0] + 1, dtype=np.int64)
    pools[days - days[0]] = np.arange(len(days)) % POOLS
    sales = np.zeros((series.height, min(POOLS, len(days))))
    for piece in frame.iter_slices(SLICE):
        numbered = piece.select(keys).join(series.with_row_index(), on=keys, nulls_equal=True, maintain_order="left")
        cell = numbered["index"].to_numpy().astype(np.int64) * sales.shape[1]
        cell += pools[piece["date"].to_physical().to_numpy() - days[0]]
        np.add.at(sales.reshape(-1), cell, piece["quantity"].to_numpy())
    return series, sales


def _listed(names: pl.DataFrame, which: Bools) -> str:
    labels = names.filter(which).select(
        pl.concat_str(pl.all(), separator=" / ", ignore_nulls=True).replace("", "no name")
    )
    return some_names(labels.to_series().unique(maintain_order=True), 8)
