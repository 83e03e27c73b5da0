"""Frames as compact JSON of a bounded size, safe inside a script element."""

from typing import Any

import numpy as np
import polars as pl
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from shelfcast.pipeline.compute.arrays import Floats


def rounded(values: pl.Expr) -> pl.Expr:
    """To whole units from 100 up, and to three digits below. JSON has no NaN, so that becomes null."""
    shortened = pl.when(values.abs() >= 100).then(values.round()).otherwise(values.round(6).round_sig_figs(3))
    return shortened.fill_nan(None)


def precise(values: pl.Expr) -> pl.Expr:
    """To nine digits, for units that the page multiplies by a cost, and for quantities that must be shown exactly."""
    return values.round(9).round_sig_figs(9).fill_nan(None)


def for_pricing(values: pl.Expr, has_cost: pl.Expr) -> pl.Expr:
    """Units are rounded, to save room, only where the page makes no money of them."""
    return pl.when(has_cost).then(precise(values)).otherwise(rounded(values))


def as_lists(values: Floats, has_cost: pl.Series | None = None) -> pl.Series:
    """A list for each row, or null for a row with no value. It is rounded, except in the rows that have a cost."""
    if not values.size:
        return pl.Series([None] * len(values), dtype=pl.List(pl.Float64))
    is_priced = pl.lit(False if has_cost is None else np.repeat(has_cost.to_numpy(), values.shape[1]))
    flat = pl.DataFrame({"value": values.ravel()}).select(for_pricing(pl.col("value"), is_priced)).to_series()
    lists = pl.lit(flat.reshape(values.shape).arr.to_list())
    return pl.select(pl.when(pl.Series(np.count_nonzero(~np.isnan(values), axis=1)) > 0).then(lists)).to_series()


def as_json(value: Any) -> Markup:
    return htmlsafe_json_dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)


def packed_within(size: int, rows: pl.DataFrame) -> tuple[Markup, int]:
    """As many of the first rows as fit in `size` bytes, column by column; and how many those are."""
    while True:
        columns = (f'"{column.name}":{_packed(column)}' for column in rows)
        text = "{" + ",".join((f'"rows":{rows.height}', *columns)) + "}"
        needed = len(text.encode())
        if needed <= size or rows.height <= 1:
            return Markup(text), rows.height
        rows = rows.head(max(1, int(0.98 * rows.height * size / needed)))


def _packed(column: pl.Series) -> str:
    """A column that is mostly null lists its other rows. Text that repeats is written once, and numbered."""
    if column.null_count() > len(column) / 2:
        places = column.is_not_null().arg_true()
        return f'{{"at":{_listed(places)},"values":{_packed(column.gather(places))}}}'
    if column.dtype == pl.List(pl.String):
        names = column.explode().drop_nulls().unique(maintain_order=True)
        codes = column.list.eval(pl.element().replace_strict(names, range(len(names)), return_dtype=pl.Int64))
    elif column.dtype == pl.String and column.n_unique() <= len(column) / 2 and len(column):
        names = column.unique(maintain_order=True)
        codes = column.replace_strict(names, range(len(names)))
    else:
        return _listed(column)
    return f'{{"names":{_listed(names)},"codes":{_listed(codes)}}}'


def _listed(column: pl.Series) -> str:
    """As `as_json`, but many times as fast."""
    text = column.implode().to_frame("").write_json().removeprefix('[{"":').removesuffix("}]")
    if getattr(column.dtype, "inner", column.dtype).is_numeric():
        return text.replace(".0,", ",").replace(".0]", "]")
    for sign in "<>&'":
        text = text.replace(sign, f"\\u{ord(sign):04x}")
    return text
