"""The series and days that changes to the plan reach, and where two sets of them meet."""

from collections.abc import Mapping

import polars as pl

from shelfcast.pipeline.core.matching import ROW_KEYS, matches

_REACH = pl.Schema(dict.fromkeys(ROW_KEYS, pl.String()) | {"start": pl.Date(), "end": pl.Date()})


def reach_of(parts: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The keys, `start` and `end` of rows by kind. A launch or a stop has no end, and reaches what it replaces too."""
    reach = [_REACH.to_frame()]
    for kind, rows in parts.items():
        if kind == "items":
            rows = rows.with_columns(start=pl.min_horizontal("launch", "stop"), end=pl.lit(None, pl.Date))
            reach.append(rows.drop_nulls("replaces").select("start", item="replaces"))
        if kind == "drivers":
            rows = rows.with_columns(pl.col("end").fill_null(pl.col("start")))
        reach.append(rows.select(_REACH.names()))
    return pl.concat(reach, how="diagonal").unique()


def meeting(ours: pl.DataFrame, theirs: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Their rows that name one of our series on one of our days. An empty `start` or `end` is open."""
    (our_rows, our_series), (their_rows, their_series) = _by_scope(ours, series), _by_scope(theirs, series)
    shared = our_series.join(their_series, on="series").select("scope", "scope_right").unique()
    pairs = shared.join(our_rows, on="scope").join(their_rows, left_on="scope_right", right_on="scope")
    is_apart = (pl.col("start") > pl.col("end_right")) | (pl.col("start_right") > pl.col("end"))
    return theirs[pairs.filter(~is_apart.fill_null(False))["at_right"].unique().sort()]


def _by_scope(rows: pl.DataFrame, series: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`scope, at, start, end` for each row, and `scope, series`. Many rows share their keys."""
    scopes = rows.with_row_index("at").group_by(ROW_KEYS).agg("at", "start", "end")
    pairs = matches(scopes, series)
    spans = scopes.select("at", "start", "end", scope=pl.int_range(pl.len())).explode("at", "start", "end")
    return spans, pl.DataFrame({"scope": pairs.row, "series": pairs.series})
