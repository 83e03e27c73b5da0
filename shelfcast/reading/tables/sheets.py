"""Which of a workbook's sheets, or an archive's files, holds the table."""

import re
from collections.abc import Callable

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.asking import option_answer
from shelfcast.reading.files.grid import Grid
from shelfcast.reading.files.sources import Sheets
from shelfcast.reading.files.workbooks import HiddenName
from shelfcast.reading.language.vocabulary import TIME_FIELDS, meaning_of
from shelfcast.reading.tables.own_exports import is_own_export, refuse_orders_workbook, refuse_own_export
from shelfcast.reading.tables.table import RawTable

SHEETS_LISTED = 20


def sales_table(sheets: Sheets, account: Account, table_of: Callable[[Grid], RawTable]) -> tuple[str, RawTable]:
    wanted = account.options.sheet
    if wanted is not None and list(sheets) != [""]:
        name = account.learnt["sheet"] = named_sheet(sheets, wanted)
        return name, table_of(sheets[name]())
    shown = {name: read for name, read in sheets.items() if not isinstance(name, HiddenName)} or sheets
    if hidden := [name for name in sheets if name not in shown]:
        account.how_read.append(f"Hidden sheets were passed over: {some_names(hidden)}. --sheet can name one.")
    if len(shown) == 1:
        [(name, read)] = shown.items()
        return name, table_of(read())
    tables = {name: table_of(grid) for name, read in shown.items() if any(map(any, (grid := read()).head))}
    refuse_orders_workbook(*tables.values())
    likely = [name for name, table in tables.items() if _may_hold_sales(table) and not is_own_export(table)]
    if not likely:
        refuse_own_export(*tables.values())
    likely = likely or list(tables)
    if len(likely) > 1 and (habit := account.habits.get("sheet", "")) in likely and not re.search(r"\d", habit):
        others = some_names(name for name in likely if name != habit)
        account.notes.append(f"The sheet {quoted(habit)} was read, as in earlier files, and not {others}.")
        likely = [habit]
    if len(likely) != 1:
        names = likely or list(shown)
        longest = sorted(likely, key=lambda name: -tables[name].cells.height) or names
        answers = [option_answer("sheet", name) for name in longest[:SHEETS_LISTED]]
        raise QuestionError(
            f"The sales may be in {some_names(names, SHEETS_LISTED)}. Choose with --sheet, as in "
            f"{answers[0].flag}; to load several, load the file once for each.",
            answers,
        )
    return likely[0], tables[likely[0]]


def named_sheet(sheets: Sheets, wanted: str) -> str:
    by_number = {str(number): name for number, name in enumerate(sheets, 1)}
    by_name = {name.strip().casefold(): name for name in sheets}
    if name := (wanted if wanted in sheets else (by_number | by_name).get(wanted.strip().casefold())):
        return name
    raise ShelfcastError(f"It has no sheet {quoted(wanted)}. Give --sheet one of {some_names(sheets, SHEETS_LISTED)}.")


def _may_hold_sales(table: RawTable) -> bool:
    """It has periods as columns, or numbers beside dates that differ or are named as such."""
    if table.header.periods:
        return True
    numeric = {column for column in table.filled if table.holds_numbers(column)}
    fields = {column: meaning.field for column in table.filled if (meaning := meaning_of(table.titles[column]))}
    return any(
        numeric - {column}
        and (
            len(set(table.samples[column])) > 1 or (fields.get(column) in TIME_FIELDS and "quantity" in fields.values())
        )
        and table.holds_dates(column, named=column in fields)
        for column in table.filled[:60]
    )
