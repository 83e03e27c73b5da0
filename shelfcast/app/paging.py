"""Searching, sorting and paging a table on the server, by the parameters `q`, `sort` and `page` of its address."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import polars as pl

from shelfcast.app.visit import Visit

ROWS = 50


@dataclass(frozen=True)
class Page:
    frame: pl.DataFrame
    """The rows of this page."""
    count: int
    """Of the rows on all pages."""
    number: int
    size: int
    sort: str | None
    """A column's name, after a minus if the largest come first."""

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self.frame.to_dicts()

    @property
    def first(self) -> int:
        return (self.number - 1) * self.size + 1

    @property
    def last(self) -> int:
        return min(self.number * self.size, self.count)


def search_text(*columns: str | pl.Expr) -> pl.Expr:
    """The column `search`, which `matching` looks in. Make it once for each publication."""
    return pl.concat_str(*columns, separator="\n", ignore_nulls=True).str.to_lowercase().alias("search")


def matching(frame: pl.DataFrame, text: str | None) -> pl.DataFrame:
    """The rows that have every word of the text, in any case."""
    terms = [pl.col("search").str.contains(word, literal=True) for word in (text or "").lower().split()]
    return frame.filter(terms) if terms else frame


def paged(
    visit: Visit, frame: pl.DataFrame, sortable: Collection[str] = (), sort: str | None = None, size: int = ROWS
) -> Page:
    """An address may outlive its rows, so a page past the end is the last one, and an unknown order the usual one."""
    if (asked := visit.text("sort")) and asked.removeprefix("-") in sortable:
        sort = asked
    number = max(1, min(int(visit.number("page") or 1), math.ceil(frame.height / size)))
    first = (number - 1) * size
    if not sort:
        return Page(frame.slice(first, size), frame.height, number, size, None)
    column = pl.col(name := sort.removeprefix("-"))
    key = column.str.to_lowercase() if frame.schema[name] == pl.String else column
    order = frame.select(pl.arg_sort_by(key, descending=sort != name, nulls_last=True, maintain_order=True))
    return Page(frame[order.to_series().slice(first, size)], frame.height, number, size, sort)
