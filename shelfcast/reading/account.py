"""What the user said about one file, and what the reader has to tell in return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from shelfcast.reading.options import ReadOptions


@dataclass
class Account:
    options: ReadOptions
    remembered: Mapping[str, str]
    habits: Mapping[str, str] = field(default_factory=dict)
    """What earlier files have shown, such as their `date_order`. It settles only what this one leaves open."""
    groups: Sequence[str] = ()
    """Further columns that it may have, to group the series by."""
    is_sales: bool = True
    learnt: dict[str, str] = field(default_factory=dict)
    measures: dict[str, tuple[str, dict[str, str]]] = field(default_factory=dict)
    """Measures beside the sales that have a column for each `item` or each `date`: which of these, and the columns."""
    unused: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    how_read: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[pl.DataFrame] = field(default_factory=list)
    """`row, reason` for what cannot be loaded."""
    blanks: pl.DataFrame | None = None
    """The dated entries with no quantity, where they may have drivers."""
    figures: pl.DataFrame | None = None
    """`row, quantity` for every cell of quantities, dated or not."""

    def reject(self, rows: pl.Series, reason: str, values: pl.Series | None = None) -> None:
        """`{}` in the reason stands for each row's value."""
        if len(rows):
            faults = pl.DataFrame({"row": rows.cast(pl.Int64), "value": values})
            shown = pl.col("value").cast(pl.String).fill_null("").str.head(60)
            before, *after = reason.split("{}", 1)
            text = pl.concat_str(pl.lit(before + "'"), shown, pl.lit("'" + after[0])) if after else pl.lit(reason)
            self.faults.append(faults.select("row", reason=text))
