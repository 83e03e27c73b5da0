"""Cells as quantities: null where a cell is empty or marks a missing value, NaN where it cannot be read."""

import re
from collections.abc import Sequence

import polars as pl

from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.asking import option_answer
from shelfcast.reading.files.grid import CALCULATE, UNCALCULATED, by_spelling, texts
from shelfcast.reading.language.vocabulary import FOOTNOTE, MISSING, UNIT, is_number
from shelfcast.reading.tables.table import RawTable

LARGEST = 1e15  # beyond it whole numbers are no longer exact: such a value is a bar code, or an error
_GROUPED = r"\d{{1,3}}(?:[{0}]\d{{3}})+|\d{{1,2}}(?:[{0}]\d\d)+[{0}]\d{{3}}"  # the second as in India
_FORMS = {
    mark: rf"^[+-]?(?:(?:\d+|{_GROUPED.format(others)})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?$"
    for mark, others in {".": ", '", ",": ". '"}.items()
}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SAMPLED = 20_000
_ENOUGH = 20  # values with three places, and none with fewer, to rule out decimals written as short as they go


def read_numbers(table: RawTable, columns: Sequence[str], account: Account) -> pl.Series:
    """The columns one below the other. Unreadable cells are for the caller to reject."""
    cells = table.cells.select(pl.nth([table.position(column) for column in columns]))
    if all(dtype.is_numeric() for dtype in cells.dtypes):
        return _within_range(pl.concat([_exact(column) for column in cells], rechunk=False).fill_nan(None))
    alike = set(cells.dtypes) == {pl.Categorical()}
    stacked = pl.concat((cells if alike else cells.cast(pl.String)).get_columns(), rechunk=False)
    if alike:
        return by_spelling(stacked, lambda distinct: _parse(distinct.cast(pl.String), table, account))
    return _parse(stacked, table, account)


def reject_unread(account: Account, rows: pl.Series, cells: pl.Series, column: str, wanted: str = "a number") -> None:
    """Each with what is wrong with it."""
    text, title = texts(cells), repr(column.replace("{}", ""))
    size = text.str.replace_all(r"[ ']|,(\d{3})", "$1").cast(pl.Float64, strict=False).abs()
    is_large = ((size > LARGEST) & text.str.contains(r"\d") & (wanted == "a number")).fill_null(False)
    is_formula, remedy = text.eq_missing(UNCALCULATED), CALCULATE.rstrip(".")
    account.reject(rows.filter(is_formula), f"the formula in {title} was never calculated. {remedy}")
    for fault, is_so in (
        (f"is too large (over {LARGEST:,.0f})", is_large),
        (f"is not {wanted}", ~is_large & ~is_formula),
    ):
        reason = f"{{}} in {title} {fault}" if account.is_sales else f"{{}} {fault}, under {title}"
        account.reject(rows.filter(is_so), reason, text.filter(is_so))


def note_missing(table: RawTable, columns: Sequence[str], missing: int, account: Account) -> None:
    if missing:
        seen = {cell for column in columns for cell in _markers(table.cells[column])}
        markers = f" or marked {some_names(sorted(seen))}" if seen else ""
        account.notes.append(f"Empty{markers}, and taken as no sale: {counted(missing, 'cell')} of quantities.")


def _markers(cells: pl.Series) -> list[str]:
    if cells.dtype != pl.Categorical:
        return []
    distinct = texts(cells.unique())
    return distinct.filter(distinct.str.to_lowercase().is_in(MISSING)).to_list()


def _exact(column: pl.Series) -> pl.Series:
    """Widening a 32-bit 0.1 directly would give 0.10000000149."""
    if column.dtype == pl.Float32:
        return by_spelling(column, lambda distinct: distinct.cast(pl.String).cast(pl.Float64))
    return column.cast(pl.Float64)


def _within_range(values: pl.Series) -> pl.Series:
    too_large = (values.abs() > LARGEST).fill_null(False)
    return values.set(too_large, float("nan")) if too_large.any() else values


def _parse(cells: pl.Series, table: RawTable, account: Account) -> pl.Series:
    """Plain numbers are cast directly, which keeps a column of millions of different values fast."""
    values = cells.cast(pl.Float64, strict=False).fill_nan(None)
    bare = _bare(pl.concat([_spread(cells.filter(values.is_null())), _spread(cells)]).unique(maintain_order=True))
    mark = account.options.decimal or _find_mark(bare.drop_nulls(), table, account.habits.get("decimal"))
    if account.options.decimal or _lead_of_point(bare.drop_nulls()):
        account.learnt["decimal"] = mark
    if mark == "," or bare.str.contains(",", literal=True).any():
        account.how_read.append(f"Numbers have a decimal {'comma' if mark == ',' else 'point'}.")
    # A workbook's true numbers come with a point, whatever its text cells use.
    typed = table.grid.separator is None and (_fits(bare, ".") & ~_fits(bare, ",")).any()
    if mark == "," and not typed:
        swapped = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)
        values = swapped.set(cells.str.contains(".", literal=True).fill_null(False), None)
    if len(odd := (values.is_null() & cells.is_not_null()).arg_true()):
        values = values.scatter(odd, by_spelling(cells.gather(odd), lambda distinct: _values(distinct, mark)))
    return _within_range(values)


def _spread(cells: pl.Series) -> pl.Series:
    """Enough cells to show the decimal mark. One that then disagrees is a bad row."""
    filled = cells.drop_nulls()
    return filled.gather_every(1 + len(filled) // _SAMPLED)


def _bare(cells: pl.Series) -> pl.Series:
    """Without currency signs and units, and with a leading minus for every way to write a negative."""
    text = texts(cells).str.normalize("NFKC").str.to_lowercase()
    text = text.str.replace_all("[\u2212\u2013\u2014]", "-").str.replace_all("\u2019", "'").str.strip_prefix("'")
    text = text.str.replace(rf"(\d)(?:{FOOTNOTE})$", "$1")
    if text.str.extract(rf"\d\s*({UNIT})\.?$").drop_nulls().n_unique() == 1:  # kg beside g cannot be added up
        text = text.str.replace(rf"(\d)\s*(?:{UNIT})\.?$", "$1")
    text = text.str.replace_all(
        r"\s*(?:(?:r|us|a|c|nz|hk)?\p{Sc}|usd|eur|gbp|chf|sek|nok|dkk|pln|inr|kr\.?|zł|kč)\s*", ""
    )
    return text.str.replace(r"(\d)[.,]-$", "$1").str.replace(r"^\(\s*(.*\d)\s*\)$|^(.*\d)\s*-$|^-\s+(.*)$", "-$1$2$3")


def _fits(bare: pl.Series, mark: str) -> pl.Series:
    return bare.str.contains(_FORMS[mark]) & ~bare.str.contains(rf"^[+-]?0\d*[^\d{mark}e]")


def _values(cells: pl.Series, mark: str) -> pl.Series:
    bare = _bare(cells)
    digits = bare.str.replace_all(rf"[^\de+{mark}-]", "").str.replace(",", ".", literal=True)
    missing = bare.is_null() | (bare == "-") | texts(cells).str.to_lowercase().is_in(MISSING)
    value = pl.when(_fits(bare, mark)).then(digits.cast(pl.Float64, strict=False)).otherwise(float("nan"))
    return pl.select(pl.when(~missing).then(value)).to_series()


def _lead_of_point(bare: pl.Series) -> int:
    return int(_fits(bare, ".").sum()) - int(_fits(bare, ",").sum())


def _find_mark(bare: pl.Series, table: RawTable, habit: str | None) -> str:
    either = bare.filter(bare.str.contains(_EITHER)).unique(maintain_order=True)
    lead = _lead_of_point(bare)
    # One odd value against many that may hold thousands is likelier a slip than the file's habit.
    if either.is_empty() or abs(lead) * _ENOUGH > len(either):
        return "," if lead < 0 else "."
    sign = "," if "," in either[0] else "."
    as_thousands = "." if sign == "," else ","
    whole = bare.filter(bare.str.contains(r"^[+-]?[1-9]\d*$")).str.strip_chars("+-").str.len_bytes()
    only_small_are_bare = len(whole) > 0 and bool((whole <= 3).all())
    grouped = only_small_are_bare and (len(either) >= _ENOUGH or either.str.ends_with("0").any())
    if table.grid.separator in (",", None) and (sign == "," or not grouped or table.grid.separator is None):
        return "."
    if lead := lead or _lead_of_other_columns(table):
        return "," if lead < 0 else "."
    if grouped and len(either) >= _ENOUGH:
        return as_thousands
    if habit:
        return habit
    raise QuestionError(
        f"{quoted(either[0])} may be {either[0].replace(sign, '')} or a number with three decimals. "
        "Name the decimal mark with --decimal . or --decimal ,",
        [option_answer("decimal", mark) for mark in (as_thousands, sign)],
    )


def mark_shown_by(table: RawTable) -> str | None:
    """The decimal mark that the figures of all its columns show."""
    cells = [cell for sample in table.samples.values() for cell in sample if re.search(r"\d[.,]\d", cell)]
    lead = _lead_of_point(_bare(pl.Series([cell for cell in cells if is_number(cell)], dtype=pl.String)))
    return None if not lead else "." if lead > 0 else ","


def _lead_of_other_columns(table: RawTable) -> int:
    cells = [cell for sample in table.samples.values() for cell in sample if re.search(r"[.,]\d\d?\D*$", cell)]
    return _lead_of_point(_bare(pl.Series([cell for cell in cells if is_number(cell)], dtype=pl.String)))
