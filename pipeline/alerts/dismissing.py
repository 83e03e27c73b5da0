"""A dismissal keeps an alert away until it gets much worse, or until its last day has passed."""

from datetime import date

import polars as pl

MUCH_WORSE = 2.0  # times the severity at which it was dismissed
DISMISSAL_SCHEMA = pl.Schema(
    {
        "id": pl.String(),
        "until": pl.Date(),
        "reason": pl.String(),
        "author": pl.String(),
        "decided_at": pl.Datetime("us"),
        "severity": pl.Float64(),
        "message": pl.String(),
    }
)
"""Of the source `raw_dismissals`, which has a row for each id."""
_BACK = {"worse": "It was dismissed, but has more than doubled since.", "ended": "Its dismissal has ended."}


def with_states(dismissals: pl.DataFrame, alerts: pl.DataFrame, today: date) -> pl.DataFrame:
    rows = dismissals.join(
        alerts.select("id", now="severity", says="message"), on="id", how="left", maintain_order="left"
    )
    state = (
        pl.when(pl.col("now").is_null())
        .then(pl.lit("gone"))
        .when(pl.col("until") < today)
        .then(pl.lit("ended"))
        .when(pl.col("now") > MUCH_WORSE * pl.col("severity"))
        .then(pl.lit("worse"))
        .otherwise(pl.lit("dismissed"))
    )
    return rows.with_columns(state=state, message=pl.coalesce("says", "message"))


def without_dismissed(alerts: pl.DataFrame, dismissals: pl.DataFrame | None, today: date) -> pl.DataFrame:
    """One that is back says why."""
    if dismissals is None:
        return alerts
    states = with_states(dismissals, alerts, today).select("id", "state")
    rows = alerts.join(states, on="id", how="left", maintain_order="left").remove(state="dismissed")
    why = pl.col("state").replace_strict(_BACK, default=None, return_dtype=pl.String)
    return rows.with_columns(message=pl.concat_str("message", why, separator=" ", ignore_nulls=True))
