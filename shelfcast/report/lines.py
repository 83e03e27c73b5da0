"""Each line's verdict, with the shares of its largest items and its seasonal shape."""

from typing import Any

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.grains import Grain
from shelfcast.report.grids import add_up
from shelfcast.report.layers import Layers
from shelfcast.report.packing import as_lists
from shelfcast.report.source import Source

SHARE_PERIODS: dict[Grain, int] = {"day": 7, "week": 4}  # a single day's or week's shares are mostly noise
NAMED_SHARES = 6

_VERDICTS = "SELECT line, verdict, best_method, reason FROM {}"
_SEASONS = """
    SELECT line, cycle, list(seasonal_index ORDER BY season) AS indices FROM {}
    WHERE level = 'line' AND method = 'shrunk' AND line IN (SELECT line FROM wanted)
    GROUP BY ALL ORDER BY ALL
"""


def with_verdicts(source: Source, lines: pl.DataFrame) -> pl.DataFrame:
    verdicts = source.rows(_VERDICTS.format(source.study("strategy").rows))
    return lines.join(verdicts, on="line", how="left", maintain_order="left")


def line_shares(
    lines: pl.DataFrame, items: pl.DataFrame, layers: Layers, periods: int
) -> dict[str, list[dict[str, Any]]]:
    """For each line, its largest items' running shares in per cent. Returns are left out, to keep shares in range."""
    named = items.join(lines, on="line", how="semi").sort(-pl.col("plan").round_sig_figs(9), "node")
    named, layer = named.filter(pl.int_range(pl.len()).over("line") < NAMED_SHARES), layers.curves[0]
    [own], [whole] = (add_up(layer.members[each["node"].to_numpy()], [layer.grids["sales"]]) for each in (named, lines))
    own = np.maximum(np.nan_to_num(own), 0)
    line = named["line"].replace_strict(lines["line"], range(lines.height)).to_numpy()
    together = np.zeros_like(whole)
    np.add.at(together, line, own)
    own, whole = _running_sums(own, periods), _running_sums(np.fmax(together, whole)[line], periods)
    shares = np.divide(100 * own, whole, out=np.full_like(own, np.nan), where=whole > 0)
    return named.select("line", "item", shares=as_lists(shares.round(1))).drop_nulls().rows_by_key("line", named=True)


def line_seasons(source: Source, lines: pl.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """For each line, the cycles that are not flat, in per cent above an average period."""
    lifts = pl.col("indices").list.eval((100 * (pl.element() - 1)).round().fill_nan(None))
    found = source.rows(_SEASONS.format(source.study("seasonal_indices").rows), wanted=lines.select("line"))
    seasons = found.select("line", "cycle", lifts=lifts)
    return seasons.filter(pl.col("lifts").list.max() > 0).rows_by_key("line", named=True)


def _running_sums(values: Floats, periods: int) -> Floats:
    padded = np.pad(values, ((0, 0), (periods - 1, 0)))
    return sliding_window_view(padded, periods, axis=1).sum(axis=2)
