"""Rewrites the last part of docs/tables.md from the tables' declarations: `python docs/make_tables.py`."""

from itertools import takewhile
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP
from shelfcast.pipeline.stages import TABLES

PAGE = Path(__file__).with_name("tables.md")
MARK = "<!-- The rest is written by docs/make_tables.py. -->\n"
TYPES = {pl.Datetime: "timestamp", pl.String: "text", pl.Date: "date", pl.Boolean: "boolean"}
KEYS = ORIGIN | PERIOD | STEP | LEVEL | SERIES
"""Described once. A table in which one of these has another meaning describes it again."""
SHORT = 5
"""Words. A longer description that several tables share is written out once."""


def current_page():
    written, mark, _ = PAGE.read_text(encoding="utf-8").partition(MARK)
    lines, first_in = ["", *(entry(name, column) for name, column in KEYS.items())], {}
    for table in TABLES.values():
        keys = dict(takewhile(lambda named: named in KEYS.items(), table.columns.items()))
        lines += ["", f"### `{table.name}`", "", table.description, f"Keys: `{'`, `'.join(keys)}`.", ""]
        for name, column in list(table.columns.items())[len(keys) :]:
            first = first_in.setdefault((name, column), table.name)
            is_repeat = first != table.name and len(column.description.split()) > SHORT
            lines.append(f"- `{name}`: As in [`{first}`](#{first})" if is_repeat else entry(name, column))
    return written + mark + "\n".join(lines) + "\n"


def entry(name, column):
    if column.dtype == pl.Float64:
        return f"- `{name}`: {column.description}"
    return f"- `{name}` ({'integer' if column.dtype.is_integer() else TYPES[column.dtype]}): {column.description}"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
