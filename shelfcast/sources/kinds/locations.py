"""The locations file: a row for each location, with its source, the timing of its transfers, and when it is open."""

from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.settings.order_days import tidy_order_days
from shelfcast.reading.language import location_fields as fields
from shelfcast.reading.language import planner_fields, supplier_fields
from shelfcast.reading.language.vocabulary import meaning_of
from shelfcast.reading.planner.codes import plain_names
from shelfcast.reading.planner.keys import key_column
from shelfcast.reading.planner.rows import respell
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.item_fields import days_or_never
from shelfcast.sources.kinds.item_terms import term_cells, tidied_cells
from shelfcast.sources.kinds.kind import FileKind, Known
from shelfcast.sources.kinds.location_effects import note_effects
from shelfcast.sources.kinds.location_rows import FIELDS, in_force

_LEAD_TIME = replace(planner_fields.LEAD_TIME, titles=(*planner_fields.LEAD_TIME.titles, *fields.TRANSIT_TITLES))


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`given` lists the file's columns, which are all that it changes in earlier rows."""
    naming = {"source": table.take(fields.SOURCE_OF_LOCATION), "like": table.take(fields.LIKE)}
    given = _cells(table)
    own, *aliases = _name_columns(table)
    respell(table, table.use(own, "location"), "location")
    naming["source"] = naming["source"] or table.take(fields.WAREHOUSE)
    given |= {field: _named(table, column, own, aliases) for field, column in naming.items() if column}
    rows = pl.DataFrame({"row": table.table.rows, "location": table.text(own), **given})
    rows = pl.concat([pl.DataFrame(schema=FIELDS), rows], how="diagonal")
    _check_rows(table, rows)
    if not rows["location"].count():
        raise ShelfcastError("It names no location. Export it again.")
    rows = rows.drop_nulls("location").unique(["location", *FIELDS], keep="first", maintain_order=True)
    for twins in rows.filter(pl.col("location").is_duplicated()).partition_by("location"):
        raise ShelfcastError(
            f"Rows {twins['row'][0]} and {twins['row'][1]} differ for the location {quoted(twins['location'][0])}. "
            "Keep one of them. A source for single items belongs in the item file (--items)."
        )
    rows = rows.with_columns(given=pl.lit(",".join(given)))
    note_effects(table, rows, known)
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar | None = None) -> pl.DataFrame:
    """Every origin sees them all, as it does the item files. `Given` also knows how the sales spell them."""
    return in_force(rows, None)


def _cells(table: PlannerTable) -> dict[str, pl.Series]:
    """Of the fields that the file has, but for those that name a location."""
    found = {}
    if column := table.take(supplier_fields.ORDER_DAYS):
        found["order_days"] = tidied_cells(table, table.words(column), tidy_order_days)
    found |= term_cells(table, (_LEAD_TIME, planner_fields.REVIEW_PERIOD))
    if column := table.take(fields.LIKE_FACTOR):
        found["like_factor"] = table.numbers(column, least=0)
    for field in (fields.OPENS, fields.CLOSES):
        if column := table.take(field):
            found[field.name] = days_or_never(table, column)
    return found


def _name_columns(table: PlannerTable) -> list[str]:
    """A list may have both a code and a name. The column that the sales use comes first."""
    titled = [each for each in table.unused() if (meaning := meaning_of(each)) and meaning.field == "location"]
    found = [key_column(table, "location", has_other=False), *titled, *table.suited(fields.NAME)]
    if not (columns := list(dict.fromkeys(filter(None, found)))):
        raise table.lacks("location")
    if "location" in table.mapped:
        return columns
    known = plain_names(table.names_of("location")).implode()

    def suitability(column: str) -> tuple[int, int]:
        names = plain_names(table.text(column)).drop_nulls().unique()
        return int(names.is_in(known).sum()), len(names)

    return sorted(columns, key=suitability, reverse=True)


def _named(table: PlannerTable, column: str, own: str, aliases: list[str]) -> pl.Series:
    """The locations that a column names, also where it does so by their other code or name."""
    names, locations = table.words(column), table.text(own)
    names = table.text(column).zip_with(table.text(column).is_in(locations.implode()).fill_null(False), names)
    for alias in (table.text(each) for each in aliases if each not in table.taken):
        is_other = alias.is_unique() & ~alias.is_in(locations.implode()) & locations.is_not_null()
        names = names.replace(alias.filter(is_other), locations.filter(is_other))
    return names


def _check_rows(table: PlannerTable, rows: pl.DataFrame) -> None:
    says_something = pl.any_horizontal(pl.col(list(FIELDS)).is_not_null())
    faults = {
        "it names no location": says_something & pl.col("location").is_null(),
        "it closes before it opens": pl.col("closes") <= pl.col("opens"),
    }
    for reason, is_bad in faults.items():
        table.reject(rows.select(is_bad).to_series(), reason)
    table.raise_for_bad_rows()


SCHEMA = pl.Schema({"row": pl.Int64(), "location": pl.String()} | FIELDS | {"given": pl.String()})
KIND = FileKind(SCHEMA, read, seen)
