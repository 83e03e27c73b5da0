"""From loaded rows to a panel on one calendar."""

from shelfcast.pipeline.history.build import build_panel
from shelfcast.pipeline.history.loads import Merged, merge_loads
from shelfcast.pipeline.history.merging.history import Load, LoadEffect
from shelfcast.pipeline.history.merging.step import OverlapError
from shelfcast.pipeline.history.notes import Note
from shelfcast.pipeline.history.rows import ROW_SCHEMA

__all__ = [
    "ROW_SCHEMA",
    "Load",
    "LoadEffect",
    "Merged",
    "Note",
    "OverlapError",
    "build_panel",
    "merge_loads",
]
