"""Sales files as people save them. Names load on first use, so that importing the options alone stays cheap."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shelfcast.reading.read import SalesFile, read_file, read_frame, sales_files

__all__ = ["SalesFile", "read_file", "read_frame", "sales_files"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("shelfcast.reading.read"), name)
