"""The layout with a row for each series and a column for each period."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl

from pipeline.errors import ShelfcastError
from pipeline.grains import Grain
from pipeline.sales.phrases import counted, quoted, some_names
from pipeline.sales.rows import KEYS
from warehouse.reading.columns import Columns
from warehouse.reading.dates import periods_of
from warehouse.reading.entries import Entries, each_repeated, indented_names, readable, repeated
from warehouse.reading.grid import by_spelling, texts
from warehouse.reading.keys import describe, infer_keys, key_cells, recognise_keys
from warehouse.reading.measures import choose_measure, keep_sales_rows, note_unused, totalled_columns
from warehouse.reading.numbers import read_numbers
from warehouse.reading.outline import fill_down, headings
from warehouse.reading.period_titles import PeriodTitle
from warehouse.reading.tidy import header_repeats, note_rows, without_slipped_rows
from warehouse.reading.time_columns import at_one_grain
from warehouse.reading.undated import mistyped
from warehouse.reading.vocabulary import beside_total

ONLY_ITEM = "sales"
_SOME_YEAR = 2020  # has 53 weeks


def read_period_columns(columns: Columns) -> Entries:
    account = columns.account
    titles = _sales_titles(columns)
    starts, grain = _period_starts(columns, titles)
    sources, lacks_year = list(starts), any(title.lacks_year for title in titles.values())
    _first_table(columns, sources)
    columns.table = without_slipped_rows(columns.table, [], account)
    _choose_keys(columns, lacks_year)
    account.how_read.append(f"Layout: {counted(len(sources), 'column')} of periods, from {quoted(sources[0])}.")
    describe(columns)
    note_unused(columns)

    table, height = columns.table, columns.table.cells.height
    quantity = read_numbers(table, sources, account).alias("quantity")
    has_values = pl.Series(np.any(quantity.is_not_null().to_numpy().reshape(len(sources), height), axis=0).tolist())
    frame = pl.DataFrame([table.rows.alias("row"), *key_cells(columns), *totalled_columns(columns)])
    if "item" not in frame:
        frame = frame.with_columns(item=pl.lit(ONLY_ITEM, pl.Categorical))
    elif "line" not in columns.chosen and (lines := headings(frame["item"], has_values)) is not None:
        frame = frame.with_columns(line=lines)
        listed = some_names(lines.drop_nulls().unique(maintain_order=True))
        account.notes.append(f"Rows without figures are read as headings of lines: {listed}.")
    dates = each_repeated(pl.DataFrame({"date": list(starts.values())}), height)["date"]
    if lacks_year:
        dates = _in_years(columns, dates, grain, has_values)
    frame = repeated(frame.with_columns(has_values=has_values), len(sources)).with_columns(quantity, date=dates)
    frame = frame.with_columns(date=pl.when("has_values").then("date")).drop("has_values")
    indented = indented_names(table.cells[item]) if (item := columns.chosen.get("item")) else frozenset()
    return Entries(readable(table, frame, sources, account), grain, indented, row_is_series=not lacks_year)


def _sales_titles(columns: Columns) -> dict[str, PeriodTitle]:
    table = columns.table
    every = table.cells.columns
    titles = {every[position]: title for position, title in table.header.periods.items()}
    columns.candidates = [column for column in columns.candidates if column not in titles]
    counts = Counter(title.measure for title in titles.values() if beside_total(title.measure) != "")
    measures = list(counts) or [next(iter(titles.values())).measure]
    if "" in counts and counts[""] == max(counts.values()) and "quantity" not in columns.account.options.columns:
        measures = [""]
    measure = choose_measure(measures, columns.account)
    if others := [column for column, title in titles.items() if title.measure not in measures]:
        columns.account.notes.append(f"Columns that are not read as sales: {some_names(others)}.")
    return {column: title for column, title in titles.items() if title.measure == measure}


def _period_starts(columns: Columns, titles: dict[str, PeriodTitle]) -> tuple[dict[str, date], Grain]:
    spelled = {column: f"{_SOME_YEAR} " * title.lacks_year + title.period for column, title in titles.items()}
    starts, grain, summaries = at_one_grain(periods_of(list(dict.fromkeys(spelled.values())), columns.account))
    if summed := [column for column, period in spelled.items() if period in summaries]:
        columns.account.notes.append(f"Columns that sum up shorter periods were left out: {some_names(summed)}.")
    strays = mistyped(pl.Series(list(starts.values()), dtype=pl.Date))
    found = {column: starts[period] for column, period in spelled.items() if period in starts}
    odd = [column for column in titles if column not in summed and (column not in found or found[column] in strays)]
    if found:
        first, last = (function(map(columns.table.position, found)) for function in (min, max))
        between = [column for column in columns.unused() if first < columns.table.position(column) < last]
        odd += [
            column
            for column in between
            if beside_total(column) is None
            and not columns.meaning(column)
            and any(map(str.isdigit, column[-2:]))
            and not column.lower().startswith(("q", "h", "fy", "ytd"))
        ]
    if odd:
        raise ShelfcastError(f"Among its periods, {some_names(odd)} cannot be a date like the others. Mend the title.")
    if len(set(found.values())) < len(found):
        twice = [column for column, start in found.items() if list(found.values()).count(start) > 1]
        raise ShelfcastError(
            f"Several columns stand for one period: {some_names(twice)}. Rename or delete the extra ones."
        )
    return found, grain


def _first_table(columns: Columns, sources: list[str]) -> None:
    """Under a repeated header, the same names again start another table; new names go on with this one."""
    table = columns.table
    repeats = header_repeats(table, sources)
    if not repeats.any():
        return
    labels = [texts(table.cells[column]) for column in columns.candidates if not table.holds_numbers(column)]
    has_values = pl.select(pl.any_horizontal(table.cells[column].is_not_null() for column in sources)).to_series()
    frame = pl.DataFrame([repeats.cum_sum().alias("\0page"), *labels]).filter(~repeats & has_values)
    seen = pl.col("\0page").min().over([label.name for label in labels] or pl.lit(0)) < pl.col("\0page")
    again = (
        frame.with_columns(seen.alias("\0seen"))
        .group_by("\0page")
        .agg(pl.mean("\0seen"))
        .filter(pl.col("\0seen") > 0.5)
    )
    kept = ~repeats
    if again.height:
        kept &= repeats.cum_sum() < again["\0page"].min()
        start = table.rows.filter(repeats)[again["\0page"].sort()[0] - 1]
        columns.account.notes.append(
            f"Only the first table was read. Another, with the same names, starts on row {start}: "
            "if it holds sales too, save it as a file of its own."
        )
    columns.table = table.where(kept)


def _choose_keys(columns: Columns, lacks_year: bool) -> None:
    if lacks_year and not columns.recognise("year"):
        dated = [column for column in columns.unused() if columns.table.holds_dates(column, named=False)]
        if len(dated) != 1:
            raise ShelfcastError(
                "Its columns are periods without a year. Add the year to each title, as in Jan 2024, "
                "or name a column of years with --map year=COLUMN."
            )
        columns.chosen["year"] = dated[0]
    recognise_keys(columns)
    keep_sales_rows(columns)
    table, first = columns.table, min(columns.table.header.periods)
    sums = [column for column in columns.unused() if table.position(column) > first or beside_total(column) is not None]
    sums = [column for column in sums if table.holds_numbers(column)]
    columns.candidates = [column for column in columns.candidates if column not in sums]
    year = [columns.chosen["year"]] if lacks_year else []
    infer_keys(columns, year)
    columns.candidates += sums
    fill_down(columns, [*year, *(column for key in KEYS if (column := columns.chosen.get(key)))])


def _in_years(columns: Columns, dates: pl.Series, grain: Grain, has_values: pl.Series) -> pl.Series:
    """Move each row's periods into the year that the row names."""
    table, account = columns.table, columns.account
    if not dates.is_sorted():
        raise ShelfcastError(
            "Its months do not run from January, so their years are unclear. Add the year to each title."
        )
    written = by_spelling(table.cells[columns.chosen["year"]], texts)
    periods = periods_of(written.unique().drop_nulls().to_list(), account)
    known = {cell: period.start for cell, period in periods.items() if period.grain == "year"}
    strays = mistyped(pl.Series(list(known.values()), dtype=pl.Date))
    years = written.replace_strict(
        {cell: start.year for cell, start in known.items() if start not in strays}, default=None, return_dtype=pl.Int32
    )
    is_total = pl.Series([beside_total(cell or "?") is not None for cell in written], dtype=pl.Boolean)
    bad = years.is_null() & has_values & ~is_total
    note_rows(account, table.rows.filter(is_total), "Totals were left out")
    account.reject(table.rows.filter(bad), "{} is not a year like the others", written.filter(bad))
    frame = repeated(years.to_frame("year"), len(dates) // max(len(years), 1)).with_columns(period=dates)
    period = pl.col("period").dt
    if grain == "week":
        return frame.select(pl.date("year", 1, 4).dt.truncate("1w") + pl.duration(weeks=period.week() - 1)).to_series()
    return frame.select(pl.date("year", period.month(), 1)).to_series()
