"""Tables of periods that come in parts: pages, further tables, and sections under headings."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.reading.account import Account
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.measures import sales_kinds
from shelfcast.reading.files.grid import texts
from shelfcast.reading.language.spellings import spellings_of
from shelfcast.reading.language.vocabulary import names_other_measure
from shelfcast.reading.tables.table import RawTable
from shelfcast.reading.tables.tidy import header_repeats

TITLE_ROWS = 3
_SPLIT = "Save each table as a file or a sheet of its own."


def first_table(columns: Columns, sources: list[str]) -> RawTable:
    """Under a repeated header, new names go on with this table and the same names start another."""
    table = columns.table
    labels = [column for column in columns.candidates if not table.holds_numbers(column)]
    repeats = header_repeats(table, sources)
    for at in (header_repeats(table, labels) & ~repeats).arg_true():
        if spellings_of(texts(table.cells[sources[0]][at : at + 1]).drop_nulls()):
            raise ShelfcastError(f"A second table, of other periods, starts on row {table.rows[at]}. {_SPLIT}")
    if not repeats.any():
        return table
    page = _first_page_with_old_names(table, repeats, labels, sources)
    if page is None:
        return table.where(~repeats)
    start = repeats.arg_true()[page - 1]
    above = table.cells[max(start - TITLE_ROWS, 0) : start + 1].filter(pl.col(sources[0]).is_null())
    title = next((cell for cells in above for cell in texts(cells).drop_nulls() if names_other_measure(cell)), None)
    if title is None:
        raise ShelfcastError(f"A second table, with the same names, starts on row {table.rows[start]}. {_SPLIT}")
    columns.account.notes.append(f"The second table, {quoted(title)} from row {table.rows[start]}, was not read.")
    return table.where(~repeats & (repeats.cum_sum() < page))


def with_headings(frame: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Where rows without figures split the list from its very start, they name its lines or its measures."""
    filled = frame.drop_nulls("item")["has_values"]
    opening = int((~filled & filled.shift(-1)).sum())
    if opening < 2 or filled[0] or filled.sum() < 2 * opening:
        return frame
    heading = frame.select(pl.when(~pl.col("has_values")).then("item").forward_fill()).to_series()
    headings = heading.drop_nulls().unique(maintain_order=True).to_list()
    if kinds := sales_kinds(headings, account, may_be_measures=True):
        return frame.with_columns(pl.col("has_values") & heading.is_in(kinds))
    account.notes.append(f"Rows without figures are read as headings of lines: {some_names(headings)}.")
    return frame.with_columns(line=heading)


def _first_page_with_old_names(
    table: RawTable, repeats: pl.Series, labels: list[str], sources: list[str]
) -> int | None:
    name = pl.concat_str(pl.lit(""), *(texts(table.cells[column]).fill_null("") for column in labels), separator="\n")
    has_values = pl.any_horizontal(table.cells[column].is_not_null() for column in sources)
    rows = repeats.cum_sum().to_frame("page").with_columns(name=name).filter(~repeats, has_values)
    pages = (
        rows.with_columns(is_old=pl.col("page") > pl.min("page").over("name")).group_by("page").agg(pl.mean("is_old"))
    )
    return pages.filter(pl.col("is_old") > 0.5).select(pl.min("page")).item()
