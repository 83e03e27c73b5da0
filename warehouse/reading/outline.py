"""Reports and pivot tables write a name only once, above or beside the rows that it covers."""

from collections.abc import Sequence

import polars as pl

from pipeline.sales.phrases import some_names
from warehouse.reading.columns import Columns
from warehouse.reading.grid import names
from warehouse.reading.vocabulary import beside_total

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
        columns.table = table.with_cells(*filled)
        columns.account.notes.append(
            f"Empty cells in {some_names(cells.name for cells in filled)} repeat the one above."
        )


def headings(labels: pl.Series, has_values: pl.Series) -> pl.Series | None:
    """The heading above each row, where rows without figures split the list from its very start."""
    frame = pl.DataFrame({"label": labels, "has_values": has_values})
    is_heading = ~frame["has_values"] & labels.is_not_null()
    named = frame.filter(labels.is_not_null())["has_values"]
    opening = int((~named & named.shift(-1)).sum())
    if opening < 2 or named[0] or named.sum() < 2 * opening:
        return None
    return frame.select(pl.when(is_heading).then("label").forward_fill()).to_series()


def _is_outline(frame: pl.DataFrame) -> bool:
    covered = frame.filter(pl.col("name").is_null() & pl.col("inner").is_not_null())
    written = frame.drop_nulls("name")
    plain = [name for name in written["name"].unique() if beside_total(name) is None] if covered.height else []
    written = written.filter(pl.col("name").is_in(plain))
    starts_named = (
        frame.filter(pl.any_horizontal(pl.col("name", "inner").is_not_null()))["name"].head(1).is_not_null().all()
    )
    return starts_named and covered.height >= written.height > 0 and not written.drop("inner").is_duplicated().any()
