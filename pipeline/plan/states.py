"""Applying the adjustments, and what becomes of each."""

import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.plan.adjustments import in_turns, operations_of, scopes_of, steps_of
from shelfcast.pipeline.plan.lives import Lives
from shelfcast.pipeline.plan.spreading import Spread, spread


def adjusted(lives: Lives, base: Floats, adjustments: pl.DataFrame) -> tuple[Spread, pl.DataFrame]:
    """Also gives the adjustments with their states. Which of them conflict does not hang on `base`."""
    steps, adjustments = base.shape[1], steps_of(adjustments, lives.calendar)
    scopes, members = scopes_of(adjustments.filter(pl.col("ended").is_null()), lives.keys)
    operations = in_turns(operations_of(adjustments.join(scopes, on="adjustment"), steps))
    on_sale = (lives.launched(steps) > 0) & ((lives.age > 0) | lives.is_awaited)[:, None]
    made = spread(base, lives.unstopped(steps) == 0, on_sale, operations, members)

    def among(numbers: pl.Series | list[int]) -> pl.Expr:
        return pl.col("adjustment").is_in(pl.Series(numbers, dtype=pl.Int32).implode())

    states = {
        "past": pl.col("last") < 0,
        "unmatched": ~among(scopes["adjustment"]),
        "holds": (pl.col("first") >= steps),
        "replaced": ~among(operations["adjustment"]) & (pl.col("last") < steps),
        "stopped": among(sorted(made.stopped)),
        "conflict": among(sorted(made.conflicts)),
    }
    state = pl.coalesce(
        "ended", *(pl.when(is_so).then(pl.lit(name)) for name, is_so in states.items()), pl.lit("holds")
    )
    return made, adjustments.with_columns(state=state)
