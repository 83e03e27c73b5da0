"""From paths to arrivals. A file that is already loaded is recognised by its bytes, without being parsed."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shelfcast.config_file import save_settings
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings.groupings import further_columns
from shelfcast.reading.files.limits import check_bytes
from shelfcast.reading.options import ReadOptions
from shelfcast.sources.session import Session
from shelfcast.warehouse.loads import Fingerprint, KnownLoad, active_loads, habits

if TYPE_CHECKING:
    from shelfcast.sources.ingest import Arrival, TrialLoad

_ALWAYS_DIGESTED = {"sheet", "date_order", "decimal", "encoding", "skip_bad_rows"}


def load_files(
    session: Session,
    paths: Sequence[Path],
    mapping: Mapping[str, str],
    check: "Callable[[TrialLoad], None] | None" = None,
) -> bool:
    """All of them or none. `mapping` holds the columns named for this run. Gives whether anything was new.

    `check` may refuse them before they are stored.
    """
    if not all(path.is_file() for path in paths):
        from shelfcast.reading import sales_files

        paths = sales_files(paths)
    arrivals = [arrival for path in paths if (arrival := read_unless_loaded(session, path, mapping))]
    if not arrivals:
        remember(session, [])
        return False
    from shelfcast.sources.ingest import commit, try_out, unseen

    if fresh := unseen(session, arrivals):
        trial = try_out(session, fresh)
        if check:
            check(trial)
        commit(session, trial)
    remember(session, arrivals)
    return bool(fresh)


def read_options(session: Session) -> ReadOptions:
    options = session.config.input
    if not options.item_list:
        return options
    item_list = session.home.base / Path(options.item_list).expanduser()
    if not item_list.is_file():
        raise ShelfcastError(f"The item list {item_list} does not exist. Correct --item-list or the setting item_list.")
    return options.model_copy(update={"item_list": str(item_list)})


def read_unless_loaded(session: Session, path: Path, mapping: Mapping[str, str]) -> "Arrival | None":
    options, name = read_options(session), session.file_names.get(path, path.name)
    source = _digest(_file_digest(path), options.sheet)
    groups = further_columns(session.config.groups)
    # A grouping that is new may name a column of a loaded file.
    for load in [] if groups and session.inputs.given.lacking_columns() else active_loads(session.store):
        if load.fingerprint == (source, _options_digest(options, options.columns)) and stands(session, load):
            session.listener.say(f"{name} is already loaded, as load {load.number}.")
            return None
    from shelfcast.reading import read_file
    from shelfcast.sources.ingest import Arrival

    session.listener.working(f"Reading {name}")
    file = read_file(path, name=name, **reader_arguments(session, mapping))
    return Arrival(file, Fingerprint(source, _options_digest(options, options.columns | file.columns)))


def reader_arguments(session: Session, mapping: Mapping[str, str]) -> dict[str, Any]:
    """What the settings and the earlier loads say of how to read sales, for `read_file` or `read_frame`."""
    options, shown = read_options(session), habits(session.store)
    shown |= {"grain": session.config.grain} if session.config.grain and "grain" not in shown else {}
    return {
        "options": options.model_copy(update={"columns": dict(mapping)}),
        "remembered": {field: column for field, column in options.columns.items() if field not in mapping},
        "habits": shown,
        "groups": further_columns(session.config.groups),
    }


def stands(session: Session, load: KnownLoad) -> bool:
    """False where this command's flags say otherwise of a loaded file, which is then loaded again."""
    if (replaces := session.flags.get("replaces")) is not None:
        return replaces == load.replaces
    overlap = session.flags.get("overlap", load.overlap)
    return overlap == load.overlap or (overlap == "add" and not load.values_changed)


def remember(session: Session, arrivals: Sequence["Arrival"]) -> None:
    """Columns, codes and the calendar are kept unasked, since later runs would read the sales wrongly without them."""
    values: dict[str, object] = {"same_items": session.flags["same_items"]} if "same_items" in session.flags else {}
    reading: dict[str, object] = {}
    if columns := {field: column for arrival in arrivals for field, column in arrival.file.columns.items()}:
        reading["columns"] = columns
    if arrivals and session.config.input.fiscal:
        reading |= session.config.input.model_dump(include={"calendar", "year_start"})
    if arrivals and session.config.input.drivers:
        reading["drivers"] = list(session.config.input.drivers)
    if reading:
        values["input"] = reading
    if values:
        save_settings(session.home, values, session.inputs.calendar.grain if session.inputs.loads else None)


def _options_digest(options: ReadOptions, columns: Mapping[str, str]) -> str:
    item_list = Path(options.item_list or "")
    items = _file_digest(item_list) if item_list.is_file() else options.item_list
    # Digests are stored, so an option that format 1 lacked counts only when it is used.
    used = (_ALWAYS_DIGESTED | set(options.model_dump(exclude_defaults=True))) - {"columns", "item_list"}
    return _digest(options.model_dump(include=used), sorted(columns.items()), items)


def _file_digest(path: Path) -> str:
    size = path.stat().st_size
    try:
        check_bytes(size, size)
    except ShelfcastError as error:
        raise ShelfcastError(f"{path.name}: {error}") from None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
