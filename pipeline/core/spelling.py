"""Numbers and dates as words in a sentence, for whole columns at once."""

from math import isnan

import numpy as np
import polars as pl


def number(value: str | pl.Expr) -> pl.Expr:
    """Exactly, to six places, with commas between thousands."""
    value = (pl.col(value) if isinstance(value, str) else value).cast(pl.Float64).round(6)
    return value.map_batches(_spelt, pl.String, is_elementwise=True)


def _spelt(values: pl.Series) -> pl.Series:
    distinct, places = np.unique(values.to_numpy() + 0.0, return_inverse=True)
    words = [None if isnan(each) else f"{each:,.6f}".rstrip("0").rstrip(".") for each in distinct.tolist()]
    return pl.Series(values.name, words, pl.String).gather(places)


def rounded(value: str | pl.Expr) -> pl.Expr:
    """An estimate, to the places that it deserves."""
    value = pl.col(value) if isinstance(value, str) else value
    return pl.when(value.abs() >= 10).then(value.round()).otherwise(value.round_sig_figs(2))


def about(value: str | pl.Expr) -> pl.Expr:
    return number(rounded(value))


def counted(count: str | pl.Expr, noun: str) -> pl.Expr:
    count = pl.col(count) if isinstance(count, str) else count
    return pl.concat_str(number(count), pl.lit(f" {noun}"), where(count != 1, pl.lit("s")))


def where(condition: pl.Expr, words: pl.Expr) -> pl.Expr:
    """The words, or none."""
    return pl.when(condition).then(words).otherwise(pl.lit(""))
