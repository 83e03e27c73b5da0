"""The locations file, the item file's source, and how the other readers know a warehouse."""

from datetime import date

import numpy as np
import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA
from shelfcast.sources.planner_frames import given_in_memory

ITEMS = ["cocoa", "mate", "oolong", "tea"]
KEYS = pl.DataFrame(
    [("drinks", item, place, None) for item in ITEMS for place in ("Hull", "York")],
    schema=dict.fromkeys(("line", "item", "location", "seasonal_group"), pl.String),
    orient="row",
)
PANEL = Panel(Calendar("week", date(2024, 1, 1), 30), KEYS, np.full((8, 30), 10.0), np.zeros(8, dtype=np.int64))
STORES = pl.DataFrame({"location": ["Hull", "York"], "source": "DC 1", "lead_time": "2d"})


def loaded(*loads):
    """The sources after these loads in turn, with the last one's warnings and notes."""
    given = None
    for files in loads:
        given, notes = given_in_memory(Config(), PANEL, files, before=given)
    warnings = " ".join(note for note in notes if isinstance(note, Caution))
    return given.sources(PANEL.calendar), warnings, " ".join(notes)


def test_a_source_gets_a_row_and_a_later_file_changes_only_what_it_has():
    first = STORES.with_columns(location=pl.Series(["hull", "York"]), order_days=pl.lit("monday; thu"))
    later = pl.DataFrame({"Store": ["YORK"], "Transit days": [3], "Closing date": ["2025-03-01"]})
    rows = loaded({"locations": first}, {"locations": later})[0]["raw_locations"]
    assert rows.schema == LOCATION_SCHEMA
    assert rows.select("location", "source", "lead_time", "order_days", "closes").rows() == [
        ("DC 1", None, None, None, None),
        ("Hull", "DC 1", "2d", "Mon, Thu", None),
        ("York", "DC 1", "3d", "Mon, Thu", date(2025, 3, 1)),
    ]


def test_an_items_source_is_a_location_or_direct_in_either_order_of_loading():
    items = {"items": pl.DataFrame({"item": ITEMS, "supplier": "Acme", "Source": ["dc1", "Direct", "ACME", None]})}
    for loads in ((items, {"locations": STORES}), ({"locations": STORES}, items)):
        sources, warnings, _ = loaded(*loads)
        assert fact_of(sources["raw_items"], KEYS[::2], "source").to_list() == ["DC 1", "", "", None]
        assert not warnings
