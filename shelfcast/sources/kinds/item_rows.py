"""From the rows of all item files to the values that hold, with one row for each set of keys."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.core.matching import GROUP, ROW_KEYS, matches, narrowness
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.plan.items import planned_series
from shelfcast.sources.kinds.item_fields import FIELDS
from shelfcast.sources.kinds.old_codes import OLD_CODE, under_new_codes
from shelfcast.sources.kinds.supplier_groups import names_suppliers, with_suppliers

_KEYS = (*ROW_KEYS, OLD_CODE)
_ENDS = ("stop", "discontinued")


def in_force(
    rows: pl.DataFrame, same_items: Mapping[str, str], panel: Panel | None = None, groups: pl.DataFrame | None = None
) -> pl.DataFrame:
    """`rows` are stamped, and in the order of their loads. `groups` is the source `raw_groups`.

    Of rows that name the same series, the last load with a column gives its value, even an empty one.
    """
    rows = pl.concat([pl.DataFrame(schema=FIELDS), rows], how="diagonal_relaxed")  # older loads have fewer columns
    rows = with_new_codes(rows, same_items, panel)
    latest = _latest(rows)
    items = _under_one_code(latest)
    if panel is not None and may_overlap(items):
        for _ in range(1 + names_suppliers(items)):  # the first round settles who has which supplier
            series = _with_unplanned(_with_first_days(series_of(panel, items, groups), panel), items)
            items = _under_one_code(_superseded(latest, rows, _twins(latest, series)))
    return items.select(*ROW_KEYS, *FIELDS).sort(ROW_KEYS)


def may_overlap(rows: pl.DataFrame) -> bool:
    """False where it is plain that no two rows name the same series."""
    wide, own = rows.filter(pl.col("item").is_null()), rows.filter(pl.col("item").is_not_null())
    return wide.height > 1 or bool(own["item"].is_duplicated().any())


def series_of(panel: Panel, items: pl.DataFrame, groups: pl.DataFrame | None) -> pl.DataFrame:
    """Those of the plan, with all the groups that the rows can name."""
    if names_suppliers(items):
        groups = with_suppliers(groups, items, panel)
    return with_groups(planned_series(panel, items), groups)


def with_new_codes(rows: pl.DataFrame, same_items: Mapping[str, str], panel: Panel | None) -> pl.DataFrame:
    """The end of an old code is not that of the item, and an item does not follow its own old code."""
    rows = under_new_codes(rows, same_items, panel)
    if not (codes := final_codes(same_items)):
        return rows

    def followed(column: str) -> pl.Expr:
        cell = pl.col(column).replace(codes)
        names = cell.str.replace_all(";", ",").str.split(",").list.eval(pl.element().str.strip_chars())
        renamed = names.list.eval(pl.element().replace(codes)).list.set_difference(pl.concat_list("item"))
        is_concerned = names.list.eval(pl.element().is_in([*codes, *codes.values()])).list.any()
        return pl.when(is_concerned).then(renamed.list.sort().list.join(";").replace("", None)).otherwise(cell)

    ends = (pl.when(pl.col(OLD_CODE).is_null()).then(each).alias(each) for each in _ENDS)
    return rows.with_columns(*ends, like=followed("like"), replaces=followed("replaces"))


def _gives(field: str) -> pl.Expr:
    return pl.col("given").str.contains(f"(^|,){field}(,|$)")


def _latest(rows: pl.DataFrame) -> pl.DataFrame:
    if rows.select(pl.struct(_KEYS).is_unique().all()).item():
        return rows.select(*_KEYS, *FIELDS)
    values = (pl.col(field).filter(_gives(field)).last() for field in FIELDS)
    return rows.group_by(_KEYS, maintain_order=True).agg(*values)


def _under_one_code(rows: pl.DataFrame) -> pl.DataFrame:
    """An old code's value holds only where the new code has none, for that place or for all."""
    if not rows[OLD_CODE].count():
        return rows
    is_new, is_everywhere = pl.col(OLD_CODE).is_null(), pl.col("location").is_null() & pl.col(GROUP).is_null()

    def holding(field: str) -> pl.Expr:
        has_own = is_new & pl.col(field).is_not_null()
        is_outdone = (has_own & is_everywhere).any().over("item") | has_own.any().over("item", "location", GROUP)
        return pl.when(is_new | ~is_outdone).then(field).alias(field)

    rows = rows.with_columns(map(holding, FIELDS))
    return rows.group_by(ROW_KEYS, maintain_order=True).agg(pl.col(list(FIELDS)).drop_nulls().last())


def _with_first_days(series: pl.DataFrame, panel: Panel) -> pl.DataFrame:
    """Adds `since`. A series that is only planned counts as having always been there."""
    days = np.append(panel.calendar.dates_of(panel.listed), np.datetime64(date.min))
    return series.with_columns(since=pl.Series(days[series["known"].to_numpy()]))


def _with_unplanned(series: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """Adds the items that only rows name, with no `known`. A later row may undo what keeps one out of the plan."""
    named = items.drop_nulls("item").join(series, on="item", how="anti")
    unplanned = named.select(pl.col("line").fill_null(pl.max("line").over("item")), "item", "location", since=date.min)
    return pl.concat([series, unplanned.unique()], how="diagonal")


def _twins(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Pairs of positions, `at` and `twin`, of rows that name the same series. An item's row is no twin of a line's.

    `until` is the day from which the twin names more, as when the item opens at a second location, or else null.
    """
    pairs, since = matches(rows, series), pl.col("since")
    members = rows.select("item", OLD_CODE)[pairs.row].with_columns(
        *series.select("since", "known")[pairs.series], at=pairs.row, series=pairs.series
    )
    members = members.filter(pl.col("item").is_not_null() | pl.col("known").is_not_null())
    members = members.with_columns(size=pl.len().over("at"), first=since.min().over("at"))
    members = members.with_columns(first_size=(since == pl.col("first")).sum().over("at"))
    alike = ["item", OLD_CODE, "series", "first", "first_size"]
    shared = members.join(members.select(*alike, twin="at"), on=alike, nulls_equal=True)
    shared = shared.filter(pl.col("at") != pl.col("twin"), pl.len().over("at", "twin") == pl.col("size"))
    twins = shared.select("at", "twin").unique()
    further = twins.join(members.select("series", "since", twin="at"), on="twin")
    further = further.join(members, on=["at", "series"], how="anti").group_by("at", "twin").agg(until=since.min())
    return twins.join(further, on=["at", "twin"], how="left")


def _superseded(latest: pl.DataFrame, rows: pl.DataFrame, twins: pl.DataFrame) -> pl.DataFrame:
    """A value gives way to that of a twin that was loaded later, also once the twin has come to name more series."""
    if twins.is_empty():
        return latest
    latest = latest.with_columns(at=pl.int_range(pl.len()))
    involved = latest.select(*_KEYS, "at").filter(pl.col("at").is_in(pl.concat([twins["at"], twins["twin"]]).implode()))
    rows = rows.join(involved, on=_KEYS, nulls_equal=True)
    rows = rows.with_columns(pl.col("load").fill_null(0), narrowness=narrowness())
    is_same_still = pl.col("until").is_null()
    for field in (field for field in FIELDS if rows[field].count()):
        given = rows.filter(_gives(field))
        later = twins.join(given.group_by("at").agg(own_load=pl.max("load")), on="at")
        later = later.join(given.select("load", "known_from", "narrowness", twin="at", value=field), on="twin")
        later = later.filter(
            pl.col("load") > pl.col("own_load"), is_same_still | (pl.col("known_from") <= pl.col("until"))
        )
        later = later.sort("load", pl.col("value").is_not_null(), "narrowness", "twin").unique("at", keep="last")
        later = later.select("at", "load", value=pl.when(is_same_still).then("value"))
        latest = latest.join(later, on="at", how="left", maintain_order="left")
        is_superseded = pl.col("load").is_not_null() & pl.col(field).is_not_null()
        latest = latest.with_columns(pl.when(is_superseded).then("value").otherwise(field).alias(field))
        latest = latest.drop("load", "value")
    return latest.drop("at")
