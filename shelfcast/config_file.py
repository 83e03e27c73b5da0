"""Writing `shelfcast.toml`. A new file lists every setting with its meaning; later changes keep the user's edits."""

from collections.abc import Iterator, Mapping, MutableMapping
from datetime import time
from functools import reduce
from typing import Any

import tomlkit
from pydantic import BaseModel

from shelfcast.config import ASKED, FILLED_BY_SHELFCAST, NEVER_SETTINGS, Config, Values, read_settings_file, section_of
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.warehouse.files import swapped_in
from shelfcast.warehouse.home import Home

_OPENING = "# Shelfcast's settings. A line that starts with # is not in force: remove the # to change a default.\n"
# Kept unasked, these would surprise a later run.
_ONLY_ON_REQUEST = ("skip_bad_rows", "scheduler", "first_period", "every", "budget")
_IN_EXAMPLES = ("lines", "locations", "files", "sources", "destinations", "notify")
"""A new file shows these as comments, so that their headings can be pasted in."""
_LINES = """
# Settings for a single line: model, method, lead_time, service_level, review_period, unmet
# [lines."Garden tools"]
# lead_time = "6w"

# Settings for a single location: holidays
# [locations."Munich"]
# holidays = "DE-BY"

# Where sales or a kind of planner's file are pulled from: url and query, or path; look_back, time_limit
# [sources.sales]
# url = "postgresql://planner:${ERP_PASSWORD}@db/erp"
# query = "SELECT shipped AS date, sku AS item, qty AS quantity FROM lines WHERE shipped >= :since"

# How a kind of planner's file is read: columns, sheet, date_order, decimal, encoding, keep, drop
# [files.stock]
# columns = {item = "SKU"}

# A table to write to another database after each publication: url, table, time_limit
# [destinations.purchase_orders]
# url = "postgresql://planner:${ERP_PASSWORD}@db/erp"
# table = "shelfcast_orders"

# Who is told of each nightly run and each failure, as Apprise's URLs
# [notify]
# urls = ["mailtos://planner:${MAIL_PASSWORD}@mail.example.com?from=planner@example.com&to=buyer@example.com"]
"""


def keep_flags(home: Home, flags: Values, grain: Grain | None, overwrite: bool) -> list[str]:
    """Gives the settings that changed. Unless `overwrite` is set, what the file says already stays."""
    held = read_settings_file(home)
    kept: dict[str, Any] = {}
    names = []
    for_this_load = {*NEVER_SETTINGS, "files", *({"overlap"} & set(flags.get(ASKED, ())))}
    for *sections, name in _paths({name: value for name, value in flags.items() if name not in for_this_load}):
        value, old = (reduce(lambda table, key: table.get(key, {}), sections, each).get(name) for each in (flags, held))
        if value != old and name != "columns" and (overwrite or (old is None and name not in _ONLY_ON_REQUEST)):
            (kept.setdefault(sections[0], {}) if sections else kept)[name] = value
            names.append(f"{name} = {_toml(value)}")
    save_settings(home, kept, grain)
    return names


def save_settings(home: Home, values: Values, grain: Grain | None = None) -> None:
    """Writes nothing where the file already says so. None unsets. A new file shows the defaults of the grain."""
    old = home.settings_file.read_text(encoding="utf-8-sig") if home.settings_file.exists() else None
    if old is None or old == _template({}, None):
        document = tomlkit.parse(_template(values, grain))
    else:
        document = tomlkit.parse(old)
        _update(document, {name: value for name, value in values.items() if name != "files"})
    for kind, options in values.get("files", {}).items():
        _update(document.setdefault("files", tomlkit.table(is_super_table=True)), {kind: options})
    new = tomlkit.dumps(document)
    if new != old:
        with swapped_in(home.settings_file.resolve()) as draft:
            draft.write_text(new, encoding="utf-8")


def _paths(flags: Values) -> Iterator[tuple[str, ...]]:
    for name, value in flags.items():
        yield from ((name, inner) for inner in value) if isinstance(value, Mapping) else [(name,)]


def _template(values: Values, grain: Grain | None) -> str:
    found = {"grain": grain, "horizon": GRAINS[grain].horizon, "lead_time": GRAINS[grain].lead_time} if grain else {}
    sections = {name: section_of(field.annotation) for name, field in Config.model_fields.items()}
    parts = [
        _OPENING,
        *_entries(Config, values, found, skip={*_IN_EXAMPLES, *filter(sections.get, sections)}),
    ]
    for name, section in sections.items():
        if section and name not in _IN_EXAMPLES:
            skip = {setting for section, setting in FILLED_BY_SHELFCAST if section == name}
            parts += [f"\n[{name}]", *_entries(section, values.get(name, {}), found, skip)]
    return "\n".join([*parts, _LINES])


def _entries(section: type[BaseModel], values: Values, found: Values, skip: set[str]) -> Iterator[str]:
    for name, field in section.model_fields.items():
        if name not in skip:
            default = found.get(name, field.get_default(call_default_factory=True))
            is_set = values.get(name) is not None
            setting = f"{name} = {_toml(values[name])}" if is_set else f"# {name} = {_toml(default)}"
            yield f"# {field.description}\n{setting.rstrip()}\n"


def _toml(value: Any) -> str:
    return "" if value is None else tomlkit.item(_item(value)).as_string()


def _item(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return list(value) if isinstance(value, tuple) else value


def _update(table: MutableMapping[str, Any], values: Values, depth: int = 0) -> None:
    for name, value in values.items():
        if isinstance(value, Mapping) and (name in table or depth == 0):
            _update(table.setdefault(name, tomlkit.table()), value, depth + 1)
        elif value is None:
            table.pop(name, None)
        elif table.get(name) != value:
            table[name] = _item(value)
