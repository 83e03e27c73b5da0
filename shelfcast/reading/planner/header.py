"""The header of a planner's file: below any titles, and perhaps stacked over several rows."""

from collections import Counter

from shelfcast.reading.files.grid import Grid
from shelfcast.reading.language.planner_fields import is_field
from shelfcast.reading.language.titles import counts_units
from shelfcast.reading.language.vocabulary import meaning_of, words_in
from shelfcast.reading.planner.cells import is_figure
from shelfcast.reading.tables.header import LOOK_AHEAD, PROBED_COLUMNS, Header, Rows, plain_header

MOST_STACKED = 3
_LONGEST_TITLE = 60


def planner_header(grid: Grid) -> Header:
    plain, head = plain_header(grid), grid.head
    if grid.titles or not head:
        return _stacked(grid.titles, len(grid.titles)) if len(grid.titles) > 1 else plain
    candidates = [row for row in range(min(plain.end + MOST_STACKED, len(head))) if not _has_figures(head[row])]
    known = {row: _known_titles(head[row]) for row in [plain.end - 1, *candidates]}
    row = max(known, key=lambda row: known[row])
    if not known[row] and _has_figures(head[row]):
        return Header([""] * len(head[row]), row)
    figures = _columns_of_figures(head[row + 1 :])
    top = bottom = row
    while bottom - top + 1 < MOST_STACKED and bottom + 2 < len(head) and _goes_on(head[bottom + 1], figures):
        bottom += 1
    while bottom - top + 1 < MOST_STACKED and top and _stands_above(head[top - 1], figures):
        top -= 1
    return _stacked(head[top : bottom + 1], bottom + 1)


def _is_known(title: str) -> bool:
    return 0 < len(title) < _LONGEST_TITLE and (is_field(title) or bool((each := meaning_of(title)) and each.whole))


def _known_titles(row: list[str]) -> int:
    """A row of one cell is a title, and one such as `Warehouse:, All` names a filter."""
    cells = [cell for cell in row[:PROBED_COLUMNS] if cell]
    return 0 if len(cells) < min(2, len(row)) or not cells or cells[0].endswith(":") else sum(map(_is_known, cells))


def _has_figures(row: list[str]) -> bool:
    return any(cell and is_figure(cell) for cell in row[:PROBED_COLUMNS])


def _columns_of_figures(rows: Rows) -> set[int]:
    return {at for row in rows[:LOOK_AHEAD] for at, cell in enumerate(row[:PROBED_COLUMNS]) if cell and is_figure(cell)}


def _goes_on(row: list[str], figures: set[int]) -> bool:
    """It titles columns of figures, and names no item."""
    titles = [cell for at, cell in enumerate(row) if cell and at in figures]
    others = [cell for at, cell in enumerate(row) if cell and at not in figures]
    is_heading = len(titles) + len(others) == 1 and bool(row[0])
    names_no_item = all(map(_is_known, others)) and (not row[0] or _is_known(row[0]))
    is_titles = any(map(_is_known, titles)) or (len(set(titles)) > 1 and not others)
    return is_titles and names_no_item and not is_heading and not _has_figures(row)


def _stands_above(row: list[str], figures: set[int]) -> bool:
    return any(row[at] for at in figures if at) and not _has_figures(row) and not row[0].endswith(":")


def _stacked(rows: Rows, end: int) -> Header:
    """A title takes in the one above it only where it would not tell its column otherwise."""
    titles = list(rows[-1])
    for row in reversed(rows[:-1]):
        repeats, above = Counter(titles), ""
        for at, (own, cell) in enumerate(zip(titles, row, strict=True)):
            above = cell or (above if own else "")  # a merged cell holds its text only on the left
            is_vague = not _is_known(own) or (counts_units(own) and len(words_in(own)) == 1)
            if above and (not own or repeats[own] > 1 or (is_vague and is_field(above))):
                titles[at] = f"{above} {own}".strip()
    return Header(titles, end)
