"""Drivers that come as columns of a sales file. A row with no quantity has them too: a closed day, or the plan."""

import hashlib
import json
import shlex
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.history.spacing import distinct_days, period_names, usual_weekday
from shelfcast.reading.account import Account
from shelfcast.reading.driver_cells import is_likely_driver, read_cells, take_reserved, take_the_rest
from shelfcast.reading.extras import cells_of, has_column
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.planner.table import PlannerTable

_KEYS = ("line", "item", "location")


def drivers_in(columns: Columns, entries: pl.DataFrame, rows: pl.DataFrame, grain: Grain | None) -> pl.DataFrame | None:
    """Keys, `date` and `CELLS`, one row for each series, date and driver. `rows` are the entries as sales."""
    account = columns.account
    _suggest(account)
    if not (names := _present(columns)):
        return None
    keys = rows.select("date", *_KEYS).with_columns(pl.col(_KEYS).cast(pl.String))
    if account.blanks is not None:
        blanks = account.blanks.drop_nulls("item")
        given = (pl.col(key).cast(pl.String) for key in _KEYS if key in blanks)
        keys = pl.concat([keys, blanks.select("date", *given)], how="diagonal")
        entries = pl.concat([each.select("row", "date", "item") for each in (entries, blanks)])
    cells = pl.DataFrame([cells_of(columns, name, entries) for name in names])
    header = replace(columns.table.header, titles=names)
    table = PlannerTable(replace(columns.table, cells=cells, rows=entries["row"], header=header), account.options)
    table.account.habits = {**account.habits, **account.learnt}
    if grain:
        days = period_names(keys["date"].to_numpy(), grain, usual_weekday(distinct_days(rows)))
        keys = keys.with_columns(date=pl.Series(days))
    # A later load may move an item to another line, so the line is named only where it tells items apart.
    keys = keys.with_columns(line=pl.when(pl.col("line").drop_nulls().n_unique().over("item") > 1).then("line"))
    taken = take_reserved(table)
    found = read_cells(table, keys, taken | take_the_rest(table, all_asked_for=True))
    if not account.options.skip_bad_rows:
        table.raise_for_bad_rows()
    account.notes += [*table.account.notes, *(f"The driver {quoted(each)} is empty." for each in _empty(cells))]
    account.how_read.append(f"Drivers: {some_names(names, 20)}.")
    each = found.group_by("driver", "date", *_KEYS).agg(pl.col("value").sort().mean(), pl.min("label"))
    return each.sort("driver", "date", *_KEYS)


def digest_with(digest: str, drivers: pl.DataFrame | None) -> str:
    """The same sales with other drivers are news."""
    if drivers is None:
        return digest
    return hashlib.sha256((digest + drivers.write_csv()).encode()).hexdigest()[:32]


def _present(columns: Columns) -> list[str]:
    """A column that earlier files had may be missing. One that none has had is a slip."""
    account = columns.account
    earlier, wanted = json.loads(account.habits.get("drivers", "[]")), list(dict.fromkeys(account.options.drivers))
    if lacking := [name for name in wanted if name in earlier and not has_column(columns, name)]:
        account.notes.append(f"It has no column {some_names(lacking)}, which earlier sales had as a driver.")
    if wanted:
        account.learnt["drivers"] = json.dumps(wanted)
    return [name for name in wanted if name not in lacking]


def _empty(cells: pl.DataFrame) -> list[str]:
    return [column.name for column in cells if column.null_count() == len(column)]


def _suggest(account: Account) -> None:
    asked = {name.casefold() for name in account.options.drivers}
    if likely := [name for name in account.unused if is_likely_driver(name) and name.casefold() not in asked]:
        flags = " ".join(f"--driver {shlex.quote(name)}" for name in likely[:4] if name.isprintable())
        account.notes.append(
            f"Not used, though it may explain the sales: {some_names(likely)}. To use it, give {flags}"
        )
