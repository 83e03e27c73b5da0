"""Which kind of planner's file a table is, where its columns leave no doubt."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.account import Account
from shelfcast.reading.fields.other_kinds import speaks_of_sales
from shelfcast.reading.files.sources import Sheets, opened
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.supplier_fields import LIMITS, ORDER_DAYS
from shelfcast.reading.language.titles import Field, fit
from shelfcast.reading.language.vocabulary import meaning_of
from shelfcast.reading.options import ReadOptions
from shelfcast.reading.planner.sheets import planner_sheet
from shelfcast.reading.tables.table import RawTable

_TIMES = {"date", "year", "quarter", "month", "week", "day"}
_MOST_UNKNOWN = 2  # columns of figures: more may be the sales of a period each
_TERMS = (fields.LEAD_TIME, fields.PACK)


def kind_by_columns(path: Path) -> str | None:
    """None for sales, for a workbook of several sheets, and wherever it is not plain."""
    with suppress(ShelfcastError), opened(path, None) as unread:
        sheets: Sheets = {name: cache(read) for name, read in unread.items()}
        if sum(any(map(any, read().head)) for read in sheets.values()) == 1:
            return _kind_of(planner_sheet(sheets, "items", Account(ReadOptions(), {}), pl.Series(dtype=pl.String)))
    return None


def _kind_of(table: RawTable) -> str | None:
    titles = {column: table.titles[column] for column in table.filled}
    meanings = {column: meaning.field for column, title in titles.items() if (meaning := meaning_of(title))}

    def has(*wanted: Field) -> list[str]:
        return [column for column, title in titles.items() if any(fit(field, title) for field in wanted)]

    others = [column for column in titles if column not in has(*fields.ITEM_FIELDS, *_TERMS)]
    unknown = [each for each in others if table.holds_numbers(each) and not fields.is_field(titles[each])]
    periods = [each for each in unknown if meanings.get(each) != "item"]
    if len(periods) > _MOST_UNKNOWN or any(speaks_of_sales(titles[each]) for each in others):
        return None
    if not {"item", "line"} & set(meanings.values()):
        return "suppliers" if has(fields.SUPPLIER) and has(*LIMITS, ORDER_DAYS, fields.LEAD_TIME) else None
    dates = [each for each in others if meanings.get(each) in _TIMES or table.holds_dates(each)]
    counts = has(fields.ON_HAND, fields.AVAILABLE)
    to_come = set(filter(table.holds_numbers, has(fields.OUTSTANDING))) - set(has(fields.ANY_QUANTITY))
    if to_come and has(fields.DUE) and not counts:
        return "open_orders"
    if set(dates) - set(has(fields.STOCK_DATE)):
        return None
    if has(*_TERMS) or (not counts and has(fields.SUPPLIER) and not has(fields.ANY_QUANTITY)):
        return "items"
    return "stock" if counts else None
