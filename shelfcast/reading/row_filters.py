"""Rows that are not sales: those that the user drops, and those that a status marks as cancelled, void or a draft."""

import re
import shlex
from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted, some_names, units
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import names
from shelfcast.reading.language import order_words
from shelfcast.reading.language.vocabulary import folded, words_in

EVERY = "*"
MOST_STATUSES = 30
_YES = re.compile(order_words.YES)
_NO_DATE = r"0000|.*\b(?:0001|1753|1899|1900|1970|9999)\b"  # what databases write for none


def _pattern(listed: str) -> re.Pattern[str]:
    around = rf"(?:{order_words.AROUND_STATUS})"
    return re.compile(rf"(?:\d+\W+)?(?:{around}\W+)?(?:{folded(listed)})(?:\W+{around})?(?: {order_words.BY_WHOM})?")


_NOT_A_SALE, _NOT_YET = _pattern(order_words.NOT_A_SALE), _pattern(order_words.NOT_YET_A_SALE)


def status_columns(columns: Columns) -> list[str]:
    """Those that may mark a row as no sale, by their titles or their few values."""
    table, used = columns.table, columns.used()
    return [
        column
        for column in columns.candidates
        if column not in used
        and not _has_word(order_words.NOT_OF_THE_SALE, re.sub(r"(?i)line.?item|item.status", "", column))
        and (_is_flag(column) or _has_word(order_words.STATUS, column) or _holds_statuses(table.samples[column]))
    ]


def sales_only(columns: Columns, entries: pl.DataFrame) -> pl.DataFrame:
    """What is left out cannot be a bad row either."""
    account, table = columns.account, columns.table
    for marked, what, remedy in _unwanted(columns, entries):
        rows = table.rows.filter(marked).cast(pl.Int64).implode()
        is_out = entries["row"].cast(pl.Int64).is_in(rows)
        account.faults = [kept for each in account.faults if (kept := each.filter(~pl.col("row").is_in(rows))).height]
        if is_out.any():
            out, entries = entries.filter(is_out), entries.filter(~is_out)
            left = f"{counted(out['row'].n_unique(), 'row')} with {what}, {units(out['quantity'].sum())}"
            if entries.is_empty():
                raise ShelfcastError(f"No sales remain without the {left}. {remedy or 'Check --keep and --drop.'}")
            account.notes.append(f"Left out: {left}. {remedy}".strip())
    return entries


def by_rules(columns: Columns) -> Iterator[tuple[pl.Series, str]]:
    """The rows that `--keep` and `--drop` leave out, and what they have."""
    options = columns.account.options
    for column, values in _by_column(columns, options.keep, "keep").items():
        if EVERY not in values:
            yield ~_holds(columns, column, values), f"other than {some_names(values)} in {quoted(column)}"
    for column, values in _by_column(columns, options.drop, "drop").items():
        yield _holds(columns, column, values), f"{some_names(values)} in {quoted(column)}"


def _unwanted(columns: Columns, entries: pl.DataFrame) -> Iterator[tuple[pl.Series, str, str]]:
    yield from ((marked, what, "") for marked, what in by_rules(columns))
    kept, cells = _by_column(columns, columns.account.options.keep, "keep"), columns.table.cells
    for column in status_columns(columns):
        if column not in kept:
            spelled = names(cells[column])
            marks = _unsold_marks(column, spelled.unique(maintain_order=True).drop_nulls().to_list())
            marks = _without_reversals(columns, column, spelled, marks, entries) if marks else []
            remedy = f"To count them as sales, give --keep {shlex.quote(f'{column}={EVERY}')}."
            if marks:
                yield spelled.is_in(marks).fill_null(False), f"{some_names(marks, 3)} in {quoted(column)}", remedy


def _by_column(columns: Columns, rules: tuple[str, ...], flag: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for title, _, value in (rule.partition("=") for rule in rules):
        if (column := columns.find(title.strip())) is not None:
            found.setdefault(column, []).append(value.strip())
        elif value.strip() != EVERY or flag == "drop":
            raise ShelfcastError(f"It has no column {quoted(title)} for --{flag}. {columns.listed()}")
    return found


def _holds(columns: Columns, column: str, values: list[str]) -> pl.Series:
    """In any case. An empty value stands for empty cells, and a star for all others."""
    spelled, wanted = names(columns.table.cells[column]), set(map(folded, values))
    kinds = spelled.unique(maintain_order=True).drop_nulls().to_list()
    if absent := [value for value in values if value not in ("", EVERY) and folded(value) not in map(folded, kinds)]:
        columns.account.notes.append(f"No row has {some_names(absent)} in {quoted(column)}, only {some_names(kinds)}.")
    held = spelled.is_in([kind for kind in kinds if EVERY in wanted or folded(kind) in wanted])
    return held.fill_null("" in wanted)


def _unsold_marks(column: str, kinds: list[str]) -> list[str]:
    if _is_flag(column):
        if any(kind.isdecimal() and int(kind) > 1 for kind in kinds):  # it counts cancelled units
            return []
        dated = {kind for kind in kinds if re.match(r"\d+[-/.]\w+[-/.]\d", kind) and not re.match(_NO_DATE, kind)}
        return [each for each in kinds if each in dated or _is(_YES, each) or _is(_NOT_A_SALE, each)]
    is_status = _has_word(order_words.STATUS, column) or any(
        re.fullmatch(order_words.SOLD, folded(kind)) or _is(_NOT_A_SALE, kind) for kind in kinds
    )
    return [kind for kind in kinds if _is(_NOT_A_SALE, kind) or (is_status and _is(_NOT_YET, kind))]


def _without_reversals(
    columns: Columns, column: str, spelled: pl.Series, marks: list[str], entries: pl.DataFrame
) -> list[str]:
    """A till voids a sale with a negative row. Without that row, the sale would stand."""
    marked = entries.select("quantity", mark=spelled.gather(columns.table.rows.search_sorted(entries["row"])))
    signs = (
        marked.filter(pl.col("mark").is_in(marks)).group_by("mark").agg(most=pl.max("quantity"), sum=pl.sum("quantity"))
    )
    reversing = sorted(signs.filter(pl.col("most") <= 0, pl.col("sum") < 0)["mark"])
    if reversing:
        text = f"Rows with {some_names(reversing)} in {quoted(column)} are negative, and count against the sales."
        columns.account.notes.append(text)
    return [mark for mark in marks if mark not in reversing]


def _is(pattern: re.Pattern[str], value: str) -> bool:
    return pattern.fullmatch(folded(value).replace("_", " ")) is not None


def _has_word(pattern: str, title: str) -> bool:
    return re.search(rf"(?:{folded(pattern)})\b", " ".join(words_in(title))) is not None


def _is_flag(title: str) -> bool:
    """Such as `Voided`, `is_cancelled` or `Cancelled at`."""
    rest = " ".join(word for word in words_in(title) if word not in ("is", "at", "on", "date", "flag", "am", "le"))
    is_deadline = rest == "cancel" and "date" in words_in(title)  # a wholesaler's last day to ship
    return (_is(_NOT_A_SALE, rest) or rest in ("draft", "deleted")) and not is_deadline


def _holds_statuses(sample: list[str]) -> bool:
    kinds = set(sample)
    is_status = (_is(_NOT_A_SALE, kind) or re.fullmatch(order_words.SOLD, folded(kind)) for kind in kinds)
    return len(kinds) <= MOST_STATUSES and any(is_status)
