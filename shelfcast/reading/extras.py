"""Further columns of a sales file, such as a price or a brand, carried beside its rows."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import names
from shelfcast.reading.language.vocabulary import squashed


def has_column(columns: Columns, name: str) -> bool:
    return columns.find(name) is not None or squashed(name) in map(squashed, columns.account.measures)


def cells_of(columns: Columns, name: str, entries: pl.DataFrame) -> pl.Series:
    """Text for each entry, under the name that was asked for."""
    cells, at = columns.table.cells, columns.table.rows.search_sorted(entries["row"])
    if (column := columns.find(name)) is not None:
        return names(cells[column]).gather(at).alias(name)
    for measure, (key, titles) in columns.account.measures.items():
        if titles and squashed(measure) == squashed(name):
            stacked = pl.concat([names(cells[title]) for title in titles.values()])
            first = {value: number * cells.height for number, value in enumerate(titles)}
            keys = entries[key].cast(pl.String)
            return stacked.gather(keys.replace_strict(first, default=None, return_dtype=pl.Int64) + at).alias(name)
    raise ShelfcastError(f"It has no column {quoted(name)}. {columns.listed()}")
