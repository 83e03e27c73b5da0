"""The past shares PR = x / T of every series in its line (Gross & Sohl, appendix 2).

A series' shares count from its launch. A period whose line total is not positive has no share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, sum_by
from shelfcast.pipeline.core.tree import Level, Tree

_ROUNDING = 1e-9  # of a line's gross sales: what is left when returns cancel them exactly


@dataclass(frozen=True)
class ShareHistory:
    """Arrays have a row for each series."""

    share: Floats
    """By period. One without a share repeats the last; until there is any, it holds the share of all sales."""
    has_share: Bools
    mean_share: Floats
    """Method A."""
    overall_share: Floats
    """Method F; zero where the line has sold nothing, net of returns, since the series' launch."""
    has_sold: Bools
    start: Ints
    line: Ints
    """Counted from zero."""
    season_length: int

    @cached_property
    def age(self) -> Ints:
        return self.share.shape[1] - self.start


def share_history(tree: Tree) -> ShareHistory:
    count, lines = tree.series_count, tree.rows_at(Level.LINE)
    sales, start, line = tree.sales[:count], tree.start[:count], tree.line[:count] - lines[0]
    totals, gross = tree.sales[lines], sum_by(np.abs(sales), line, len(lines))
    share, has_share = np.empty(sales.shape), np.zeros(sales.shape, dtype=np.bool_)
    mean, overall = _shares(sales, start, line, (totals, _ROUNDING * gross), (share, has_share))
    has_sold = sales.max(axis=1) > 0
    return ShareHistory(share, has_share, mean, overall, has_sold, start, line, tree.calendar.facts.season_length)


@kernel
def _shares(
    sales: Floats, start: Ints, line: Ints, lines: tuple[Floats, Floats], filled: tuple[Floats, Bools]
) -> tuple[Floats, Floats]:
    """Fill in the shares and where they exist, from line totals and their noise. Return methods A and F."""
    (totals, noise), (share, has_share) = lines, filled
    mean, overall = np.empty(len(sales)), np.empty(len(sales))
    for row in range(len(sales)):
        own, whole, floor = 0.0, 0.0, 0.0
        for period in range(start[row], sales.shape[1]):
            own, whole = own + sales[row, period], whole + totals[line[row], period]
            floor += noise[line[row], period]
        last = overall[row] = own / whole if whole > floor else 0.0
        total, count = 0.0, 0
        for period in range(sales.shape[1]):
            if period >= start[row] and totals[line[row], period] > noise[line[row], period]:
                last = sales[row, period] / totals[line[row], period]
                has_share[row, period], total, count = True, total + last, count + 1
            share[row, period] = last
        mean[row] = total / count if count else overall[row]
    return mean, overall
