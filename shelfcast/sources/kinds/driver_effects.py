"""Where the rows of a drivers' file change nothing, and where they take the place of earlier ones with other keys."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.matching import NO_ROW, ROW_KEYS, described, narrowness
from shelfcast.pipeline.core.phrases import counted, quoted, some
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.drivers.row_values import LOAD, Canvas

_ANY = pl.col("value").is_not_null()


def driver_effects(rows: pl.DataFrame, earlier: pl.DataFrame | None, series: pl.DataFrame) -> Iterator[str]:
    """`rows` are the file's, with their last days and a later `LOAD` than all of `earlier`."""
    for (name,), own in sorted(rows.filter(_ANY).partition_by("driver", as_dict=True).items()):
        is_same_driver = pl.col("driver").str.to_lowercase() == pl.lit(str(name)).str.to_lowercase()
        before = own.clear() if earlier is None else earlier.filter(_ANY, is_same_driver)
        before = before.filter(pl.col("end") >= own["start"].min(), pl.col("start") <= own["end"].max())
        yield from _hidden(own, before, series)
        yield from _overriding(own, before, series)


def _hidden(rows: pl.DataFrame, before: pl.DataFrame, series: pl.DataFrame) -> Iterator[str]:
    follows_closely = pl.col("start") <= pl.col("end").shift().over(ROW_KEYS)
    if not rows.select((narrowness().n_unique() > 1) | follows_closely.any()).item():
        return
    canvas = _canvas(rows, rows, series)
    row, winner = canvas.rivals(_ANY)
    is_hidden = ~np.isin(row, winner) & _differ(rows, row, winner)
    found = pl.DataFrame({"at": row[is_hidden], "by": winner[is_hidden]}).unique("at", keep="first").sort("at")
    hidden = rows[found["at"]].with_columns(by=rows["row"].gather(found["by"]))
    same = [*ROW_KEYS, "start", "end", "value", "label"]
    if (hidden := hidden.join(before, on=same, how="anti", nulls_equal=True).sort("row")).height:
        first = hidden.row(0, named=True)
        yield Caution(
            f"Under {quoted(first['driver'])}, nothing is changed by {counted(hidden.height, 'row')} "
            f"({some(hidden['row'])}): narrower or later rows of the file, such as row {first['by']}, give a value "
            "for all the same series and days. Delete the rows that are wrong, or load those that should win later."
        )


def _overriding(rows: pl.DataFrame, before: pl.DataFrame, series: pl.DataFrame) -> Iterator[str]:
    """A new value under the same keys is a plain update, and needs no note."""
    both = pl.concat([before, rows], how="diagonal_relaxed")
    if before.is_empty() or (width := both.select(narrowness()).to_series().to_numpy()).min() == width.max():
        return
    canvas = _canvas(both, rows, series)
    was, now = (canvas.winners(each).ravel() for each in (pl.col(LOAD) < pl.max(LOAD), _ANY))
    was, now = was[was != NO_ROW], now[was != NO_ROW]
    if len(lost := np.unique(was[(width[was] != width[now]) & _differ(both, was, now)])):
        first = both.row(int(lost[0]), named=True)
        yield (
            f"Over its dates, its {quoted(first['driver'])} takes the place of that in {counted(len(lost), 'row')} of "
            f"earlier loads, such as load {first[LOAD]}'s for {described(first)} from {first['start']}. "
            "To keep those, load them again after it."
        )


def _canvas(rows: pl.DataFrame, own: pl.DataFrame, series: pl.DataFrame) -> Canvas:
    """With one period, which spans the file's own rows."""
    days = own.select(pl.min("start").to_physical(), pl.max("end").to_physical() + 1).row(0)
    return Canvas(rows, series, np.array(days, dtype=np.int64))


def _differ(rows: pl.DataFrame, one: Ints, other: Ints) -> Bools:
    meaning = rows.select(pl.struct("value", pl.col("label").str.to_lowercase()).rank("dense")).to_series().to_numpy()
    return meaning[one] != meaning[other]
