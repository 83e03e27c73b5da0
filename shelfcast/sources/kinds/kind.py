"""What a kind of planner's file has to say for itself, and reading one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import ROW_KEYS, described, unmatched
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.plan.items import planned_series
from shelfcast.reading.planner_table import PlannerTable, first_table
from shelfcast.sources.kinds import kind_named

KEYED = {"row": pl.Int64(), **dict.fromkeys(SERIES_KEYS, pl.String())}
"""What `PlannerTable.keys` gives."""
STAMPS = {
    "load": pl.Int32(),
    "loaded_at": pl.Datetime("us"),
    "author": pl.String(),
    "known_from": pl.Date(),
    "withdrawn_at": pl.Datetime("us"),
}
"""Added to every row. `known_from` is the day after the origin at which it was loaded; null if there were no sales."""
_ROWS_NAMED = 3


@dataclass(frozen=True)
class Known:
    """What a file is read against. Before any sales are loaded, there is no calendar and there are no series."""

    config: Config
    panel: Panel | None = None
    """It ends at the origin."""
    source: Callable[[str], pl.DataFrame | None] = lambda kind: None
    """What the origin sees of a kind so far."""
    path: Path | None = None
    """Of the file that is being read; None for a frame."""

    @property
    def calendar(self) -> Calendar | None:
        return self.panel.calendar if self.panel else None

    @cached_property
    def series(self) -> pl.DataFrame | None:
        """The keys and groups of the sales, and of the items that are yet to be launched."""
        if self.panel is None:
            return None
        return with_groups(planned_series(self.panel, self.source("items")), self.source("groups")).drop("known")

    @property
    def first_day_ahead(self) -> date | None:
        return self.calendar.date_of(self.calendar.length) if self.calendar else None


@dataclass(frozen=True)
class FileKind:
    schema: pl.Schema
    """Of the stored rows. Users' own titles belong in a column's values, never in its name."""
    read: Callable[[PlannerTable, Known], pl.DataFrame]
    seen: Callable[[pl.DataFrame, Calendar], pl.DataFrame]
    """From the rows of all loads in their order, with `STAMPS`, to what the origin that ends the calendar sees."""
    admit: Callable[[pl.DataFrame, Known], pl.DataFrame | None] | None = None
    """Tries stamped rows against what is loaded. Gives those to store, or None if they add nothing, or raises."""
    split: Callable[[pl.DataFrame, Calendar], Mapping[str, pl.DataFrame]] | None = None
    """From what is seen to the pipeline's sources by name. Without it, there is one: `raw_` and the kind's name."""
    is_snapshot: bool = False
    """Whether the same rows are news again at a later origin, as a count of stock is."""
    sees_withdrawn: bool = False
    """Whether `seen` is given the rows of withdrawn loads too."""


@dataclass(frozen=True)
class PlannerFile:
    kind: str
    name: str
    rows: pl.DataFrame
    how_read: Sequence[str] = ()
    notes: Sequence[str] = ()


def read_planner_file(
    kind_name: str,
    source: Any,
    known: Known,
    name: str | None = None,
    read: Callable[[PlannerTable, Known], pl.DataFrame] | None = None,
) -> PlannerFile:
    """`source` is a path, or a pandas or polars frame. `read` takes the place of the kind's own."""
    kind, path = kind_named(kind_name), Path(source).expanduser() if isinstance(source, str | Path) else None
    name = name or (path.name.encode(errors="replace").decode() if path else kind_name)
    if path and (not path.exists() or path.is_dir()):
        raise ShelfcastError(f"{path} is not a file. Check the path.")
    source = source.collect() if isinstance(source, pl.LazyFrame) else source
    if path is None and not hasattr(source, "columns"):
        raise ShelfcastError(f"{kind_name} must be a pandas or polars frame or a path, not {type(source).__name__}.")
    try:
        options, known = known.config.input, replace(known, path=path)
        cells = first_table(source if path is None else path, options.encoding)
        table = PlannerTable(cells, options, known.series, known.calendar)
        rows = (read or kind.read)(table, known)
        table.raise_for_bad_rows()
    except ShelfcastError as error:
        raise ShelfcastError(f"{name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # whatever a file does to the reader, it must not stop every later night
        raise ShelfcastError(f"{name} cannot be read as {kind_name}: {error!r}. Please report it.") from error
    rows = rows.select(pl.col(column).cast(dtype) for column, dtype in kind.schema.items())
    if unused := table.unused():
        table.note(f"{counted(len(unused), 'column')} not used: {some_names(unused)}.")
    columns = ", ".join(f"{field} from {quoted(column)}" for column, field in table.taken.items() if field)
    how_read = [f"Columns: {columns}."] * bool(columns) + list(dict.fromkeys(table.account.how_read))
    return PlannerFile(kind_name, name, rows, how_read, [f"{name}: {note}" for note in table.account.notes])


def admitted(file: PlannerFile, stamps: Mapping[str, object], known: Known) -> PlannerFile | None:
    """None if it adds nothing."""
    admit = kind_named(file.kind).admit
    try:
        rows = admit(stamped(file.rows, stamps), known) if admit else file.rows
    except ShelfcastError as error:
        raise ShelfcastError(f"{file.name}: {error}") from None
    return None if rows is None else replace(file, rows=rows.select(file.rows.columns))


def note_unmatched(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    """That is no error: the item may not have been launched yet."""
    if known.series is not None and (lost := rows.filter(unmatched(rows, known.series))).height:
        distinct = lost.select(key for key in ROW_KEYS if key in lost).unique(maintain_order=True)
        named = "; ".join(map(described, distinct.head(_ROWS_NAMED).iter_rows(named=True)))
        more = f" and {distinct.height - _ROWS_NAMED:,} more" if distinct.height > _ROWS_NAMED else ""
        table.note(f"Nothing in the sales matches {named}{more}. Names must be spelled as in the sales.")


def stamped(rows: pl.DataFrame, stamps: Mapping[str, object]) -> pl.DataFrame:
    return rows.with_columns(pl.lit(stamps.get(name), dtype).alias(name) for name, dtype in STAMPS.items())


def known_by(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Without what was loaded at a later origin than that which ends the calendar."""
    last_day = calendar.date_of(calendar.length + 1) - timedelta(days=1)
    return rows.filter(pl.col("known_from").is_null() | (pl.col("known_from") <= last_day))
