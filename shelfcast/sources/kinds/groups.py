"""Files that put items, locations or lines into groups, and the same from the sales' own columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP_SEPARATOR, described
from shelfcast.pipeline.core.membership import MEMBERSHIP_SCHEMA, UNASSIGNED
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.settings.groupings import column_key, further_columns
from shelfcast.pipeline.history.rows import has_locations
from shelfcast.reading.language.vocabulary import meaning_of
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.group_keys import MEMBER_OF
from shelfcast.sources.kinds.kind import FileKind, Known, PlannerFile, note_unmatched, stamped

if TYPE_CHECKING:
    from shelfcast.reading import SalesFile

SCHEMA = pl.Schema(dict.fromkeys((*SERIES_KEYS, "title", "value"), pl.String()) | {"since": pl.Date()})
"""`since` is the first sale under that value, and null in a row that a file lists."""
_MANY_VALUES = 20  # from here on, a column whose values all differ describes its rows and does not group them


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """Every column that is no key is a grouping."""
    keys = _keys(table, known)
    named = {column_key(title) for title in further_columns(known.config.groups)}
    titles = [each for each in table.table.filled if column_key(each) in named or _could_group(table, each)]
    if not titles:
        raise table.lacks("a group beside its keys, such as brand or region")
    note_unmatched(table, keys, known)
    return _listed(table, keys, titles)


def in_item_list(table: PlannerTable, known: Known) -> pl.DataFrame:
    """Only the columns that a grouping names."""
    named = {column_key(title) for title in further_columns(known.config.groups)}
    titles = [title for title in table.table.filled if column_key(title) in named]
    return _listed(table, _keys(table, known, ["item"]), titles) if titles else SCHEMA.to_frame()


def in_items(items: pl.DataFrame) -> pl.DataFrame:
    """What the rows of an item file say that their items are members of."""
    tags = items.drop_nulls(MEMBER_OF).select("item", tag=pl.col(MEMBER_OF).str.split(GROUP_SEPARATOR)).explode("tag")
    rows = tags.select("item", pl.col("tag").str.splitn("=", 2).struct.rename_fields(["title", "value"])).unnest("tag")
    return stamped(pl.concat([SCHEMA.to_frame(), rows], how="diagonal"), {})


def in_sales(file: "SalesFile") -> PlannerFile | None:
    """None if the file has no column that a grouping names."""
    if not file.groups.width:
        return None
    series = file.rows.select("date", "item", "location")
    if has_locations(file.rows):
        series = series.with_columns(pl.col("location").fill_null(UNASSIGNED))
    firsts = [
        series.with_columns(value=cells)
        .drop_nulls("value")
        .group_by("item", "location", "value")
        .agg(since=pl.min("date"))
        .with_columns(line=None, title=pl.lit(cells.name))
        .select(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items())
        for cells in file.groups
    ]
    return PlannerFile("groups", file.name, pl.concat(firsts).sort("since", pl.exclude("since")))


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """A series' latest value by the origin holds for all its history. Every origin sees what files list."""
    columns = {title: column_key(title) for title in rows["title"].unique()}
    rows = rows.with_columns(column=pl.col("title").replace(columns), is_listed=pl.col("since").is_null())
    known = rows.filter(pl.col("is_listed") | (pl.col("since") < calendar.date_of(calendar.length)))
    # A row with no value keeps its column known, whatever an origin sees of it.
    known = pl.concat([rows.select("column", is_listed=False).unique(), known], how="diagonal")
    place = ["column", "is_listed", *SERIES_KEYS]
    return known.select(MEMBERSHIP_SCHEMA.names()).unique(place, keep="last").sort(place)


def _keys(table: PlannerTable, known: Known, among: Sequence[str] = ("item", "location", "line")) -> pl.DataFrame:
    """By title, or else by the names that a column holds. A brand or a region is not taken for a key by its title."""
    given, table.key_columns = table.account.remembered, {}
    found = {key: table.take(key, *filter(None, [given.get(key)])) for key in among}
    for key in (key for key in among if found[key] is None):
        likely = _holding_names(table, known.series[key]) if known.series is not None else []
        if not likely and not any(found.values()) and (known.series is None or key == among[-1]):
            likely = [each for each in table.unused() if (meaning := meaning_of(each)) and meaning.field == key][:1]
        if likely and (not any(found.values()) or meaning_of(likely[0])):
            found[key], table.taken[likely[0]] = likely[0], key
    if not any(found.values()):
        raise table.lacks(" or ".join(among))
    return pl.DataFrame({key: table.text(found.get(key)) for key in SERIES_KEYS})


def _holding_names(table: PlannerTable, names: pl.Series) -> list[str]:
    """The columns that hold most of some names, or little else, the best first."""
    known = names.drop_nulls().unique()
    values = {column: table.text(column).drop_nulls().unique() for column in table.unused()}
    held = {column: int(each.is_in(known.implode()).sum()) for column, each in values.items()}
    likely = [column for column in held if held[column] > min(len(known), len(values[column])) / 2]
    return sorted(likely, key=lambda column: -held[column])


def _could_group(table: PlannerTable, column: str) -> bool:
    if column in table.taken or column_key(column) in SERIES_KEYS or "+" in column:
        return False
    return table.height < _MANY_VALUES or table.text(column).n_unique() < table.height


def _listed(table: PlannerTable, keys: pl.DataFrame, titles: list[str]) -> pl.DataFrame:
    table.taken |= {title: f"the group {title}" for title in titles if title not in table.taken}
    rows = pl.concat(keys.with_columns(title=pl.lit(title), value=table.text(title)) for title in titles)
    rows = rows.drop_nulls("value").filter(pl.any_horizontal(pl.col(SERIES_KEYS).is_not_null()))
    rows = rows.unique(maintain_order=True)
    for row in rows.filter(pl.struct(*SERIES_KEYS, "title").is_duplicated()).iter_rows(named=True):
        values = rows.filter(pl.col(name).eq_missing(row[name]) for name in (*SERIES_KEYS, "title"))["value"]
        raise ShelfcastError(
            f"Under {quoted(row['title'])} it gives {described(row)} several values: {some_names(values)}. Keep one."
        )
    return rows.with_columns(since=pl.lit(None, pl.Date))


KIND = FileKind(SCHEMA, read, seen)
