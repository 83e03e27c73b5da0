"""Adjustments. None is ever changed: a later row replaces it, or ends it, and both stay on record."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR, GROUPS, ROW_KEYS, described, unmatched
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings.groupings import column_key
from shelfcast.pipeline.plan.adjustments import ADJUSTMENT_SCHEMA, AMOUNTS, ENTERED, steps_of
from shelfcast.pipeline.plan.conflicts import require_holding, states_of
from shelfcast.pipeline.plan.lives import Lives
from shelfcast.pipeline.plan.slips import likely_slips
from shelfcast.reading.files.cell_facts import percentages_in
from shelfcast.reading.plan_workbook import REASON_TITLES, WORKBOOK, changed_cells
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.giving_way import giving_way
from shelfcast.sources.kinds.group_keys import group_columns, keys_with_group
from shelfcast.sources.kinds.kind import (
    IN_APP,
    KEYED,
    FileKind,
    Known,
    PlannerFile,
    known_by,
    note_unmatched,
    read_planner_file,
)
from shelfcast.sources.kinds.old_codes import under_new_codes

SCHEMA = pl.Schema(KEYED | ENTERED | {"by": pl.String(), "ends": pl.Int32()})
"""`by` is an author that the file names. `ends` is an earlier adjustment; a row with no amount only withdraws that."""
_PLACE = [*ROW_KEYS, "start", "end", "is_total"]
_SLIPS_SHOWN = 5
_HAS_AMOUNT = pl.any_horizontal(pl.col(AMOUNTS).is_not_null())


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    rows = _entered(table, known)
    for warning in _slips(rows, known, "mend the file and load it again"):
        table.note(warning)
    return rows


def _entered(table: PlannerTable, known: Known) -> pl.DataFrame:
    rows = changed_cells(known.path, table, _names(known))
    rows = _listed(table, known) if rows is None else rows
    table.raise_for_bad_rows()
    note_unmatched(table, rows, known)
    if known.calendar and (past := (steps_of(rows, known.calendar)["last"] < 0).sum()):
        table.note(f"Kept, but without effect: {counted(int(past), 'adjustment')} for periods that have their sales.")
    return pl.concat([SCHEMA.to_frame(), rows], how="diagonal_relaxed")


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Numbers count through all loads, withdrawn or not, so that they never change."""
    rows = known_by(rows.with_columns(adjustment=_HAS_AMOUNT.cum_sum()), calendar)
    counts = pl.col("withdrawn_at").is_null()
    is_withdrawn = ~counts | _is_among(rows.filter(counts, ~_HAS_AMOUNT)["ends"])
    is_replaced = _is_among(rows.filter(_HAS_AMOUNT, ~is_withdrawn)["ends"])
    ended = pl.when(is_withdrawn).then(pl.lit("withdrawn")).when(is_replaced).then(pl.lit("replaced"))
    return _as_source(rows.filter(_HAS_AMOUNT), ended)


def admit(rows: pl.DataFrame, known: Known) -> pl.DataFrame | None:
    if known.panel is None:
        raise ShelfcastError("There are no sales yet, so there is no plan to adjust. Load the sales first.")
    lives, earlier = known.lives, known.source("adjustments")
    earlier = ADJUSTMENT_SCHEMA.to_frame() if earlier is None else earlier
    rows = under_new_codes(rows, known.config.same_items, known.panel)
    first = earlier.select(pl.max("adjustment").fill_null(0)).item() + 1
    if (rows["source"] == IN_APP).any():  # each was typed just now, so none is a repeat
        return _with_endings(rows, giving_way(lives, earlier, _numbered(rows, first)))
    rows = _with_corrections(_not_yet_made(rows, earlier, lives), earlier, rows)
    if rows.is_empty():
        return None
    new = _numbered(rows, first)
    ended = pl.when(_is_among(rows["ends"])).then(pl.lit("replaced")).otherwise("ended")
    if new.height:
        require_holding(lives, pl.concat([earlier.with_columns(ended=ended), new]), first)
    return rows


def typed_in(row: Mapping[str, object], known: Known) -> PlannerFile:
    """From flags. What would be a note for a row of a file is a slip here, and nothing is kept."""
    for column in row.keys() - {*ENTERED, "period"}:
        if column_key(column) not in group_columns(known):
            held = some_names(sorted(group_columns(known))) or "none"
            raise ShelfcastError(f"No groups are loaded under {quoted(column)}. The columns that have some: {held}.")
    file = read_planner_file("adjustments", pl.DataFrame([row]), known, "the command line", _entered)
    rows = under_new_codes(file.rows, known.config.same_items, known.panel)
    if known.series is not None and unmatched(rows, known.series).any():
        key = next((key for key in SERIES_KEYS if key in row and row[key] not in known.series[key]), None)
        guesses = (
            difflib.get_close_matches(str(row[key]), known.series[key].drop_nulls().unique().sort(), 1)
            if key
            else _like_group(file.rows[GROUP][0], known.series)
        )
        close = "".join(f" Did you mean {name!r}?" for name in guesses)
        raise ShelfcastError(
            f"Nothing in the plan matches {described(file.rows.row(0, named=True))}.{close or ' Check the spelling.'}"
        )
    if known.calendar and steps_of(file.rows, known.calendar)["last"][0] < 0:
        raise ShelfcastError(f"That period is past: the plan starts on {known.first_day_ahead}. Give a later one.")
    notes = [note for note in file.notes if "percent" in note]
    return replace(file, how_read=(), notes=[*notes, *_slips(file.rows, known, "make it anew")])


def _slips(rows: pl.DataFrame, known: Known, mend: str) -> list[Caution]:
    if known.panel is None or known.series is None:
        return []
    rows = under_new_codes(rows, known.config.same_items, known.panel)
    if not (found := likely_slips(rows, known.series, known.panel)):
        return []
    lines = [*found[:_SLIPS_SHOWN], *[f"And {len(found) - _SLIPS_SHOWN:,} more."] * (len(found) > _SLIPS_SHOWN)]
    remedy = f"If it is a slip, take it back with `shelfcast adjust --withdraw NUMBER`, and {mend}."
    numbers = "`shelfcast adjust --list` gives the numbers."
    return [
        Caution(
            "\n  ".join(
                ["An amount is far from the past sales. It counts all the same.", *lines, f"{remedy} {numbers}"]
            )
        )
    ]


def _names(known: Known) -> Iterator[str]:
    """Of all that a workbook's rows may be keyed by."""
    if (series := known.series) is not None:
        yield from (name for key in SERIES_KEYS for name in series[key].drop_nulls().unique())
        if GROUPS in series:
            yield from (tag.partition("=")[2] for tag in series[GROUPS].explode().drop_nulls().unique())


def _like_group(group: str | None, series: pl.DataFrame) -> list[str]:
    """For the first value that no series has, the nearest in its column."""
    held: list[str] = sorted(series[GROUPS].explode().drop_nulls().unique()) if GROUPS in series else []
    for tag in (tag for tag in (group or "").split(GROUP_SEPARATOR) if tag not in held):
        column, _, value = tag.partition("=")
        values = {each.partition("=")[2].casefold(): each for each in held if each.startswith(f"{column}=")}
        return [values[each].partition("=")[2] for each in difflib.get_close_matches(value.casefold(), values, 1)]
    return []


def withdrawal(numbers: Sequence[int], known: Known) -> PlannerFile:
    earlier = known.source("adjustments")
    ended = {} if earlier is None else dict(earlier.select("adjustment", "ended").iter_rows())
    for number in numbers:
        if number not in ended:
            raise ShelfcastError(f"There is no adjustment {number}. `shelfcast adjust --list` lists them.")
        if ended[number] == "withdrawn":
            raise ShelfcastError(f"Adjustment {number} was already withdrawn.")
    rows = pl.DataFrame({"ends": sorted(set(numbers))}, schema={"ends": pl.Int32})
    name = f"the withdrawal of {some(rows['ends'])}"
    return PlannerFile("adjustments", name, pl.concat([SCHEMA.to_frame(), rows], how="diagonal"))


def _listed(table: PlannerTable, known: Known) -> pl.DataFrame:
    marked = [title for title in table.table.titles.values() if "%" in title]
    percent = table.take("percent", *marked, "percentage", "pct", "prozent")
    amounts = {
        "set": table.numbers(table.take("set", "set to", "override", "new plan"), least=0),
        "add": table.numbers(table.take("add", "plus", "extra", "delta")),
        "percent": _percentages(table, percent, known),
    }
    if not set(AMOUNTS) & set(table.taken.values()):
        raise table.lacks("set, add or percent")
    reason = table.text(table.take(*REASON_TITLES))
    by, spans = table.text(table.take("author", "by", "planner", "user")), table.spans()
    rows = keys_with_group(table, known).with_columns(
        *spans, **amounts, reason=reason, by=by, source=pl.lit(known.alias or (known.path and known.path.name))
    )
    if table.unused() and rows.select(pl.all_horizontal(pl.col(ROW_KEYS).is_null().all())).item():
        table.note(
            f"No row names a line, item, location or group, so each changes the whole plan. If "
            f"{some_names(table.unused())} should narrow that, withdraw this load and give the column to --group."
        )
    ranged = [table.text(column).is_not_null() for column, field in table.taken.items() if field in ("start", "end")]
    faults = {
        "it needs exactly one of set, add and percent": pl.sum_horizontal(pl.col(AMOUNTS).is_not_null()) != 1,
        "it has no period": pl.col("start").is_null() & pl.col("end").is_null(),
    }
    for fault, is_bad in faults.items():
        table.reject(rows.select(is_bad).to_series(), fault)
    return rows.with_columns(is_total=~pl.any_horizontal(pl.lit(False), *ranged))


def _percentages(table: PlannerTable, column: str | None, known: Known) -> pl.Series:
    """A spreadsheet holds the cell that shows 15% as 0.15."""
    if column is None:
        return table.numbers(None)
    table.table = table.table.with_column(table.text(column).str.replace(r"\s*%$", "").cast(pl.Categorical))
    values, shown = table.numbers(column), percentages_in(known.path)
    is_shown = pl.Series([value is not None and round(value, 9) in shown for value in values], dtype=pl.Boolean)
    values = (values * 100).round(9).zip_with(is_shown, values)
    table.reject(values < -100, "{} takes away more than all", column)
    if len(small := values.filter((values.abs() < 1) & (values != 0) & ~is_shown)):
        table.note(f"A percent of {small[0]:g} is read as {small[0]:g}%. For {100 * small[0]:g}%, write that.")
    return values


def _not_yet_made(rows: pl.DataFrame, earlier: pl.DataFrame, lives: Lives) -> pl.DataFrame:
    """A row that was loaded before neither counts twice, nor undoes what has replaced it since."""
    standing = earlier.filter(pl.col("ended").is_null())
    if standing.is_empty():
        return rows
    in_force = states_of(lives, earlier)[0].filter(~pl.col("state").is_in(["withdrawn", "replaced"]))
    from_files = standing.drop_nulls("source")
    is_cell = pl.col("source").str.starts_with(WORKBOOK)
    cells = from_files.filter(is_cell).unique([*_PLACE, "source"], keep="last")
    for made, same in (
        (in_force, ["reason"]),
        (from_files.filter(~is_cell), ["reason", "source"]),
        (cells.drop_nulls("reason"), ["source"]),  # a row's cells share its reason, which a later edit may reword
        (cells, ["reason", "source"]),
    ):
        rows = rows.join(made, on=[*_PLACE, *AMOUNTS, *same], how="anti", nulls_equal=True, maintain_order="left")
    return rows


def _with_corrections(rows: pl.DataFrame, earlier: pl.DataFrame, whole_file: pl.DataFrame) -> pl.DataFrame:
    """A row whose amount was edited in its file replaces the one that it was, instead of adding to it."""
    same = [*_PLACE, "reason", "source"]
    edited = (
        earlier.filter(pl.col("ended").is_null(), pl.col("source").is_not_null())
        .join(whole_file, on=[*same, *AMOUNTS], how="anti", nulls_equal=True)
        .group_by(same)
        .agg(was=pl.max("adjustment"))
    )
    rows = rows.join(edited, on=same, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(pl.col("ends").fill_null(pl.col("was"))).drop("was")


def _numbered(rows: pl.DataFrame, first: int) -> pl.DataFrame:
    return _as_source(rows.filter(_HAS_AMOUNT).with_columns(adjustment=first + pl.int_range(pl.len())), pl.lit(None))


def _with_endings(rows: pl.DataFrame, numbers: list[int]) -> pl.DataFrame:
    return pl.concat([rows, pl.DataFrame({"ends": numbers}, schema={"ends": pl.Int32})], how="diagonal")


def _as_source(rows: pl.DataFrame, ended: pl.Expr) -> pl.DataFrame:
    rows = rows.with_columns(author=pl.coalesce("by", "author"), made_at="loaded_at", ended=ended)
    return rows.select(pl.col(name).cast(dtype) for name, dtype in ADJUSTMENT_SCHEMA.items())


def _is_among(numbers: pl.Series) -> pl.Expr:
    return pl.col("adjustment").cast(pl.Int32).is_in(numbers.drop_nulls().implode())


KIND = FileKind(SCHEMA, read, seen, admit, sees_withdrawn=True)
