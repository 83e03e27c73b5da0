"""Earlier sales that a later file has no row for. A re-export has deleted them; any other file is silent on them."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, some, some_names, units
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.history.deciding.parts import (
    EARLIER,
    IS_MISSING,
    IS_REPEATED,
    LATER,
    LoadEffect,
    among,
    cell_name,
    overlap_answer,
    replaces_answer,
)
from shelfcast.pipeline.history.decisions import CELL, Load

FEW, FEW_OF_PERIOD, FEW_OF_SERIES = 3, 0.1, 0.25
NEARLY_ALL, MANY_VALUES = 0.8, 12


def deleted_cells(both: pl.DataFrame, load: Load, outcome: LoadEffect) -> pl.DataFrame:
    """`both` has the earlier and the later figures over the file's span. Large gaps look like a filter, and stay."""
    missing = both.filter(IS_MISSING)
    if missing.is_empty() or not _is_re_export(both):
        return missing.clear()
    absent = among(missing, both.drop_nulls("quantity"), "line", "item", present=False)
    marked = _with_scattered(both).filter(IS_MISSING)
    if _have_reappeared(absent, both, load, outcome):
        marked = marked.with_columns(pl.col("is_scattered") | pl.col("item").is_in(absent["item"].implode()))
    deleted, kept = marked.filter("is_scattered"), marked.filter(~pl.col("is_scattered"))
    tell_deleted(deleted, outcome)
    if kept.height:
        text = (
            f"It repeats earlier sales, but has no row for {_listed(kept)}. They stay. If they were deleted, load it "
            "again with --replaces all; if an item has a new code, give --same-item OLD=NEW."
        )
        is_excerpt = kept.height > both["earlier"].count() / 2
        outcome.notes.append(text if is_excerpt else Caution(text))
    return deleted


def still_deleted(before: pl.DataFrame, both: pl.DataFrame, deleted: pl.DataFrame) -> pl.DataFrame:
    """The cells that loads `before` deleted, and that this re-export lacks too."""
    before = among(among(before, both, "location", "period"), both, *CELL, present=False)
    if before.is_empty() or not _is_re_export(both):
        return before.clear()
    is_whole = both.filter(IS_MISSING).height == deleted.height
    return before if is_whole else among(before, both.drop_nulls("quantity"), *SERIES_KEYS)


def tell_deleted(cells: pl.DataFrame, outcome: LoadEffect) -> None:
    if cells.height:
        outcome.warn(f"It replaces earlier sales, and has no row for {_listed(cells)}. They are taken as deleted.")


def _is_re_export(both: pl.DataFrame) -> bool:
    """In its own items and periods, it repeats most earlier values or has a row for nearly all."""
    given = both.drop_nulls("quantity")
    own = among(among(both.filter(EARLIER != 0), given, *SERIES_KEYS), given, "period")
    repeated, held = own.select(IS_REPEATED.sum(), held=LATER.count()).row(0)
    return bool(repeated >= max(FEW, own.height / 2) or held >= max(MANY_VALUES, NEARLY_ALL * own.height))


def _with_scattered(both: pl.DataFrame) -> pl.DataFrame:
    """Mark gaps that are few both in their period and in their series."""
    period, gaps, sold, given = ("location", "period"), IS_MISSING.sum(), (EARLIER != 0).sum(), LATER.count()
    is_inner = pl.col("period").is_between(pl.min("period"), pl.max("period"), closed="none")
    few = pl.when(is_inner & (given.over(period) > 0)).then(FEW).otherwise(1)
    in_period = gaps.over(period) <= pl.max_horizontal(few, FEW_OF_PERIOD * sold.over(period))
    few = pl.when(given.over(SERIES_KEYS) > FEW).then(FEW).otherwise(1)
    in_series = gaps.over(SERIES_KEYS) <= pl.max_horizontal(few, FEW_OF_SERIES * sold.over(SERIES_KEYS))
    return both.with_columns(is_scattered=in_period & in_series)


def _have_reappeared(absent: pl.DataFrame, both: pl.DataFrame, load: Load, outcome: LoadEffect) -> bool:
    """Whether other items have gained what the absent ones had. Keeping both would count those sales twice."""
    change = (LATER.fill_null(0) - EARLIER.fill_null(0)).sum().abs()
    balances = among(both, absent, "location", "period").group_by("location", "period").agg(even=change < 1e-9)["even"]
    if balances.sum() >= max(FEW, len(balances) / 2):
        return True
    loaded = both.drop_nulls("earlier")
    last = loaded["period"].max()
    if absent.filter(pl.col("period") != last).height:  # the last period may have filled up since
        absent, loaded = (side.filter(pl.col("period") != last) for side in (absent, loaded))
    given = among(both.drop_nulls("quantity"), loaded, "period")
    lost, gained = float(absent["earlier"].sum()), given.select((LATER - EARLIER.fill_null(0)).sum()).item()
    if lost <= 0:
        return False
    if abs(gained - lost) <= 0.05 * lost:
        return True
    come = among(given.filter(LATER != 0), both.drop_nulls("earlier"), "line", "item", present=False)
    if come.height and gained >= lost / 2 and (load.stated, load.overlap) != ("flag", "replace"):
        outcome.ask(
            f"It repeats earlier sales, but lacks {_items(absent)} ({units(lost)}) and has {_items(come)} "
            f"({units(come['quantity'].sum())}) in the same periods. Give --same-item OLD=NEW for a new code, "
            "--replaces all to drop what it lacks, or --overlap replace to keep both.",
            replaces_answer("all"),
            overlap_answer("replace"),
        )
    return False


def _items(cells: pl.DataFrame) -> str:
    return some_names(cells["item"].cast(pl.String).unique().sort(), 3)


def _listed(cells: pl.DataFrame) -> str:
    largest = cells.sort(-EARLIER.abs(), "period", pl.col(SERIES_KEYS).cast(pl.String)).head(FEW)
    names = some(map(cell_name, largest.iter_rows(named=True))) + ", ..." * (cells.height > FEW)
    return f"{units(cells['earlier'].sum())} in {counted(cells.height, 'value')} ({names})"
