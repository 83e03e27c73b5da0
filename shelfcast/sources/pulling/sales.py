"""A pull of sales. It becomes one load, which replaces all sales from a day on."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.history.decisions import Decision, Load
from shelfcast.pipeline.history.replay import replay
from shelfcast.pipeline.history.rows import ROW_SCHEMA
from shelfcast.reading import SalesFile, read_file, read_frame
from shelfcast.reading.files.frames import QueryRows
from shelfcast.sources.ingest import Arrival, TrialLoad, commit, load_groups, try_out
from shelfcast.sources.kinds import drivers
from shelfcast.sources.pulling import window
from shelfcast.sources.pulling.joining import as_one_file
from shelfcast.sources.pulling.paths import find_files
from shelfcast.sources.pulling.queries import fetch_rows, uses_since
from shelfcast.sources.pulling.records import SALES, empty_pull, implausible_pull, load_name, pulled_loads
from shelfcast.sources.sales_files import reader_arguments, remember
from shelfcast.sources.session import Session
from shelfcast.warehouse.loads import Fingerprint, active_loads, holds_real
from shelfcast.warehouse.planner_loads import read_rows, stored_kinds
from shelfcast.warehouse.sales import replay_loads

_NAME = load_name(SALES)
_DATE = pl.col("date")


@dataclass(frozen=True)
class SalesPull:
    file: SalesFile
    trial: TrialLoad | None
    """None if its sales are those that are loaded."""

    @property
    def is_new(self) -> bool:
        return self.trial is not None

    def store(self, session: Session) -> bool:
        """Gives whether anything was new."""
        if self.trial:
            commit(session, self.trial)
        elif not (has_new_groups := load_groups(session, self.file)):
            session.listener.say(f"Nothing in {_NAME} is new, so it changes nothing.")
        remember(session, self.trial.arrivals if self.trial else [])
        return bool(self.trial or has_new_groups)


def try_sales(session: Session, mapping: Mapping[str, str], is_accepted: bool, scratch: Path) -> SalesPull:
    """Nothing is stored."""
    file, arrival = _judged(session, mapping, is_accepted, scratch)
    return SalesPull(file, try_out(session, [arrival]) if arrival else None)


def _judged(
    session: Session, mapping: Mapping[str, str], is_accepted: bool, scratch: Path
) -> tuple[SalesFile, Arrival | None]:
    """The pull, and what there is to load of it."""
    source, numbers = session.config.sources[SALES], session.inputs.loads if holds_real(session.store) else []
    held = replay_loads(session.store, numbers, session.config.same_items).rows if numbers else ROW_SCHEMA.to_frame()
    fingerprint = Fingerprint(hashlib.sha256((source.query or source.path or "").encode()).hexdigest()[:32], "")
    since = _since(session, held, fingerprint)
    file = _read(session, mapping, since, scratch)
    file = _summed(_within_window(file, since) if since else file)
    start = since or file.rows.select(_DATE.min()).item()
    if numbers:
        own = replay([Load(1, _NAME, file.rows, "day")], {1: Decision(1)}, session.config.same_items).rows
        both = window.compared(held.filter(start <= _DATE), own)
        changes = list(filter(None, (window.first_difference(both), _first_new_driver(session, file))))
        if not changes:
            return file, None
        if not is_accepted and (doubt := window.doubt_about(both) or _doubt_about_end(session, both)):
            raise implausible_pull(SALES, doubt)
        if not (since or _has_window(session)):  # or else each night would store the whole history again
            start = min(*changes, file.rows.select(_DATE.max()).item())
            file = _from_day(file, start)
        file = replace(file, how_read=[*file.how_read, f"It replaces all sales from {start} on."])
    return file, Arrival(file, fingerprint, since=start)


def _doubt_about_end(session: Session, both: pl.DataFrame) -> str | None:
    if not (pulled := pulled_loads(session.store, SALES)):
        return None
    pulled_until = session.store.value("SELECT last_date FROM stored.loads WHERE load = ?", pulled[-1])
    return window.doubt_about_end(both, pulled_until)


def _has_window(session: Session) -> bool:
    source = session.config.sources[SALES]
    return source.look_back is not None or uses_since(source.query or "")


def _since(session: Session, held: pl.DataFrame, fingerprint: Fingerprint) -> date | None:
    """None for everything: at the first pull, after a change to the query, and where no window is asked for."""
    pulled = pulled_loads(session.store, SALES)
    earlier = [load.fingerprint for load in active_loads(session.store) if load.number in pulled]
    if not _has_window(session) or earlier[-1:] != [fingerprint]:
        return None
    # A sale that is dated ahead by mistake must not move the window past those of today.
    last_sale = held.select(pl.coalesce(_DATE.filter(date.today() >= _DATE).max(), _DATE.max())).item()
    look_back = session.config.sources[SALES].look_back or window.LOOK_BACK
    return window.window_start(session.inputs.calendar, last_sale, look_back)


def _read(session: Session, mapping: Mapping[str, str], since: date | None, scratch: Path) -> SalesFile:
    source, arguments = session.config.sources[SALES], reader_arguments(session, mapping)
    if source.path:
        found = find_files(session, SALES, scratch)
        files = [read_file(each.local(), name=load_name(SALES, each.name), **arguments) for each in found]
        return as_one_file(session, _NAME, files)
    rows = fetch_rows(source, _NAME, since or window.BEGINNING, session.home.base)
    if rows.is_empty():
        raise empty_pull(SALES, f" from {since} on" if since else "")
    return read_frame(QueryRows(rows), name=_NAME, **arguments)


def _within_window(file: SalesFile, since: date) -> SalesFile:
    """The few dates of a window may suggest another grain than that of the history."""
    inside = _from_day(file, since)
    if inside.rows.is_empty():
        raise empty_pull(SALES, f" from {since} on")
    earlier = file.rows.height - inside.rows.height
    notes = [f"Left out as older than look_back: {counted(earlier, 'row')} before {since}."] * bool(earlier)
    return replace(inside, grain=file.grain if file.grain == "day" else None, notes=[*file.notes, *notes])


def _from_day(file: SalesFile, first: date) -> SalesFile:
    is_kept = file.rows["date"] >= first
    return replace(
        file,
        rows=file.rows.filter(is_kept),
        groups=file.groups.filter(is_kept) if file.groups.width else file.groups,
        drivers=None if file.drivers is None else file.drivers.filter(first <= _DATE),
    )


def _summed(file: SalesFile) -> SalesFile:
    """A row for each series and day. Times of day only tell where files meet, and a pull replaces whole days."""
    titles = {title: f"group {at}" for at, title in enumerate(file.groups.columns)}
    rows = file.rows.with_columns(*file.groups.rename(titles))
    sums = pl.concat(
        piece.group_by(pl.exclude("quantity"), maintain_order=True).agg(pl.sum("quantity"))
        for [piece] in window.by_days(rows)
    )
    groups = sums.select(pl.col(own).alias(title) for title, own in titles.items())
    return replace(file, rows=sums.select(ROW_SCHEMA.names()), groups=groups, times=None)


def _first_new_driver(session: Session, file: SalesFile) -> date | None:
    """Among the columns of the sales that are drivers."""
    if (carried := drivers.in_sales(file)) is None:
        return None
    new, cell = carried.rows, ["driver", "start", *SERIES_KEYS]
    if stored_kinds(session.store).get("drivers"):
        held = read_rows(session.store, "drivers", withdrawn_too=False).filter(
            pl.col("load").is_in(session.inputs.loads)
        )
        held = held.filter(pl.col("load") == pl.max("load").over(cell)).select(new.columns).cast(new.schema)
        rounded = pl.col("value").round_sig_figs(9)  # a mean of prices hangs on the order of the rows
        new, held = new.with_columns(rounded), held.with_columns(rounded)
        new = new.join(held, on=[*cell, "value", "label"], how="anti", nulls_equal=True)
    return new.select(pl.min("start")).item()
