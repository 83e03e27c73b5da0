"""Reports and pivot tables write a name only once, above or beside the rows that it covers."""

from collections.abc import Sequence
from functools import reduce

import polars as pl

from shelfcast.pipeline.core.phrases import some_names
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import names
from shelfcast.reading.language.vocabulary import beside_total
from shelfcast.reading.tables.table import RawTable

LONGEST_REPORT = 1_100_000  # rows; a sheet holds no more


def fill_down(columns: Columns, wanted: Sequence[str]) -> None:
    """Fill a column only if it is mostly empty and no name in it is written twice within the names to its left."""
    table = columns.table
    if table.cells.height > LONGEST_REPORT:
        return
    group, filled = pl.zeros(table.cells.height, pl.UInt32, eager=True), []
    ordered = sorted(set(wanted), key=table.position)
    for column in ordered[:-1] if len(ordered) > 1 else []:
        cells = names(table.cells[column])
        if not cells.has_nulls():
            continue
        frame = pl.DataFrame({"group": group, "name": cells, "inner": names(table.cells[ordered[-1]])})
        if _is_outline(frame):
            down = pl.when(pl.col("inner").is_not_null()).then(pl.col("name").forward_fill().over("group"))
            filled.append(frame.select(pl.coalesce("name", down).alias(column)).to_series())
            group = frame.select(pl.struct("group", pl.col("name").forward_fill()).rle_id()).to_series()
    if filled:
        columns.table = reduce(RawTable.with_column, filled, table)
        columns.account.notes.append(
            f"Empty cells in {some_names(cells.name for cells in filled)} repeat the one above."
        )


def _is_outline(frame: pl.DataFrame) -> bool:
    frame = frame.filter(pl.col("inner").backward_fill().is_not_null())  # without the remarks below
    covered = frame.filter(pl.col("name").is_null() & pl.col("inner").is_not_null())
    written = frame.drop_nulls("name")
    plain = [name for name in written["name"].unique() if beside_total(name) is None] if covered.height else []
    written = written.filter(pl.col("name").is_in(plain))
    starts_named = (
        frame.filter(pl.any_horizontal(pl.col("name", "inner").is_not_null()))["name"].head(1).is_not_null().all()
    )
    return starts_named and covered.height >= written.height > 0 and not written.drop("inner").is_duplicated().any()
