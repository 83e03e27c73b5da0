"""What a kind of planner's file has to say for itself, and reading one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import ROW_KEYS, described, unmatched
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some_names, units
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.plan.items import planned_series
from shelfcast.pipeline.plan.lives import Lives, lives_of
from shelfcast.pipeline.plan.required import required_series, with_required
from shelfcast.reading.options import FileOptions
from shelfcast.reading.planner.opening import Reading, read_with
from shelfcast.reading.planner.table import LISTED_COLUMNS, PlannerTable
from shelfcast.reading.planner.texts import with_plain_texts
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.kinds.location_rows import network_of
from shelfcast.sources.unlocked import cached_property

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
IN_APP = "the app"
"""The name of a load that was typed there, and the `source` of its adjustments."""
_ROWS_NAMED = 3
OF_DEMAND = ("drivers", "adjustments")
"""These kinds add no series, and no other kind reads them. A warehouse has no demand, so they cannot name one."""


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
    flagged: Mapping[str, Any] = field(default_factory=dict)
    """By kind, the settings under `files` that this command gave."""
    settings: Callable[[], Settings] | None = None
    """With the terms of the items and suppliers so far."""
    alias: str | None = None
    """What the user calls the file, if it lies under another name. That tells when it is loaded again."""
    counted_on: date | None = None
    """The day of a count of stock whose file has none."""

    @property
    def calendar(self) -> Calendar | None:
        return self.panel.calendar if self.panel else None

    @cached_property
    def series(self) -> pl.DataFrame | None:
        """The keys and groups of the sales, of new items and locations, and of the `required` series."""
        if self.panel is None:
            return None
        series = with_required(planned_series(self.panel, self.items, self.locations), self.required)
        return with_groups(series, self.source("groups")).drop("known", "is_required")

    @cached_property
    def lives(self) -> Lives:
        """When each series starts and stops selling."""
        assert self.panel is not None
        return lives_of(self.panel, self.source("items"), self.source("groups"), self.locations, self.required)

    @cached_property
    def required(self) -> pl.DataFrame | None:
        """The source `required_series`."""
        kits, ordered = self.source("kits"), self.source("customer_orders")
        ordered = ordered.filter(pl.col("first").is_null()) if ordered is not None and "first" in ordered else ordered
        if self.panel is None or (kits is None and ordered is None):
            return None
        planned, stock = (
            planned_series(self.panel, self.items, self.locations),
            None if ordered is None else self.source("stock"),
        )
        return required_series(planned, kits, ordered, self.items, stock, self.locations)

    @property
    def locations(self) -> pl.DataFrame | None:
        """As the pipeline takes them."""
        return self._network[0]

    @property
    def items(self) -> pl.DataFrame | None:
        """With their sources as the pipeline takes them."""
        return self._network[1]

    @cached_property
    def places(self) -> pl.Series:
        """The locations that have a row, with sales or not. There are none where the sales have no locations."""
        if self.locations is None or self.panel is None or not self.panel.keys["location"].count():
            return pl.Series("location", dtype=pl.String)
        return self.locations["location"]

    @cached_property
    def _network(self) -> tuple[pl.DataFrame | None, pl.DataFrame | None]:
        return network_of(self.source("locations"), self.source("items"), self.panel)

    def given_instead(self, **sources: pl.DataFrame | None) -> "Known":
        """With what a load would make of those kinds."""
        return replace(self, source=lambda kind: sources[kind] if kind in sources else self.source(kind))

    def as_sold(self, rows: pl.DataFrame) -> pl.DataFrame:
        """To match them with the series: under their final codes, and with no location where any item may be held."""
        return with_final_codes(rows, self).with_columns(
            pl.when(~pl.col("location").is_in(self.places.implode())).then("location")
        )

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
    lasting: str | None = None
    """A column that marks the rows of a snapshot which still matter when it is long outdated."""
    sees_withdrawn: bool = False
    """Whether `seen` is given the rows of withdrawn loads too."""


@dataclass(frozen=True)
class PlannerFile:
    kind: str
    name: str
    rows: pl.DataFrame
    how_read: Sequence[str] = ()
    notes: Sequence[str] = ()
    digest: str | None = None
    """What tells it from other loads, where that is not the digest of its rows as they stand."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The field that each column was taken for."""


def read_planner_file(
    kind_name: str,
    source: Any,
    known: Known,
    name: str | None = None,
    read: Callable[[PlannerTable, Known], pl.DataFrame] | None = None,
) -> PlannerFile:
    """`source` is a path, or a pandas or polars frame. `read` takes the place of the kind's own."""
    kind, path = kind_named(kind_name), Path(source).expanduser() if isinstance(source, str | Path) else None
    name = name or known.alias or (path.name.encode(errors="replace").decode() if path else kind_name)
    if path and (not path.exists() or path.is_dir()):
        raise ShelfcastError(f"{path} is not a file. Check the path.")
    source = source.collect() if isinstance(source, pl.LazyFrame) else source
    if path is None and not hasattr(source, "columns"):
        raise ShelfcastError(f"{kind_name} must be a pandas or polars frame or a path, not {type(source).__name__}.")
    known = replace(known, path=path)

    def checked(table: PlannerTable) -> tuple[PlannerTable, pl.DataFrame]:
        rows = with_plain_texts(table, (read or kind.read)(table, known))
        table.raise_for_bad_rows()
        return table, rows

    try:
        table, rows = read_with(path or source, _reading(kind_name, known), checked)
    except ShelfcastError as error:
        error.args = (f"{name}: {error}",)
        raise
    except MemoryError:
        raise
    except Exception as error:  # whatever a file does to the reader, it must not stop every later night
        raise ShelfcastError(f"{name} cannot be read as {kind_name}: {error!r}. Please report it.") from error
    rows = rows.select(pl.col(column).cast(dtype) for column, dtype in kind.schema.items())
    if unused := table.unused():
        table.note(f"{counted(len(unused), 'column')} not used: {some_names(unused, LISTED_COLUMNS)}.")
    taken = {column: used for column, used in table.taken.items() if used}
    columns = ", ".join(f"{used} from {quoted(column)}" for column, used in taken.items())
    how_read = [f"Columns: {columns}."] * bool(columns) + list(dict.fromkeys(table.account.how_read))
    notes = [type(note)(f"{name}: {note}") for note in dict.fromkeys(table.account.notes)]  # a caution stays one
    return PlannerFile(kind_name, name, rows, how_read, notes, columns=taken)


def _reading(kind: str, known: Known) -> Reading:
    """A code that `--same-item` has replaced is still known, and so is a warehouse."""
    config, series = known.config, known.series
    if series is not None and config.same_items:
        series = pl.concat([series, pl.DataFrame({"item": list(config.same_items)})], how="diagonal_relaxed")
    if series is not None and len(known.places):
        series = pl.concat([series, known.places.to_frame()], how="diagonal_relaxed")
    flagged = FileOptions.model_validate(known.flagged.get(kind, {}))
    return Reading(kind, config.input, config.files.get(kind, FileOptions()), flagged, series, known.calendar)


def with_overlaps_told(files: list[PlannerFile], known: Known) -> list[PlannerFile]:
    """Counts and lists that are given together are easily thought to add up."""
    kind = kind_named(files[0].kind)
    if len(files) < 2 or not kind.is_snapshot or known.calendar is None:
        return files
    loads = [stamped(file.rows, {"load": at, "known_from": known.first_day_ahead}) for at, file in enumerate(files)]
    if kind.seen(pl.concat(loads), known.calendar).height == sum(
        kind.seen(each, known.calendar).height for each in loads
    ):
        return files
    text = (
        f"Of {some_names(file.name for file in files)}, a later one replaces an earlier one, and they are not added "
        "up. "
        "If they are parts of one list, join them in one file."
    )
    return [*files[:-1], replace(files[-1], notes=[*files[-1].notes, Caution(text)])]


def admitted(file: PlannerFile, stamps: Mapping[str, object], known: Known) -> PlannerFile | None:
    """None if it adds nothing."""
    admit = kind_named(file.kind).admit
    try:
        rows = admit(stamped(file.rows, stamps), known) if admit else file.rows
    except ShelfcastError as error:
        raise ShelfcastError(str(error) if file.name == IN_APP else f"{file.name}: {error}") from None
    return None if rows is None else replace(file, rows=rows.select(file.rows.columns))


def note_unmatched(table: PlannerTable, rows: pl.DataFrame, known: Known, quantity: str | None = None) -> None:
    """That is no error: the item may not have been launched yet. It is a warning where it hides what is sold."""
    if known.series is None:
        return
    keys = with_final_codes(rows, known) if table.kind in OF_DEMAND else known.as_sold(rows)
    if not (lost := rows.filter(unmatched(keys, known.series))).height:
        return
    distinct = lost.select(key for key in ROW_KEYS if key in lost).unique(maintain_order=True)
    named = "; ".join(map(described, distinct.head(_ROWS_NAMED).iter_rows(named=True)))
    more = f" and {distinct.height - _ROWS_NAMED:,} more" if distinct.height > _ROWS_NAMED else ""
    held = f", with {units(lost[quantity].sum())}" if quantity else ""
    text = f"Nothing in the sales matches {named}{more}{held}. Names must be spelled as in the sales."
    if (
        lost.height == rows.height
        and lost["item"].count()
        and not lost["item"].is_in(table.names_of("item").implode()).any()
    ):
        example = quoted(known.series["item"][0])
        table.warn(
            f"{text} No row matches: if another column has items such as {example}, give --map "
            f"{table.kind}.item=COLUMN."
        )
    elif quantity and lost.filter(pl.col("item").is_in(table.names_of("item").implode()), pl.col(quantity) > 0).height:
        table.warn(
            f"{text} Units at a location that they lack do not count. If it is a warehouse, name it with --locations."
        )
    else:
        table.note(text)


def with_final_codes(rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    codes = final_codes(known.config.same_items)
    return rows.with_columns(pl.col("item").replace(codes)) if codes else rows


def stamped(rows: pl.DataFrame, stamps: Mapping[str, object]) -> pl.DataFrame:
    return rows.with_columns(pl.lit(stamps.get(name), dtype).alias(name) for name, dtype in STAMPS.items())


def known_by(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Without what was loaded at a later origin than that which ends the calendar."""
    last_day = calendar.date_of(calendar.length + 1) - timedelta(days=1)
    return rows.filter(pl.col("known_from").is_null() | (pl.col("known_from") <= last_day))
