"""Subtotals that only their place gives away: a series that is the sum of those right below or above it."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.reading.language.vocabulary import beside_total

MOSTLY = 0.8
ROUNDING = 0.002
PROOF, HINTED_PROOF = 8, 3  # digits that must agree for a plain name, and for one that stands out
DEEPEST = 5


def agree(totals: Floats, sums: Floats, members: Ints) -> Bools:
    """In most periods with sales, but for the rounding of each member."""
    slack = np.minimum(members[:, None], ROUNDING * np.abs(totals)) + 1e-9 * np.abs(totals)
    active = (totals != 0) | (sums != 0)
    equal = (np.abs(totals - sums) <= slack) & active
    return (members > 0) & active.any(axis=1) & (equal.sum(axis=1) >= MOSTLY * active.sum(axis=1))


def is_telling(sales: Floats, digits: int) -> Bools:
    """Whether the different values have so many digits that no sum would meet them by chance."""
    ordered = np.sort(np.abs(sales), axis=1)
    new = np.diff(ordered, axis=1, prepend=0) > 0
    return (np.log10(np.maximum(ordered, 1)) * new).sum(axis=1) >= digits


def sum_rows(
    items: pl.Series, sales: Floats, indented: frozenset[str], total: Floats | None
) -> tuple[Bools, pl.Series]:
    """Mark the sums, and name the nearest sum that each series belongs to. `total` is the file's own, if it has one."""
    is_sum, parent = np.zeros(len(items), dtype=bool), np.full(len(items), -1)
    stands_out = _stands_out(items, indented)
    for depth in range(DEEPEST):
        rest = np.flatnonzero(~is_sum)
        expected = total is not None and _counts_twice(sales[rest], total, exactly=not depth)
        blocks = [
            (order, _blocks(sales[order], stands_out[order], expected, not depth)) for order in (rest, rest[::-1])
        ]
        order, found = max(blocks, key=lambda each: sum(end - head for head, end in each[1].items()))
        if not found:
            break
        for head, end in found.items():
            is_sum[order[head]] = True
            block = order[head:end]
            if end - head < len(rest) and not (parent[block] >= 0).any():
                parent[block] = order[head]
    is_sum |= _sums_all_others(sales, ~is_sum)
    return is_sum, items.gather(pl.Series(parent).replace(-1, None))


def _counts_twice(sales: Floats, total: Floats, exactly: bool) -> bool:
    """The series come to several times the total, as in a pivot table that has lost its indentation."""
    times = sales.sum() / (total.sum() or np.inf)
    if not exactly:
        return bool(times > 1 + ROUNDING)
    return bool(times > 1.5 and agree(round(times) * total[None], sales.sum(axis=0)[None], np.array([len(sales)]))[0])


def _stands_out(items: pl.Series, indented: frozenset[str]) -> Bools:
    """By a word for a total, else by starting at the margin, else by capitals."""
    words = [name for name in items.unique().drop_nulls() if beside_total(name) is not None]
    capitals = (items == items.str.to_uppercase()) & items.str.contains(r"\p{Lu}{4}")
    for style in (items.is_in(words), ~items.is_in(list(indented)), capitals):
        if 0 < style.sum() <= 0.6 * len(items):
            return style.fill_null(False).to_numpy()
    return np.zeros(len(items), dtype=bool)


def _blocks(sales: Floats, stands_out: Bools, expected: bool, is_first_pass: bool) -> dict[int, int]:
    """Each sum's row, with the row after the last of its parts. Where sums are the rule, less proof will do."""
    running = np.vstack([np.zeros(sales.shape[1]), np.cumsum(sales, axis=0)])
    possible = _possible_blocks(sales, running)
    blocks = {
        head: end
        for head, end in possible.items()
        if end - head > 2
        and _is_no_accident(sales[head], sales[head + 1 : end], stands_out[head] > stands_out[head + 1])
    }
    if stands_out[list(blocks)].any():
        return blocks | _blocks_in_style(sales, running, stands_out)
    covered = np.zeros(len(sales), dtype=bool)
    for head, end in blocks.items():
        covered[head:end] = True
    if expected or (is_first_pass and blocks and covered.mean() >= 0.5):
        for head, end in sorted(possible.items()):
            if not covered[head:end].any():
                blocks[head], covered[head:end] = end, True
    return blocks


def _possible_blocks(sales: Floats, running: Floats) -> dict[int, int]:
    """Running sums give the one place where each row's parts could end; only that is then compared in full."""
    rows = np.arange(len(sales))
    blocks: dict[int, int] = {}
    for probe in (running[:, 0], running[:, -1], running.sum(axis=1)):
        sought = 2 * probe[1:] - probe[:-1] - ROUNDING * np.abs(np.diff(probe))
        ends = np.searchsorted(np.maximum.accumulate(probe), sought).clip(rows + 1, len(sales))
        fits = agree(sales, running[ends] - running[1:], ends - rows - 1)
        blocks |= dict(zip(rows[fits].tolist(), ends[fits].tolist(), strict=True))
    return blocks


def _is_no_accident(total: Floats, parts: Floats, stands_out: bool) -> bool:
    """Made-up sales such as 10, 20 and 30 times one pattern add up too, but their shares never move."""
    if stands_out:
        return bool(is_telling(total[None], HINTED_PROOF)[0] and parts.any(axis=1).sum() > 1)
    in_step = np.outer(parts.sum(axis=1) / (total.sum() or 1), total)
    moving = (np.abs(parts - in_step).max(axis=1) > 2) & (np.abs(np.diff(parts, 2)).max(axis=1, initial=0) > 0)
    return bool(is_telling(total[None], PROOF)[0] and moving.sum() > 1)


def _blocks_in_style(sales: Floats, running: Floats, stands_out: Bools) -> dict[int, int]:
    """Once one row in a style is shown to be a sum, the others need only come near theirs."""
    heads = np.flatnonzero(stands_out)
    ends = np.append(heads[1:], len(sales))
    sums = running[ends] - running[heads + 1]
    near = (np.abs(sales[heads] - sums) <= 0.1 * np.abs(sums)) & (sums != 0)
    fits = (ends - heads > 1) & (near.sum(axis=1) >= (sums != 0).sum(axis=1) / 2)
    return dict(zip(heads[fits].tolist(), ends[fits].tolist(), strict=True))


def _sums_all_others(sales: Floats, among: Bools) -> Bools:
    """A country among its regions, wherever it stands."""
    found = np.zeros(len(sales), dtype=bool)
    if among.sum() > 2:
        largest = np.flatnonzero(among)[np.abs(sales[among]).sum(axis=1).argmax()]
        parts = sales[among & (np.arange(len(sales)) != largest)]
        is_sum = agree(sales[[largest]], parts.sum(axis=0)[None], np.array([len(parts)]))[0]
        found[largest] = is_sum and _is_no_accident(sales[largest], parts, stands_out=False)
    return found
