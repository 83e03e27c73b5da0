"""The alerts as they stand this moment: those of the latest results, with the dismissals that those lack so far."""

from datetime import datetime

import polars as pl

from shelfcast.actions.deciding import Row, waiting_rows
from shelfcast.actions.dismissing import Dismiss, day_of_data
from shelfcast.app.paging import search_text
from shelfcast.app.results import Results, prepared
from shelfcast.pipeline.alerts.finding import KINDS, shared
from shelfcast.pipeline.core.panel import SERIES_KEYS

MOST_NAMED = 200
"""Of an alert's parts."""
_FINDING = "id, line, item, location, kind, units, value, message"
_ALERTS = f"SELECT {_FINDING}, supplier, parts, rank FROM alerts WHERE origin = $origin ORDER BY rank"
_PARTS = f"""
    SELECT {_FINDING} FROM alert_parts WHERE origin = $origin
    ORDER BY value DESC NULLS LAST, units DESC, line, item, location, kind
"""
_DISMISSED = "SELECT id, message FROM dismissals WHERE origin = $origin AND state = 'dismissed'"
_DISMISSALS = """
    SELECT id, until, reason, author, decided_at, message, state = 'gone' AS is_gone FROM dismissals
    WHERE origin = $origin AND (state = 'dismissed' OR state = 'gone' AND coalesce(until >= $today, true))
"""


def open_alerts(results: Results) -> pl.DataFrame:
    """In rank order: `id`, the series' keys, `kind`, `units`, `value`, `message`, `supplier`, `parts` and `search`.

    `names` lists the users' names that the message may have, for `for_planners`.
    """
    is_away = {row["id"]: not row["undo"] for row in waiting_dismissals(results)}
    decided = pl.col("id").replace_strict(is_away, default=None, return_dtype=pl.Boolean) if is_away else None
    return all_alerts(results).filter(~pl.coalesce(decided, "is_dismissed"))


def item_alerts(results: Results, line: str | None, item: str, location: str | None = None) -> pl.DataFrame:
    """The open alerts in which an item has a part. One about a stock that serves all its locations counts for each."""
    parts = alert_parts(results).filter(item=item)
    for key, name in (("line", line), ("location", location)):
        if name is not None:
            parts = parts.filter(pl.col(key).is_null() | (pl.col(key) == name))
    return open_alerts(results).join(parts, on="id", how="semi", maintain_order="left")


def dismissed_alerts(results: Results) -> pl.DataFrame:
    """The latest first, with `until`, `reason`, `author` and `decided_at`.

    One that `is_gone` no longer arises, and has only its message. Its dismissal would hold if it came back.
    """
    shown, latest = _dismissals(results), {row["id"]: row for row in waiting_dismissals(results)}
    since = [
        row
        | {"author": row["decided_by"], "decided_at": datetime.fromisoformat(row["decided_at"]), "is_gone": False}
        | {"until": row["until"] and datetime.fromisoformat(row["until"]).date()}
        for row in latest.values()
        if not row["undo"]
    ]
    rows = pl.concat([shown.filter(~pl.col("id").is_in(list(latest))), pl.DataFrame(since, shown.schema)])
    rows = rows.join(all_alerts(results).drop("message"), on="id", how="left")
    rows = rows.with_columns(search_text(pl.coalesce("search", "message"), "reason", "author"))
    return rows.sort("decided_at", "id", descending=True, nulls_last=True)


@prepared
def _dismissals(results: Results) -> pl.DataFrame:
    return results.source.rows(_DISMISSALS, today=day_of_data(results.store()))


def waiting_dismissals(results: Results) -> list[Row]:
    return waiting_rows(results.home, results.store(), Dismiss.kind)


@prepared
def alert_parts(results: Results) -> pl.DataFrame:
    """What each alert is made of, series by series, the largest first."""
    return results.source.rows(_PARTS)


@prepared
def all_alerts(results: Results) -> pl.DataFrame:
    """With those that the results show as dismissed, so that one which is restored is back at once."""
    shown, parts = results.source.rows(_ALERTS).with_columns(is_dismissed=False), alert_parts(results)
    away = _from_parts(parts, results.source.rows(_DISMISSED))
    alerts = pl.concat([shown, _ranked_among(away, shown)], how="diagonal_relaxed").sort("rank", "id").drop("rank")
    words = pl.concat_str(*SERIES_KEYS, separator="\n", ignore_nulls=True)
    named = pl.col("item").head(MOST_NAMED).append(pl.col("location").head(MOST_NAMED)).unique()
    of_parts = parts.with_columns(words=words).group_by("id").agg(pl.col("words").str.join("\n"), names=named)
    return (
        alerts.join(of_parts, on="id", how="left", maintain_order="left")
        .with_columns(
            search_text("words", "supplier", pl.col("kind").replace(KINDS), "id"), pl.concat_list("names", "supplier")
        )
        .drop("words")
    )


def _from_parts(parts: pl.DataFrame, dismissed: pl.DataFrame) -> pl.DataFrame:
    """An alert takes its kind and its figures from the largest kind among its parts."""
    parts = parts.join(dismissed, on="id", how="semi")
    value = pl.when(pl.col("value").is_not_null().any()).then(pl.sum("value"))
    kinds = parts.group_by("id", "kind").agg(pl.sum("units"), value)
    largest = kinds.sort("value", "units", "kind", descending=True, nulls_last=True).unique("id", keep="first")
    extent = parts.group_by("id").agg(*map(shared, SERIES_KEYS), parts=pl.len())
    return dismissed.join(largest, on="id").join(extent, on="id").with_columns(is_dismissed=True)


def _ranked_among(away: pl.DataFrame, shown: pl.DataFrame) -> pl.DataFrame:
    """A dismissed alert has no rank. It goes behind the last one that is at least as large."""
    ranks = []
    for size in ("value", "units"):
        larger = shown.drop_nulls(size).sort(size).select(size, pl.col("rank").cum_max(reverse=True))
        place = larger[size].search_sorted(away[size].fill_null(0.0))
        behind = larger["rank"].extend_constant(0, 1).gather(place)
        ranks.append(pl.when(pl.col(size).is_not_null()).then(behind + 0.5))
    return away.with_columns(rank=pl.coalesce(ranks))
