"""Planners' rows that name a group, by a column titled as one that groups the series."""

import polars as pl

from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR
from shelfcast.pipeline.core.membership import decided_by, group_values, tag_of
from shelfcast.pipeline.core.settings.groupings import column_key, further_columns
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import Known

MEMBER_OF = "member_of"


def group_columns(known: Known) -> set[str]:
    held = known.source("groups")
    return {*map(column_key, further_columns(known.config.groups)), *(() if held is None else held["column"].unique())}


def keys_with_group(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`PlannerTable.keys`, then `GROUP` and `MEMBER_OF`.

    A region beside an item narrows the row. A brand beside it only says what the item is a member of.
    """
    wanted, keyed = (
        group_columns(known),
        set(map(column_key, [*table.account.remembered.values(), *table.account.options.columns.values()])),
    )
    titles = {column_key(each): each for each in sorted(table.unused()) if column_key(each) in wanted - keyed}
    table.taken |= {title: f"the group {title}" for title in titles.values()}
    keys, cells = table.keys(), pl.DataFrame({column: table.text(titles[column]) for column in sorted(titles)})
    if not titles:
        return keys.with_columns(pl.lit(None, pl.String).alias(name) for name in (GROUP, MEMBER_OF))
    of_items, has_item = _of_items(known, cells.columns), pl.lit(keys["item"].is_not_null())

    def joined(is_describing: bool) -> pl.Expr:
        tags = (pl.when((has_item & (each in of_items)) == is_describing).then(tag_of(each)) for each in cells.columns)
        return pl.concat_str(tags, separator=GROUP_SEPARATOR, ignore_nulls=True).replace("", None)

    return keys.hstack(cells.select(joined(False).alias(GROUP), joined(True).alias(MEMBER_OF)))


def _of_items(known: Known, columns: list[str]) -> set[str]:
    """Those in which no item has two values."""
    if known.panel is None or (held := known.source("groups")) is None:
        return set(columns)
    series, values = known.panel.keys, group_values(known.panel.keys, held)
    return {
        each for each in columns if each not in values or decided_by(series.with_columns(value=values[each]), "item")
    }
