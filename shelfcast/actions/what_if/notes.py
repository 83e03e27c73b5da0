"""What a planner should know of some edits before saving them."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from shelfcast.actions.plan_reach import meeting
from shelfcast.pipeline.core.matching import ROW_KEYS
from shelfcast.pipeline.plan.conflicts import in_words
from shelfcast.pipeline.plan.slips import likely_slips
from shelfcast.running.trial import Trial

_SHOWN = 3  # of each kind


def notes_on(parts: Mapping[str, pl.DataFrame], before: Trial, after: Trial) -> Iterator[str]:
    """`parts` are the edits' rows, by kind of planner's file."""
    was, now, draft = before["plan"], after["plan"], after.draft
    held = was.adjustments.filter(state="holds")
    is_held = pl.col("adjustment").is_in(now.adjustments.filter(state="holds")["adjustment"].implode())
    if (typed := parts.get("adjustments")) is not None:
        slips = likely_slips(typed, draft.series, draft.panel)
        yield from _first(slips[:_SHOWN], len(slips))
        sets = held.filter(is_held).drop_nulls("set").join(typed, on=ROW_KEYS, how="anti", nulls_equal=True)
        yield from _told("This was set earlier, and keeps its amount", meeting(typed, sets, draft.series))
    yield from _told("This no longer holds", held.remove(is_held))
    if "drivers" in parts and "items" not in parts and np.array_equal(was.forecast, now.forecast):
        yield "The promotion moves no units: it is planned already, lies beyond the plan, or has no learnt effect here."


def _told(opening: str, adjustments: pl.DataFrame) -> list[str]:
    return _first([f"{opening}: {in_words(row)}." for row in adjustments.head(_SHOWN).to_dicts()], adjustments.height)


def _first(notes: list[str], count: int) -> list[str]:
    return notes + [f"And {count - len(notes):,} more like that."] * (count > len(notes))
