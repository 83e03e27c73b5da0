"""Saving a planner's edits, and undoing a saved change. Each is one entry of the journal, so it is safe at once.

Neither needs the home's lock. The action `Publish` takes them in.
"""

import json
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_reach import meeting, reach_of
from shelfcast.actions.saved_changes import SavedChange, by_kind, changes_in
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.sources.decisions import PLAN, change_id, content_of
from shelfcast.sources.published import Pending, Published, published
from shelfcast.warehouse import journal, loads
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.store import Store

LONGEST_REASON = 1000
_SHOWN = 3


@dataclass(frozen=True)
class Saved:
    id: str
    """Of the saved change, or of the undo."""
    is_new: bool
    """False if the key was stored before, and nothing was stored now."""


def seen_now(home: Home) -> str:
    """A mark of all that has been saved so far, for `save_edits`. An effect has the mark of what it includes."""
    plan = published(home)
    return mark_of(plan, plan.pending())


def mark_of(plan: Published, pending: Pending) -> str:
    return f"{plan.last_load}.{pending.position}"


def mark_before(store: Store, position: int) -> str:
    """The mark of a publication with the journal up to that position. It is quick, unlike `seen_now`."""
    return f"{loads.next_number(store) - 1}.{position}"


def save_edits(
    home: Home,
    edits: Edits,
    *,
    reason: str,
    seen: str,
    author: str | None = None,
    key: str | None = None,
    window: str | None = None,
    anyway: bool = False,
) -> Saved:
    """Stores all of the edits or none. A `key` that was stored before stores nothing.

    `seen` is the mark of the plan on which the person began to edit. If someone else has since changed the same series
    in the same periods, `Conflict` says who and what; `anyway` saves regardless. `window` names the browser's tab, and
    so tells apart two people who work under one name.
    """
    reason, author = reason.strip(), author or journal.user_name()
    if not edits:
        raise ShelfcastError("There is nothing to save. Change the plan first.")
    if not 0 < len(reason) <= LONGEST_REASON or not reason.replace("\n", "").isprintable():
        raise ShelfcastError(f"Give a reason for the change, in plain text of at most {LONGEST_REASON:,} characters.")
    plan = published(home)
    plan.pending()  # the slow part, which need not hold the journal
    with closing(plan.snapshot.store()) as store, journal.held(home) as entries:
        pending = plan.pending()
        if earlier := journal.find(entries, key):
            return Saved(earlier.id, False)
        draft, files = edits.tried(pending.draft, reason)
        others = [] if anyway else list(_unseen(plan, pending, seen, author, window))
        reach = reach_of(by_kind(files))
        if clashing := [words for change, words in others if meeting(reach, change.reach, draft.series).height]:
            more = [f"And {counted(len(clashing) - _SHOWN, 'more change')}."] * (len(clashing) > _SHOWN)
            lines = ["Someone else has changed this part of the plan since you opened it.", *clashing[:_SHOWN], *more]
            raise Conflict("\n".join([*lines, "Look at the plan as it is now, or save yours anyway."]))
        content = content_of(files, reason=reason, window=window)
        return Saved(journal.append(store, author, PLAN, content, entries, key=key).id, True)


def undo_change(
    home: Home, change: str, *, author: str | None = None, key: str | None = None, window: str | None = None
) -> Saved:
    """Takes back the saved change with that id, published or not. What it had replaced holds again."""
    plan = published(home)
    plan.pending()
    with closing(plan.snapshot.store()) as store, journal.held(home) as entries:
        pending = plan.pending()
        if earlier := journal.find(entries, key):
            return Saved(earlier.id, False)
        _require_undoable(next((each for each in changes_in(plan, pending) if each.id == change), None))
        content = content_of([], undoes=change, window=window)
        return Saved(journal.append(store, author or journal.user_name(), PLAN, content, entries, key=key).id, True)


def _require_undoable(change: SavedChange | None) -> None:
    if change is None:
        raise ShelfcastError("There is no such change. Reload the list of saved changes.")
    if change.state == "undone":
        by = (
            f", by {change.undone_by or 'someone'} on {change.undone_at:%Y-%m-%d %H:%M} UTC" if change.undone_at else ""
        )
        raise Conflict(f"That change was already undone{by}.")
    if change.state == "refused":
        raise ShelfcastError("That change was refused, so there is nothing to undo.")
    if change.has_more:
        raise ShelfcastError(
            f"That change came in {change.source}, which holds more than changes to the plan. "
            "Save a new change over it, or withdraw the whole file."
        )


def _unseen(
    plan: Published, pending: Pending, seen: str, author: str | None, window: str | None
) -> Iterator[tuple[SavedChange, str]]:
    """What others have saved or undone since the mark, each with a sentence that says so."""
    if not (mark := re.fullmatch(r"([0-9]{1,18})\.([0-9]{1,18})", seen)):
        raise ShelfcastError("It is not known which plan these changes were made on. Reload the page.")
    later = [load for load in plan.loads if load.number > int(mark[1])]
    events = {change_id(load.number): (load.author, load.loaded_at, "changed") for load in later}
    for position, entry in pending.entries.items():
        if position > int(mark[2]):
            content = json.loads(entry.content)
            if (entry.author, content.get("window")) != (author, window):
                undone = content.get("undoes")
                events[undone or entry.id] = (entry.author, entry.made_at, "undid" if undone else "changed")
    for change in changes_in(plan, pending) if events else ():
        if change.id in events and change.state != "refused":
            who, when, verb = events[change.id]
            if verb == "undid" or change.state != "undone":
                why = f" ({change.reason})" if change.reason else ""
                yield change, f"{who or 'Someone'} {verb} this on {when:%Y-%m-%d %H:%M} UTC: {change.what}{why}."
