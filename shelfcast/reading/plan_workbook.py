"""The cells that a planner changed in the workbook of `export plan`.

A hidden sheet holds every cell as it was exported. Cells are found by their keys and titles, never by their place.
"""

import re
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.groups import KEYS
from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR, ROW_KEYS
from shelfcast.pipeline.core.membership import tag_of
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, some, some_names
from shelfcast.pipeline.core.settings.groupings import columns_of
from shelfcast.reading.files.cell_text import cell_text
from shelfcast.reading.files.grid import CALCULATE, UNCALCULATED, Grid
from shelfcast.reading.files.sources import opened
from shelfcast.reading.language.spellings import period_of, spellings_of
from shelfcast.reading.language.vocabulary import squashed
from shelfcast.reading.planner.opening import EXPORTED, plain_table
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.reading.tables.header import Header
from shelfcast.reading.tables.table import RawTable

WORKBOOK = "the workbook of version "
TOTAL = "Horizon total"
REASON_TITLES = ("reason", "comment", "comments", "note", "notes", "why", "grund")
GROUP_KEYS = ("grouping", *KEYS)
MEMBERSHIP = "Group: "
_KEYS = (*SERIES_KEYS, *GROUP_KEYS)
_FOR_COMPARISON = re.compile(
    rf"Status|Verdict|Reorder point|Safety stock|Lead time demand|Forecast total|(Sales |Year before |{MEMBERSHIP}).+"
    "|Revenue|Cost|Margin|Units without (price|cost)|Stock (position|target)|Order or transfer"
)
_FIRST_DAY = re.compile(r"(?s).*from\s(\d{4}-\d\d-\d\d)")
_SAME = 1e-6  # a spreadsheet program may save fewer digits


def changed_cells(path: Path | None, first: PlannerTable, known: Iterable[str]) -> pl.DataFrame | None:
    """As adjustments that set them. None for any other kind of file. Notes go to the table of the first sheet.

    `known` are the plan's names, some of which a cell may not have held as they are.
    """
    with ExitStack() as files:
        sheets = files.enter_context(opened(path, first.account.options.encoding)) if path and path.is_file() else {}
        if path is None or EXPORTED not in sheets:
            if TOTAL in first.table.titles:
                raise ShelfcastError(
                    f"It is an exported plan without the hidden sheet {EXPORTED!r}, so its changes cannot be told "
                    "from the rest. Run `shelfcast export plan` again, and save the whole workbook as xlsx. "
                    "A workbook whose --grain splits weeks has no such sheet, and is only for reading."
                )
            return None
        first.leave(first.table.titles)
        exported = PlannerTable(plain_table(sheets[EXPORTED]()), first.account.options)
        was, after, version = _as_exported(exported)
        names = was["sheet"].unique(maintain_order=True).to_list()
        if not (present := [name for name in names if name in sheets]):
            raise ShelfcastError(f"It has none of the sheets {some(names)}. Give them their names back.")
        for name in (name for name in names if name not in present):
            first.note(f"It has no sheet {name!r}, so nothing was read from that.")
        for name in (name for name in sheets if name not in names and name.startswith(tuple(names))):
            first.note(f"The sheet {name!r} was not read. Changes count only in {some(names)}.")
        changes = [_changes(name, sheets[name](), was.filter(sheet=name), first) for name in present]
    periods = was["period"].drop_nulls().unique().sort()
    ends = [following - timedelta(days=1) for following in (*periods[1:], after)]
    respelled = {held: name for name in known if (held := cell_text(name)) != name}
    return _with_row_keys(pl.concat(changes).with_columns(pl.col(_KEYS).replace(respelled))).select(
        *("row", *ROW_KEYS, "set", "reason"),
        start=pl.col("period").fill_null(periods[0]),
        end=pl.col("period").replace_strict(periods, ends, default=ends[-1], return_dtype=pl.Date),
        is_total=True,
        source=pl.lit(f"{WORKBOOK}{version}"),
    )


def _with_row_keys(cells: pl.DataFrame) -> pl.DataFrame:
    """A group's cell is named as a list of adjustments would name it."""
    cells = cells.with_columns(pl.lit(None, pl.String).alias(GROUP))
    for grouping in cells["grouping"].drop_nulls().unique():
        values = cells.select(pl.col(key).alias(name) for key, name in zip(KEYS, columns_of(grouping), strict=False))
        keys = [values[key] for key in SERIES_KEYS if key in values]
        if tags := [tag_of(name) for name in sorted(values.columns) if name not in SERIES_KEYS]:
            keys.append(values.select(pl.concat_str(tags, separator=GROUP_SEPARATOR).alias(GROUP)).to_series())
        is_its = pl.col("grouping") == grouping
        cells = cells.with_columns(pl.when(is_its).then(key).otherwise(key.name).alias(key.name) for key in keys)
    return cells


def _as_exported(table: PlannerTable) -> tuple[pl.DataFrame, date, str]:
    """`sheet`, the keys, `is_all`, `period` and `was`; the day after the horizon; and the version.

    The horizon's total has no period.
    """
    facts = {name: table.text(table.require(name)) for name in ("sheet", "level", "version")}
    after = table.dates(table.require("after")).drop_nulls()
    rows = pl.DataFrame({key: table.text(table.take(key)) for key in _KEYS})
    rows = rows.with_columns(sheet=facts["sheet"], is_all=facts["level"].eq_missing("total"))
    cells = _cells(table, rows, _period_columns(table)).rename({"value": "was"})
    if table.account.faults or cells["period"].is_null().all() or after.is_empty():
        raise ShelfcastError(f"Its hidden sheet {EXPORTED!r} was changed. Run `shelfcast export plan` again.")
    return cells, after[0], facts["version"][0]


def _changes(name: str, grid: Grid, was: pl.DataFrame, first: PlannerTable) -> pl.DataFrame:
    try:
        table = PlannerTable(_under_its_header(grid), first.account.options)
        keys = {key: table.text(table.require(key) if was[key].count() else None) for key in _KEYS}
        remarks = [table.text(table.take(title)) for title in REASON_TITLES]
        rows = pl.DataFrame({"row": table.table.rows.cast(pl.Int64), **keys})
        rows = rows.with_columns(reason=pl.coalesce(remarks))
        # Rows that a planner adds, such as a sum or a remark, have no keys. They must not be taken for everything.
        needed = [key for key in keys if not was[key].has_nulls()] or ["line"]
        is_named = rows.select(pl.all_horizontal(pl.col(needed).is_not_null()))
        table.leave_out(~is_named.to_series())
        rows, columns = rows.filter(is_named.to_series()), _period_columns(table)
        periods = set(was["period"].drop_nulls())
        if lacking := sorted(periods - set(columns.values())):
            first.note(f"The sheet {name!r} has no column for {some(lacking)}, so nothing changes there.")
        if beyond := sorted(day for day in set(columns.values()) - periods if day):
            first.note(f"The sheet {name!r} was not exported with {some(beyond)}, so that was not read.")
        if added := [each for each in table.unused() if each not in columns and not _FOR_COMPARISON.fullmatch(each)]:
            first.note(f"In the sheet {name!r}, these added columns were not read: {some_names(added)}.")
        columns = {column: day for column, day in columns.items() if day not in beyond}
        if grid.has_uncalculated and any(UNCALCULATED in table.text(column) for column in columns):
            raise ShelfcastError(f"Its formulas have no results yet. {CALCULATE}")
        cells = _cells(table, rows, columns)
        table.raise_for_bad_rows()
    except ShelfcastError as error:
        raise ShelfcastError(f"In the sheet {name!r}: {error}") from None
    cells = cells.join(was, on=[*_KEYS, "period"], how="left", nulls_equal=True, maintain_order="left")
    is_exported = pl.col("sheet").is_not_null()
    if len(foreign := cells.filter(~is_exported).drop_nulls("value")["row"].unique().sort()):
        first.note(
            f"In the sheet {name!r}, these rows name nothing that was exported, and were not read: {some(foreign)}."
        )
    cells, in_periods = cells.filter(is_exported), pl.col("period").is_not_null()
    if (emptied := cells.filter(in_periods, pl.col("value").is_null())).height:
        where = f"{counted(emptied.height, 'empty cell')}, first in row {emptied['row'][0]}"
        first.note(f"The sheet {name!r} has {where}. Such a cell changes nothing: for no demand, type 0.")
    changed = cells.drop_nulls("value").filter(~pl.col("value").is_close(pl.col("was"), abs_tol=_SAME))
    changed = changed.filter(in_periods | ~in_periods.any().over("row")).sort("row", "period")
    if len(idle := rows.drop_nulls("reason").join(changed, on="row", how="anti")["row"]):
        first.note(f"In the sheet {name!r}, these rows have a reason but no changed cell: {some(idle)}.")
    changed = changed.with_columns(line=pl.when(~pl.col("is_all")).then("line"), set="value")
    return changed.unique([*_KEYS, "period", "set"], keep="first", maintain_order=True)


def _under_its_header(grid: Grid) -> RawTable:
    """Rows may have been added above it."""
    for number, row in enumerate(grid.head, 1):
        if {"line", "grouping"} & set(map(squashed, row)):
            return RawTable.under(Header(row, number), grid)
    raise ShelfcastError("It has no column 'Line' or 'Grouping'. Put the titles back as they were exported.")


def _period_columns(table: PlannerTable) -> dict[str, date | None]:
    """With None for the horizon's total."""
    titles = {name: _FIRST_DAY.sub(r"\1", title) for name, title in table.table.titles.items()}
    days = {title: period_of(each) for title, each in spellings_of(titles.values()).items() if each.form == "day"}
    columns: dict[str, date | None] = {name: day.start for name, title in titles.items() if (day := days.get(title))}
    return columns | ({TOTAL: None} if TOTAL in titles else {})


def _cells(table: PlannerTable, rows: pl.DataFrame, columns: dict[str, date | None]) -> pl.DataFrame:
    if not any(columns.values()):
        raise ShelfcastError("It has no column for a period of the plan. Put the titles back as they were exported.")
    return pl.concat(
        rows.with_columns(period=pl.lit(day, pl.Date), value=table.numbers(column, least=0))
        for column, day in columns.items()
    )
