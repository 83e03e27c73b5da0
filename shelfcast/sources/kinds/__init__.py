"""The kinds of file that a planner adds to the sales. Each is a module here, with a `KIND`.

A kind's name is its flag, its folder in the inbox and its argument in Python.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shelfcast.sources.kinds.kind import FileKind


def kind_named(name: str) -> "FileKind":
    """Imported on first use, which keeps a run without such files quick."""
    return import_module(f"{__name__}.{name}").KIND
