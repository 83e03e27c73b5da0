"""Alerts that people have dismissed, by their ids. The last row for an id speaks."""

import polars as pl

from shelfcast.pipeline.alerts.dismissing import DISMISSAL_SCHEMA
from shelfcast.pipeline.alerts.ids import ID_PATTERN
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.reading.language.statuses import as_flag
from shelfcast.reading.planner.cells import some_rows
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by

_STORED = {name: dtype for name, dtype in DISMISSAL_SCHEMA.items() if name != "author"}
_STORED |= {"undo": pl.Boolean(), "decided_by": pl.String(), "decision": pl.String()}


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """The table `alerts` can be given as it is, with the rows that are to go."""
    if (named := table.take("id", "alert", "alert id")) is None:
        raise table.lacks("id")
    ids, undone = table.text(named).str.to_uppercase(), table.take("undo", "restore")
    table.reject(ids.is_null(), "it has no id")
    table.reject(~ids.str.contains(f"^{ID_PATTERN}$"), "{} is not an alert's id, such as A-K3M7QX2D", named)
    marks = table.text(undone)
    undo = pl.Series([each and as_flag(each) for each in marks], dtype=pl.Boolean)
    if undone:
        table.reject(undo.is_null() & marks.is_not_null(), "{} is neither yes nor no", undone)
    rows = pl.DataFrame({"row": table.table.rows, "id": ids, "undo": undo.fill_null(False)}).with_columns(
        until=table.days_covered(table.take("until", "dismissed until"))[1],
        reason=table.words(table.take("reason", "comment", "note")),
        decided_by=table.words(table.take("author")),
        severity=table.numbers(table.take("severity"), least=0),
        message=table.text(table.take("message")),
        **dict.fromkeys((*SERIES_KEYS, "decided_at", "decision"), pl.lit(None)),
    )
    table.leave(("origin", *SERIES_KEYS, "kind", "units", "value", "rank", "supplier", "parts"))
    if len(blind := rows.filter(pl.col("severity").is_null() & ~pl.col("undo"))["row"]):
        table.warn(
            f"With no severity, an alert stays away even if it gets much worse: {some_rows(blind)}. Copy that column "
            "from the alerts, or use `shelfcast alerts dismiss`."
        )
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    rows = known_by(rows, calendar).unique("id", keep="last").remove(undo=True)
    made = {"author": pl.coalesce("decided_by", "author"), "decided_at": pl.coalesce("decided_at", "loaded_at")}
    return rows.with_columns(**made).select(list(DISMISSAL_SCHEMA)).sort("id")


KIND = FileKind(pl.Schema(KEYED | _STORED), read, seen)
