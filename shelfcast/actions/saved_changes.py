"""The changes that people have saved to the plan, in the app or with the command line, and what became of each."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import polars as pl

from shelfcast.actions.plan_edits import Scope
from shelfcast.actions.plan_reach import reach_of
from shelfcast.pipeline.core.matching import ROW_KEYS, described, matches
from shelfcast.pipeline.core.phrases import amount, counted, quoted
from shelfcast.pipeline.drivers.values import IGNORE, IN_STOCK
from shelfcast.pipeline.plan.adjustments import AMOUNTS
from shelfcast.pipeline.plan.conflicts import amount_in_words, span_in_words, states_of
from shelfcast.sources.decisions import OF_THE_PLAN, PLAN, change_id, files_of
from shelfcast.sources.kinds.kind import IN_APP, PlannerFile
from shelfcast.sources.published import Pending, Published, published
from shelfcast.warehouse.home import Home

_LINES_SHOWN = 20
_MARKS = {(IN_STOCK, 0.0): "out of stock", (IGNORE, 1.0): "ignored"}
_HAS_AMOUNT = pl.any_horizontal(pl.col(AMOUNTS).is_not_null())


@dataclass(frozen=True)
class SavedChange:
    """One save in the app, one `shelfcast adjust`, or one file."""

    id: str
    """What `undo` takes. For a save in the app, it is the save's key."""
    author: str | None
    made_at: datetime
    """In UTC."""
    reason: str | None
    source: str
    """`the app`, `the command line`, or a file's name."""
    state: str
    """`waiting` to be published, `holds`, `refused` or `undone`. Or, once none of its adjustments holds, their state:
    `replaced`, `past`, `stopped`, `unmatched` or `conflict`."""
    is_published: bool
    """Whether the published plan reflects that state."""
    refusal: str | None = None
    undone_by: str | None = None
    undone_at: datetime | None = None
    """Both are None if it was withdrawn with the command line."""
    has_more: bool = False
    """Whether its file also brought past drivers or items' terms, which an undo would take away too."""
    parts: Mapping[str, pl.DataFrame] = field(default_factory=dict, repr=False, compare=False)
    """Its rows by kind of planner's file. Under `withdrawals` are the adjustments that it withdrew."""

    @property
    def can_undo(self) -> bool:
        return self.state not in ("undone", "refused") and not self.has_more

    @property
    def count(self) -> int:
        return sum(rows.height for rows in self._told.values())

    @cached_property
    def _told(self) -> dict[str, pl.DataFrame]:
        return {kind: _joined(rows) if kind == "adjustments" else rows for kind, rows in self.parts.items()}

    @cached_property
    def lines(self) -> list[str]:
        """Its first rows, in words. There are `count` in all."""
        rows = ((kind, row) for kind, each in self._told.items() for row in each.head(_LINES_SHOWN).to_dicts())
        return [_in_words(kind, row) for kind, row in rows][:_LINES_SHOWN]

    @property
    def what(self) -> str:
        """In one line."""
        return self.lines[0] + (f", and {counted(self.count - 1, 'more change')}" if self.count > 1 else "")

    @cached_property
    def reach(self) -> pl.DataFrame:
        return reach_of(self.parts)


def saved_changes(home: Home, scope: Mapping[str, object] | Scope | None = None) -> list[SavedChange]:
    """Newest first. With a scope, those that touch any of its series, such as a change to an item's whole line."""
    plan, within = published(home), Scope.of(scope)
    changes = changes_in(plan, pending := plan.pending())
    if not any(within.row_keys.values()) or not changes:
        return changes
    series = pending.draft.series
    reach = pl.concat(each.reach.select(ROW_KEYS).unique().with_columns(at=at) for at, each in enumerate(changes))
    touching = set(reach["at"].gather(matches(reach, series[matches(within.frame, series).series]).row))
    if within.item and within.item not in series["item"]:  # an undone launch is no series any more
        touching |= set(reach.filter(item=within.item)["at"])
    return [each for at, each in enumerate(changes) if at in touching]


def changes_in(plan: Published, pending: Pending) -> list[SavedChange]:
    """Newest first."""
    adjustments = pending.draft.given.source("adjustments", pending.draft.calendar)
    made = [(replace(each, parts=_parts(each.parts, adjustments)), loads) for each, loads in _made(plan, pending)]
    states = {} if adjustments is None else _states_by_load(pending, adjustments, [each for each, _ in made])
    undoings = {
        json.loads(each.entry.content).get("undoes"): each.entry
        for each in reversed(pending.taken.values())
        if each.entry.kind == PLAN
    }
    changes = []
    for change, numbers in made:
        own = [state for number in numbers for state in states.get(number, ())]
        if undoing := undoings.get(change.id):
            change = replace(change, undone_by=undoing.author, undone_at=undoing.made_at)
            change = replace(change, state="undone", is_published=undoing.id in plan.taken)
        elif numbers and pending.withdrawn.issuperset(numbers):
            change = replace(change, state="undone")
        elif change.state == "holds" and own and "holds" not in own and not {"items", "drivers"} & change.parts.keys():
            states_left = [state for state in own if state != "withdrawn"] or ["undone"]
            change = replace(change, state=max(states_left, key=states_left.count))
        changes += [change] * any(rows.height for rows in change.parts.values())
    return sorted(changes, key=lambda change: change.made_at, reverse=True)


def by_kind(files: Iterable[PlannerFile]) -> dict[str, pl.DataFrame]:
    files = list(files)
    return {kind: pl.concat(each.rows for each in files if each.kind == kind) for kind in {f.kind: f for f in files}}


def _states_by_load(pending: Pending, adjustments: pl.DataFrame, changes: list[SavedChange]) -> dict[int, list[str]]:
    """One that a save in the app has withdrawn was typed over, and so counts as replaced."""
    asked = [each.parts["withdrawals"] for each in changes if each.source != IN_APP and "withdrawals" in each.parts]
    is_asked = pl.col("adjustment").is_in([number for rows in asked for number in rows["adjustment"]])
    state = pl.when(is_asked).then("state").otherwise(pl.col("state").replace("withdrawn", "replaced"))
    return dict(states_of(pending.draft.lives, adjustments)[0].group_by("load").agg(state).iter_rows())


def _made(plan: Published, pending: Pending) -> Iterator[tuple[SavedChange, tuple[int, ...]]]:
    """Each as it was saved, with its loads."""
    loads = {load.number: load for load in plan.loads}
    for entry, outcome, refusal, numbers in pending.taken.values():
        if entry.kind not in OF_THE_PLAN or not (numbers or outcome == "refused"):
            continue
        stored, files = [loads.pop(number) for number in numbers if number in loads], files_of(entry)
        parts = by_kind([PlannerFile(load.kind, load.file, load.rows) for load in stored] or files)
        is_published, reason = entry.id in plan.taken, json.loads(entry.content).get("reason") or _reason(parts)
        state = "refused" if outcome == "refused" else "holds" if is_published else "waiting"
        facts = (entry.id, entry.author, entry.made_at, reason, files[0].name if files else "", state, is_published)
        yield SavedChange(*facts, refusal, parts=parts), numbers
    for load in loads.values():
        parts = {load.kind: load.rows}
        facts = (change_id(load.number), load.author, load.loaded_at, _reason(parts), load.file, "holds", True)
        yield SavedChange(*facts, has_more=load.has_more, parts=parts), (load.number,)


def _parts(parts: Mapping[str, pl.DataFrame], adjustments: pl.DataFrame | None) -> dict[str, pl.DataFrame]:
    """A row that only ends an adjustment gives way to that adjustment."""
    parts = dict(parts)
    if (rows := parts.get("adjustments")) is not None:
        parts["adjustments"] = rows.filter(_HAS_AMOUNT)
        if adjustments is not None and len(ended := rows.remove(_HAS_AMOUNT)["ends"]):
            parts["withdrawals"] = adjustments.filter(pl.col("adjustment").is_in(ended.implode()))
    return parts


def _joined(adjustments: pl.DataFrame) -> pl.DataFrame:
    """One percentage over periods that follow each other is stored by period, and told as one change."""
    alike, rows = [*ROW_KEYS, "percent"], adjustments.with_row_index("place").sort("start")
    follows = pl.col("start") == pl.col("end").shift().dt.offset_by("1d")
    rows = rows.with_columns(begins=~(follows & pl.col("percent").is_not_null()).fill_null(False).over(alike))
    rows = rows.with_columns(run=pl.col("begins").cum_sum().over(alike))
    return rows.with_columns(pl.col("end").last().over(*alike, "run")).filter("begins").sort("place")


def _reason(parts: Mapping[str, pl.DataFrame]) -> str | None:
    reasons = parts["adjustments"]["reason"].drop_nulls().unique(maintain_order=True) if "adjustments" in parts else ()
    return "; ".join(list(reasons)[:3]) or None


def _in_words(kind: str, row: dict[str, Any]) -> str:
    what = described(row)
    if kind == "items":
        events = [f"{name} on {row[name]}" for name in ("launch", "stop") if row[name]]
        events += [f"{name} {quoted(row[name])}" for name in ("like", "replaces") if row[name]]
        text = f"{what}: {', '.join(events)}"
    elif kind == "drivers":
        value = quoted(row["label"]) if row["label"] else "none" if row["value"] is None else amount(row["value"])
        told = _MARKS.get((row["driver"], row["value"]), f"{row['driver']} {value}")
        text = f"{what}, {span_in_words(row | {'end': row['end'] or row['start']})}: {told}"
    else:
        text = f"{'withdrew ' * (kind == 'withdrawals')}{what}, {span_in_words(row)}: {amount_in_words(row)}"
    return text[0].upper() + text[1:]
