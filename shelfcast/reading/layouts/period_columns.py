"""The layout with a row for each series and a column for each period."""

import polars as pl

from shelfcast.pipeline.core.phrases import counted, quoted
from shelfcast.pipeline.history.rows import KEYS, ROW_SCHEMA
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.keys import describe, infer_keys, key_cells, recognise_keys
from shelfcast.reading.fields.measures import keep_sales_rows, note_unused, totalled_columns
from shelfcast.reading.fields.money import note_if_not_units
from shelfcast.reading.fields.numbers import read_numbers
from shelfcast.reading.fields.outline import fill_down
from shelfcast.reading.fields.title_dates import period_starts, sales_titles
from shelfcast.reading.language.vocabulary import beside_total
from shelfcast.reading.layouts.entries import Entries, each_repeated, indented_names, readable, repeated
from shelfcast.reading.layouts.sections import first_table, with_headings
from shelfcast.reading.layouts.split_periods import choose_year, choose_year_part, fiscal_dates, joined_dates
from shelfcast.reading.tables.tidy import without_slipped_rows

ONLY_ITEM = "sales"


def read_period_columns(columns: Columns) -> Entries:
    account, titles = columns.account, sales_titles(columns)
    part = choose_year(columns) if any(title.lacks_year for title in titles.values()) else None
    starts, grain = period_starts(columns, titles)
    sources = list(starts)
    columns.table = without_slipped_rows(first_table(columns, sources), [], account)
    if grain == "year":
        part = choose_year_part(columns)
    _choose_keys(columns, [columns.chosen[part]] if part else [])
    account.how_read.append(f"Layout: {counted(len(sources), 'column')} of periods, from {quoted(sources[0])}.")
    describe(columns)
    note_unused(columns)
    note_if_not_units(columns, sources)

    table = columns.table
    if table.cells.is_empty():
        return Entries(pl.DataFrame(schema=ROW_SCHEMA), grain)
    quantity = read_numbers(table, sources, account).alias("quantity")
    rows = _rows(columns, quantity)
    dates = each_repeated(pl.DataFrame({"date": list(starts.values())}), rows.height)["date"]
    if part and account.options.fiscal:
        dates, grain = fiscal_dates(columns, part, [titles[each].period for each in sources], rows["has_values"])
    elif part:
        dates, grain = joined_dates(columns, part, dates, grain, rows["has_values"])
    frame = repeated(rows, len(sources)).with_columns(quantity, date=pl.when("has_values").then(dates))
    frame = readable(table, frame.drop("has_values"), sources, account)
    return Entries(frame, grain, indented_names(columns), row_is_series=not part)


def _choose_keys(columns: Columns, time: list[str]) -> None:
    recognise_keys(columns)
    keep_sales_rows(columns)
    table, first = columns.table, min(columns.table.header.periods)
    after = [
        column for column in columns.unused() if table.position(column) > first or beside_total(column) is not None
    ]
    sums = [column for column in after if table.holds_numbers(column)]
    infer_keys(columns, time, never=sums)
    fill_down(columns, [*time, *(column for key in KEYS if (column := columns.chosen.get(key)))])


def _rows(columns: Columns, quantity: pl.Series) -> pl.DataFrame:
    """Each row's number and keys, and whether it has any figure."""
    table = columns.table
    has_values = quantity.is_not_null().to_numpy().reshape(-1, table.cells.height).sum(axis=0) > 0
    rows = pl.DataFrame([table.rows.alias("row"), *key_cells(columns), *totalled_columns(columns)])
    rows = rows.with_columns(has_values=has_values)
    if "item" not in rows:
        return rows.with_columns(item=pl.lit(ONLY_ITEM, pl.Categorical))
    return rows if "line" in columns.chosen else with_headings(rows, columns.account)
