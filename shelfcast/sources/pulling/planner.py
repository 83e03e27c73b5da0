"""A pull of a kind of planner's file. It is pulled whole."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import dropwhile
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import counted
from shelfcast.reading.files.frames import QueryRows
from shelfcast.sources.given import Given, digest_of
from shelfcast.sources.kinds import kind_named
from shelfcast.sources.kinds.kind import Known, PlannerFile, read_planner_file, with_overlaps_told
from shelfcast.sources.planner_files import load_read_files, remember_answers
from shelfcast.sources.pulling.paths import FoundFile, find_files
from shelfcast.sources.pulling.queries import fetch_rows, uses_since
from shelfcast.sources.pulling.records import empty_pull, implausible_pull, load_name, pulled_loads
from shelfcast.sources.pulling.window import BEGINNING, LEAST_KEPT
from shelfcast.sources.session import Session
from shelfcast.warehouse.loads import mark_withdrawn
from shelfcast.warehouse.planner_loads import PlannerLoad, active_planner_loads
from shelfcast.warehouse.store import Store

_MASTER_DATA = ("locations", "kits", "groups", "items", "suppliers", "drivers")
"""A pull of these takes the place of the one before it, so that a deleted row is gone. Files of them only add."""
_MAY_BE_EMPTY = ("open_orders", "customer_orders")
_FEWEST_LOST = 2  # rows; one of a few is no sign of a fault


@dataclass(frozen=True)
class PlannerPull:
    kind: str
    files: Sequence[PlannerFile]
    """As they were read, new or not."""
    is_new: bool
    replaced: list[int]
    given: Given
    """With the pull in it, for reading the kinds after it."""
    warning: str | None = None

    def store(self, session: Session) -> bool:
        """Gives whether anything was new."""
        remember_answers(session, [self.kind])
        if not self.is_new:
            session.listener.say(f"Nothing in {load_name(self.kind)} is new, so it changes nothing.")
            if self.warning:
                session.listener.warn(self.warning)
            return False
        with ExitStack() as closers:
            closers.callback(session.planner_loads_changed)
            closers.enter_context(session.store.transaction())
            mark_withdrawn(session.store, self.replaced)
            session.planner_loads_changed()
            return load_read_files(session, [self.files], author=load_name(self.kind)) or bool(self.replaced)


def try_planner_kind(
    session: Session, kind: str, given: Given, panel: Panel | None, is_accepted: bool, scratch: Path
) -> PlannerPull:
    """Nothing is stored. `given` and `panel` are as they will be when its turn comes."""
    numbers = pulled_loads(session.store, kind)
    earlier = [load for load in active_planner_loads(session.store) if load.number in numbers and load.digest]
    # A count stays, with what it showed of the approved orders.
    replaced = numbers if kind in _MASTER_DATA and not holds_count(session.store, kind) else []
    after, files = given.without(replaced) if replaced else given, []
    known = replace(after.known(panel), flagged=session.flags.get("files", {}))
    for name, cells, stamps in _tables(session, kind, scratch):
        file = read_planner_file(kind, cells, replace(known, source=after.known(panel).source), name)
        if file.rows.is_empty() and kind in _MASTER_DATA:
            raise empty_pull(kind)
        if isinstance(cells, QueryRows):
            _require_references(file)
        digest = _digest_in_any_order(file.rows) if isinstance(cells, QueryRows) else digest_of(file.rows)
        files.append(replace(file, how_read=[*stamps, *file.how_read], digest=digest))
        after = after.after(file, known)
    if not files:
        return PlannerPull(kind, [], False, [], given, _outdated(kind, earlier, known))
    last = earlier if replaced else earlier[-len(files) :]
    if _repeats(kind, files, last, known) or all(file.rows.is_empty() for file in files):
        return PlannerPull(kind, files, False, [], given)
    if not is_accepted and (doubt := _doubt_about(kind, files, last if kind in _MASTER_DATA else earlier)):
        raise implausible_pull(kind, doubt)
    return PlannerPull(kind, with_overlaps_told(files, known), True, replaced, after)


def holds_count(store: Store, kind: str) -> bool:
    """Whether the last pull of the items gave their stock too."""
    last = pulled_loads(store, kind)[-1:] if kind == "items" else []
    return bool(last and store.value("SELECT count(on_hand) FROM stored.raw_items WHERE load = ?", *last))


def _tables(session: Session, kind: str, scratch: Path) -> list[tuple[str, Path | QueryRows, list[str]]]:
    """Each with the name of its load, and lines for its record."""
    source, name = session.config.sources[kind], load_name(kind)
    if source.path:
        found = find_files(session, kind, scratch)
        wanted = found if kind in _MASTER_DATA else _from_first_unread(session, kind, found)
        return [(load_name(kind, each.name), each.local(), [each.stamp]) for each in wanted]
    if uses_since(source.query or ""):
        raise ShelfcastError(f"{name}: only the sales have :since. The other kinds are pulled whole, so take it out.")
    rows = fetch_rows(source, name, BEGINNING, session.home.base)
    if rows.is_empty() and kind not in _MAY_BE_EMPTY:
        raise empty_pull(kind)
    return [(name, QueryRows(rows), [])]


def _from_first_unread(session: Session, kind: str, found: list[FoundFile]) -> list[FoundFile]:
    """A count that nobody has exported again is no new count."""
    stamps = set(session.store.column("SELECT how_read[1] FROM stored.planner_loads WHERE kind = ?", kind))
    return list(dropwhile(lambda file: file.stamp in stamps, found))


def _outdated(kind: str, earlier: Sequence[PlannerLoad], known: Known) -> str | None:
    if not (kind_named(kind).is_snapshot and earlier) or earlier[-1].known_from == known.first_day_ahead:
        return None
    return (
        f"No file of {load_name(kind)} has changed since load {earlier[-1].number}, but the sales have moved on. "
        "The orders rest on that load. Check that the export still runs."
    )


def _require_references(file: PlannerFile) -> None:
    if file.kind == "purchase_orders" and file.rows.filter(action="approve")["reference"].has_nulls():
        raise ShelfcastError(
            f"{file.name}: an approved order has no reference, so each night's pull would order it again. "
            "Give the query a column reference."
        )


def _repeats(kind: str, files: Sequence[PlannerFile], last: Sequence[PlannerLoad], known: Known) -> bool:
    """Whether the last pull had the same. A snapshot is news again at a later origin."""
    if kind_named(kind).is_snapshot:
        last = [load for load in last if load.known_from == known.first_day_ahead]
    return list(dict.fromkeys(file.digest for file in files)) == [load.digest for load in last]


def _doubt_about(kind: str, files: Sequence[PlannerFile], earlier: Sequence[PlannerLoad]) -> str | None:
    """Only where the pull would end what is loaded, and the lists of orders may end altogether."""
    sizes = []
    if earlier and kind in _MASTER_DATA:
        sizes = [(sum(load.rows for load in earlier), sum(file.rows.height for file in files))]
    elif earlier and kind == "stock":
        by_name = {load.file: load for load in earlier}
        sizes = [(by_name.get(file.name, earlier[-1]).rows, file.rows.height) for file in files]
        if all(file.rows.height >= _FEWEST_LOST and not (file.rows["on_hand"] > 0).any() for file in files):
            return "no item has any stock on hand"
    for was, now in sizes:
        if now < LEAST_KEPT * was and was - now >= _FEWEST_LOST:
            return f"it has {counted(now, 'row')}, and the last pull had {was:,}"
    return None


def _digest_in_any_order(rows: pl.DataFrame) -> str:
    """A query need not give its rows in the same order twice."""
    rows = rows.drop("row", strict=False).with_columns(pl.selectors.float().round_sig_figs(12))
    return digest_of(rows.sort(pl.all()))
