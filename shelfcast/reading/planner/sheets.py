"""Which of a workbook's sheets holds a planner's file."""

import re
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.reading.account import Account
from shelfcast.reading.files.grid import Grid
from shelfcast.reading.files.sources import Sheets
from shelfcast.reading.files.workbooks import HiddenName
from shelfcast.reading.language.planner_fields import ANY_QUANTITY, PERIOD, SHEET_NAMES, TELLING, is_field
from shelfcast.reading.language.titles import fit
from shelfcast.reading.language.vocabulary import folded, squashed
from shelfcast.reading.planner.header import planner_header
from shelfcast.reading.tables.own_exports import is_own_export
from shelfcast.reading.tables.sheets import named_sheet
from shelfcast.reading.tables.table import RawTable


def planner_sheet(sheets: Sheets, kind: str, account: Account, locations: pl.Series) -> RawTable:
    """The first that has the kind's columns, and is not named like another kind."""
    if account.options.sheet is not None and list(sheets) != [""]:
        return _table(sheets[named_sheet(sheets, account.options.sheet)]())
    shown = {name: read for name, read in sheets.items() if not isinstance(name, HiddenName)} or sheets
    tables: dict[str, RawTable] = {}
    for name, read in shown.items():
        if any(map(any, (grid := read()).head)):
            tables[name] = _table(grid)
            if len(tables) == 1 and is_own_export(tables[name]):  # its other sheets repeat the first
                break
    if not tables:
        raise ShelfcastError("It is empty. Export it again.")
    suits = {name: _suitability(name, table, kind) for name, table in tables.items()}
    chosen = max(tables, key=lambda name: suits[name])
    alike = [name for name in tables if suits[name] == suits[chosen]]
    places = [name for name in alike if folded(name.strip()) in set(map(folded, locations))]
    if chosen in places and len(places) > 1 and "location" not in map(squashed, tables[chosen].titles):
        account.notes.append(f"Each of the sheets {some_names(places)} is read as that location's.")
        tables[chosen] = _stacked({name: tables[name] for name in places})
        tables = {name: table for name, table in tables.items() if name == chosen or name not in places}
    if others := [name for name in tables if name != chosen]:
        text = f"The sheet {quoted(chosen)} was read, and not {some_names(others)}. --sheet {kind}=NAME names another."
        is_open = any(suits[name][0] == suits[chosen][0] and suits[name][2] for name in others)
        account.notes.append(Caution(text) if is_open else text)
    return tables[chosen]


def _table(grid: Grid) -> RawTable:
    return RawTable.under(planner_header(grid), grid)


def _stacked(tables: dict[str, RawTable]) -> RawTable:
    """An empty row stays empty."""
    first = next(iter(tables.values()))
    has_more = pl.sum_horizontal(pl.all().is_not_null()) > 1
    cells = pl.concat(
        (
            each.cells.with_columns(location=pl.when(has_more).then(pl.lit(name, pl.Categorical)))
            for name, each in tables.items()
        ),
        how="diagonal",
    )
    header = replace(first.header, titles=cells.columns)
    return replace(first, cells=cells, rows=pl.concat([each.rows for each in tables.values()]), header=header)


def _suitability(name: str, table: RawTable, kind: str) -> tuple[bool, bool, bool]:
    """Whether it has a column that marks the kind, is not named like another kind, and is a table at all."""
    titles, named = table.header.titles, {each for each, words in SHEET_NAMES.items() if re.search(words, folded(name))}
    is_marked = any(fit(field, title) for field in TELLING.get(kind, ()) for title in titles)
    is_dated = any(fit(PERIOD, title) for title in titles)
    is_marked |= kind == "stock" and not is_dated and not named and any(fit(ANY_QUANTITY, each) for each in titles)
    is_table = len(table.filled) > 1 and (any(map(is_field, titles)) or kind == "groups")
    return is_marked, kind in named or not named, is_table
