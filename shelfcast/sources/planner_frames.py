"""Planners' frames and files that are not stored: in the Python call, and on trial before a load."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from shelfcast.config import Config, Values
from shelfcast.pipeline.core.panel import Panel
from shelfcast.sources.given import Given
from shelfcast.sources.kinds.kind import PlannerFile, admitted, read_planner_file
from shelfcast.sources.kinds.matching import with_matches
from shelfcast.warehouse.home import KINDS


def given_in_memory(
    config: Config,
    panel: Panel,
    arguments: Mapping[str, Any],
    flags: Values | None = None,
    before: Given | None = None,
    names: Mapping[Path, str] | None = None,
) -> tuple[Given, list[str]]:
    """They count as loads that were made at the origin, after those of `before`. Also gives the notes.

    `arguments` has by kind None, a frame, a path, a file that is read already, or a list of those.
    """
    given, notes = (before or Given(config, Path.cwd(), lambda: None, lambda kind: None)).with_sales(panel), list[str]()
    numbers = count(1)
    for kind in KINDS:
        for source in listed(arguments.get(kind)):
            alias = names.get(source) if names and isinstance(source, Path) else None
            known = replace(given.known(panel), flagged=(flags or {}).get("files", {}), alias=alias)
            file = source if isinstance(source, PlannerFile) else read_planner_file(kind, source, known)
            taken = admitted(file, {"load": next(numbers), "known_from": known.first_day_ahead}, known)
            stored = with_matches(taken, known) if taken else []
            notes += (stored[0] if stored else file).notes
            for each in stored:
                given = given.after(each, known)
    return given, [*given.notes, *notes]


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
