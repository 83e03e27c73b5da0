"""Planners' frames and files in the Python call, where they count as loads that were made at the origin."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.panel import Panel
from shelfcast.sources.given import Given
from shelfcast.sources.kinds.kind import PlannerFile, admitted, read_planner_file, stamped
from shelfcast.warehouse.home import KINDS


def given_in_memory(config: Config, panel: Panel, arguments: Mapping[str, Any]) -> tuple[Given, list[str]]:
    """By kind: None, a frame, a path, a file that is read already, or a list of those. Also gives the notes."""
    loaded, notes, number = dict[str, pl.DataFrame](), list[str](), 0

    def so_far() -> Given:
        return Given(config, Path.cwd(), lambda: panel, dict(loaded).get)

    for kind in KINDS:
        for source in listed(arguments.get(kind)):
            known, number = so_far().known(panel), number + 1
            file = source if isinstance(source, PlannerFile) else read_planner_file(kind, source, known)
            stamps = {"load": number, "known_from": known.first_day_ahead}
            notes += file.notes
            if taken := admitted(file, stamps, known):
                rows = stamped(taken.rows, stamps)
                loaded[kind] = pl.concat([loaded[kind], rows]) if kind in loaded else rows
    given = so_far()
    return given, [*given.notes, *notes]


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
