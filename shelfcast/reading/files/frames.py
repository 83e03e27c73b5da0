"""Parquet files and pandas or polars frames as grids. Their dates and numbers keep their types."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.grid import Grid
from shelfcast.reading.files.limits import check_columns


@dataclass(frozen=True)
class QueryRows:
    """What a database gave. It is read like any frame, but that its rows have no order."""

    cells: pl.DataFrame
    """Numbers, dates, booleans and categorical text."""

    @property
    def columns(self) -> list[str]:
        return self.cells.columns


def read_parquet(path: Path) -> Grid:
    try:
        return _polars_grid(pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=True), "Parquet")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise ShelfcastError("The Parquet file is damaged or cut short. Export it again.") from None


def frame_grid(frame: Any) -> Grid:
    if isinstance(frame, QueryRows):
        cells = frame.cells.rename({title: str(position) for position, title in enumerate(frame.columns)})
        return Grid(cells, "the rows of a query", [list(map(str.strip, frame.columns))], is_ordered=False)
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return _polars_grid(frame.lazy(), "a polars frame")
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("quantity" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise ShelfcastError(f"It is a {type(frame).__name__}. Give a pandas or polars frame, or the path of a file.")
    check_columns(frame.shape[1])
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        levels = ["" if name is None else name for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    titles = [list(map(_title, frame.columns.get_level_values(level))) for level in range(frame.columns.nlevels)]
    cells = pl.DataFrame({str(position): _from_pandas(column) for position, (_, column) in enumerate(frame.items())})
    return Grid(_plain_types(cells.lazy()), "a pandas frame", titles)


def _polars_grid(frame: pl.LazyFrame, described: str) -> Grid:
    frame = frame.drop(cs.nested() | cs.object())
    titles = frame.collect_schema().names()
    check_columns(len(titles))
    frame = frame.rename({title: str(position) for position, title in enumerate(titles)})
    titles = ["" if title.startswith("__index_level_") else title.strip() for title in titles]
    seconds = frame.select((cs.datetime().dt.time().to_physical() // 10**9).cast(pl.Int32)).collect(engine="streaming")
    stamps = {int(column.name): column for column in seconds if column.max()}
    return Grid(_plain_types(frame), described, [titles], stamps=stamps)


def _plain_types(frame: pl.LazyFrame) -> pl.DataFrame:
    """A time stamp keeps the day that it has in its own zone."""
    as_text = cs.string() | cs.enum() | cs.categorical() | cs.binary() | cs.by_dtype(pl.Null)
    return frame.with_columns(
        as_text.cast(pl.String).cast(pl.Categorical), cs.datetime().dt.date(), cs.duration().dt.to_string()
    ).collect(engine="streaming")


def _from_pandas(column: Any) -> pl.Series:
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    elif isinstance(column.dtype, pd.CategoricalDtype | pd.IntervalDtype) or column.dtype == object:
        column = column.astype("string")
    return pl.Series(pl.from_pandas(column))


def _title(label: Any) -> str:
    text = str(getattr(label, "start_time", label)).strip()
    return "" if text.startswith("Unnamed: ") or text == "NaT" else text
