"""A stock file with a column, or a set of columns, for each location."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.pipeline.core.phrases import some_names
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import beside, fit, may_be_units
from shelfcast.reading.language.vocabulary import beside_total, meaning_of, plain_words
from shelfcast.reading.planner.keys import key_column
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.reading.tables.header import Header

Places = dict[str, dict[str, str]]
"""For each location, its columns by what their titles say besides."""
_STOCK = (fields.ON_HAND, fields.AVAILABLE, fields.ANY_QUANTITY)
_PHRASES = (
    "current quantity",
    "qty on hand",
    "quantity on hand",
    "on hand",
    "in stock",
    "available",
    "stock",
    "inventory",
    "qty",
    "quantity",
    "bestand",
    "voorraad",
)
_MOST_LOCATIONS = 5000


def with_locations_in_rows(table: PlannerTable) -> None:
    location = key_column(table, "location", has_other=True)
    # Figures under `Depot` are its stock, unless the stock stands beside them: then they are the depots' numbers.
    is_in_rows = location is not None and (not table.holds_figures(location) or _has_stock(table))
    if is_in_rows or {"on_hand", "available"} & set(table.mapped):
        return
    figures = [column for column in table.unused() if may_be_units(column) and table.holds_figures(column)]
    places = _of_sales(table, figures) or _by_titles(table, figures)
    if not places:
        return
    if _has_stock(table) and not _add_up(table, places):
        table.warn(
            f"Not used, since they do not add up to the stock beside them: the columns for {some_names(places)}."
        )
        return
    own = {column for columns in places.values() for column in columns.values()}
    shared = [column for column in table.table.cells.columns if column not in own]
    of_all = [column for column in shared if column in figures and not _is_total(column)]
    stems = list(dict.fromkeys(stem for columns in places.values() for stem in columns))
    shared = [
        column
        for column in shared
        if column not in (*stems, "location") and not (column in figures and _is_total(column))
    ]
    is_split = not table.names_of("location").is_empty()
    blocks = [
        pl.DataFrame(
            [table.text(None if column in of_all and (at or is_split) else column).alias(column) for column in shared]
            + [table.text(columns.get(stem)).alias(stem) for stem in stems]
        ).with_columns(location=pl.lit(place))
        for at, (place, columns) in enumerate(places.items())
    ]
    cells = pl.concat(blocks).cast(pl.Categorical)
    header = Header([*(table.table.titles[column] for column in shared), *stems, "location"], table.table.header.end)
    table.table = replace(table.table, cells=cells, rows=pl.concat([table.table.rows] * len(places)), header=header)
    table.account.how_read.append(f"Each location has its own columns: {some_names(places)}.")
    if is_split and of_all:
        table.warn(
            f"Not used, as they name no location of the sales: {some_names(of_all)}. If they hold stock, spell the "
            "location as the sales do. What is on order can be given as --open-orders."
        )


def _add_up(table: PlannerTable, places: Places) -> bool:
    """To a column of the whole stock."""
    figures, own = (
        PlannerTable(table.table, table.account.options),
        {each for at in places.values() for each in at.values()},
    )
    wholes = [column for field in _STOCK for column in table.suited(field, amid=False) if column not in own]
    stems = {stem for columns in places.values() for stem in columns}
    sums = [sum(figures.numbers(columns.get(stem)).fill_null(0) for columns in places.values()) for stem in stems]
    return not wholes or any(
        np.allclose(each, figures.numbers(whole).fill_null(0)) for each in sums for whole in wholes
    )


def _has_stock(table: PlannerTable) -> bool:
    return any(table.suited(field, amid=False) for field in _STOCK)


def _is_total(title: str) -> bool:
    return beside_total(title) is not None or any((each := fit(field, title)) and not each.is_amid for field in _STOCK)


def _of_sales(table: PlannerTable, figures: list[str]) -> Places:
    places: Places = {}
    known = sorted(table.names_of("location").head(_MOST_LOCATIONS), key=len, reverse=True)
    spelled = {name: f" {plain_words(name)} " for name in known}
    for column in figures:
        title = f" {plain_words(column)} "
        for name in (name for name in known if spelled[name] in title):
            if (rest := beside(column, name)) is not None:
                is_bare = not rest or bool((meaning := meaning_of(rest)) and meaning.field == "location")
                places.setdefault(name, {})["on_hand" if is_bare else rest] = column
                break
    has_stock = any(fit(field, stem) for columns in places.values() for stem in columns for field in _STOCK)
    return places if has_stock else {}


def _by_titles(table: PlannerTable, figures: list[str]) -> Places:
    """Locations that the sales do not name. Their titles must show that they are locations."""
    if _has_stock(table):
        return {}
    columns = table.table.cells.columns
    is_shopify = "COO" in columns or any("not stocked" in table.table.samples[column] for column in figures)
    bare = [
        each
        for each in figures
        if not fields.is_field(each) and "HS Code" not in each and not fit(fields.DESCRIPTION, each)
    ]
    if is_shopify and bare:
        return {column: {"available": column} for column in bare}
    for phrase in _PHRASES:
        names = {rest: column for column in bare if (rest := beside(column, phrase))}
        others = Counter(name for name in names for column in columns if beside(column, name))
        if len(names) > 1 and all(others[name] > 1 or _is_place(name) for name in names):
            return {name: {rest: each for each in figures if (rest := beside(each, name))} for name in names}
    places = [column for column in bare if _is_place(column)]
    return {column: {"on_hand": column} for column in places} if len(places) > 1 else {}


def _is_place(title: str) -> bool:
    return any((each := meaning_of(word)) and each.field == "location" for word in re.findall(r"[^\W\d_]+", title))
