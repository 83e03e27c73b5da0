"""Which series a planner's rows name. An empty key means all."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted

NO_ROW = -1
GROUP, GROUP_SEPARATOR = "group", "; "
"""A row's further key, such as `brand=Acme; region=North`. Rows need not have it."""
GROUPS = "groups"
"""The list of a series' own, such as `brand=Acme`. Without that column, a series is in no group."""
ROW_KEYS = (*SERIES_KEYS, GROUP)
_NARROWNESS = {"line": 4, "location": 6, "item": 100}  # each column of a group counts 1


class Pairs(NamedTuple):
    """Positions of a row, and of a series that it names."""

    row: Ints
    series: Ints


def matches(rows: pl.DataFrame, series: pl.DataFrame, keys: Sequence[str] = ROW_KEYS) -> Pairs:
    """From the widest kind of row to the narrowest, and within a kind by row and series."""
    found = list(_by_kind(rows, series, keys)) if rows.height and series.height else []
    pairs = pl.concat(found).to_numpy() if found else np.empty((0, 2))
    return Pairs(pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64))


def narrowest(rows: pl.DataFrame, series: pl.DataFrame, keys: Sequence[str] = ROW_KEYS) -> Ints:
    """For each series the narrowest row that names it, and of equals the last; `NO_ROW` if there is none."""
    if rows.height and not any(rows[key].count() for key in keys if key in rows):
        return np.full(series.height, rows.height - 1)  # spares the joins, as where only the catalogue has a setting
    return _last_rows(matches(rows, series, keys), series.height)


def narrowest_values(rows: pl.DataFrame, series: pl.DataFrame, column: str) -> pl.Series:
    """For each series, the value in the narrowest row that has one."""
    given = rows.drop_nulls(column)
    return given[column].extend_constant(None, 1).gather(narrowest(given, series))


def hidden_by(rows: pl.DataFrame, series: pl.DataFrame, column: str) -> Ints:
    """For each row that wins none of its series, a row that gives one of them another value; otherwise `NO_ROW`."""
    pairs, found = matches(rows, series), np.full(rows.height, NO_ROW)
    winner = _last_rows(pairs, series.height)[pairs.series]
    differs = (rows[column].gather(pairs.row) != rows[column].gather(winner)).to_numpy()
    losers, first = np.unique(pairs.row[differs], return_index=True)
    found[losers] = winner[differs][first]
    found[winner] = NO_ROW
    return found


def narrowness() -> pl.Expr:
    """Of rows with all of `ROW_KEYS`: the higher wins."""
    own = (pl.col(key).is_not_null() * weight for key, weight in _NARROWNESS.items())
    return pl.sum_horizontal(*own, pl.col(GROUP).str.count_matches(GROUP_SEPARATOR, literal=True) + 1)


def unmatched(rows: pl.DataFrame, series: pl.DataFrame, keys: Sequence[str] = ROW_KEYS) -> Bools:
    """Whether each row names no series."""
    keys = [key for key in keys if key in rows]
    named = rows.select(keys).with_row_index("position")
    distinct = named.group_by(keys, maintain_order=True).agg("position")
    matched = np.zeros(rows.height, dtype=np.bool_)
    matched[distinct["position"].gather(np.unique(matches(distinct, series, keys).row)).explode().drop_nulls()] = True
    return ~matched


def at_known_locations(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """A location that no series has is emptied, so that the row is for all of its item's."""
    is_known = pl.col("location").is_in(series["location"].drop_nulls().unique().implode())
    return rows.with_columns(pl.when(is_known).then("location"))


def described(row: Mapping[str, object], keys: Sequence[str] = ROW_KEYS) -> str:
    """Such as `item 'Tea', location 'York'`."""
    named = [(key, row[key]) for key in keys if key != GROUP and row.get(key) is not None]
    named += [(tag.partition("=")[0], tag.partition("=")[2]) for tag in _tags(row.get(GROUP))]
    return ", ".join(f"{key} {quoted(name)}" for key, name in named) or "everything"


def group_kind() -> pl.Expr:
    """The columns that a row's group names, as in `brand;region`. Groups of one kind do not overlap."""
    return pl.col(GROUP).str.split(GROUP_SEPARATOR).list.eval(pl.element().str.split("=").list.first()).list.join(";")


def _last_rows(pairs: Pairs, count: int) -> Ints:
    last = np.full(count, NO_ROW)
    np.maximum.at(last, pairs.series, np.arange(len(pairs.series)))
    return np.append(pairs.row, NO_ROW)[last]


def _by_kind(rows: pl.DataFrame, series: pl.DataFrame, keys: Sequence[str]) -> Iterator[pl.DataFrame]:
    own = [key for key in keys if key != GROUP]
    named, known = (
        frame.select(pl.col(own).cast(pl.String)).with_row_index(index)
        for frame, index in ((rows, "row"), (series, "series"))
    )
    if GROUP in keys and GROUP in rows and rows[GROUP].count():
        named, known = _with_group_columns(named, known, rows[GROUP], series)
    columns = named.drop("row").columns
    kinds = named.drop("row").select(pl.all().is_not_null()).unique().rows()
    for kind in sorted(kinds, key=lambda kind: (_narrowness(kind, columns), kind)):
        alike = named.filter(pl.col(column).is_not_null() == given for column, given in zip(columns, kind, strict=True))
        on = list(compress(columns, kind))
        pairs = alike.join(known, on=on) if on else alike.join(known, how="cross")
        yield pairs.select("row", "series").sort("row", "series")


def _with_group_columns(
    named: pl.DataFrame, known: pl.DataFrame, groups: pl.Series, series: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each column that the rows' groups name becomes one more key of both."""
    tags = {group: _tags(group) for group in groups.drop_nulls().unique()}
    openings = sorted({tag.partition("=")[0] + "=" for each in tags.values() for tag in each})
    own = series[GROUPS] if GROUPS in series else pl.Series([[]] * series.height, dtype=pl.List(pl.String))
    for at, opening in enumerate(openings):
        wanted = {group: next((tag for tag in each if tag.startswith(opening)), None) for group, each in tags.items()}
        named = named.with_columns(groups.replace_strict(wanted, default=None, return_dtype=pl.String).alias(str(at)))
        held = own.list.filter(pl.element().str.starts_with(opening)).list.first()
        known = known.with_columns(held.alias(str(at)))
    return named, known


def _tags(group: object) -> list[str]:
    return str(group).split(GROUP_SEPARATOR) if group else []


def _narrowness(kind: Sequence[bool], keys: Sequence[str]) -> int:
    return sum(_NARROWNESS.get(key, 1) for key, given in zip(keys, kind, strict=True) if given)
