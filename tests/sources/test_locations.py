"""The locations file, the item file's source, and how the other readers know a warehouse."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA
from shelfcast.sources.kinds.kind import Known, read_planner_file
from shelfcast.sources.kinds.locations import seen
from shelfcast.sources.planner_frames import given_in_memory

ITEMS = ["cocoa", "mate", "oolong", "tea"]
KEYS = pl.DataFrame(
    [("drinks", item, place, None) for item in ITEMS for place in ("Hull", "York")],
    schema=dict.fromkeys(("line", "item", "location", "seasonal_group"), pl.String),
    orient="row",
)
PANEL = Panel(Calendar("week", date(2024, 1, 1), 30), KEYS, np.full((8, 30), 10.0), np.zeros(8, dtype=np.int64))
STORES = pl.DataFrame({"location": ["Hull", "York"], "source": "DC 1", "lead_time": "2d"})


def loaded(*loads, config=None):
    """The sources after these loads in turn, with the last one's warnings and notes."""
    given = None
    for files in loads:
        given, notes = given_in_memory(config or Config(), PANEL, files, before=given)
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


def test_an_items_unknown_source_is_warned_of_by_whichever_file_comes_last():
    items = {"items": pl.DataFrame({"item": ["tea", "mate"], "source": ["DC 9", "york"]})}
    for loads in ((items, {"locations": STORES[:1]}), ({"locations": STORES[:1]}, items)):
        sources, warnings, _ = loaded(*loads)
        assert "the item file has 'DC 9', which is no location" in warnings
        assert sources["raw_locations"]["location"].to_list() == ["DC 1", "Hull", "York"]


def test_an_unrelated_source_does_no_harm_without_locations():
    rows = [("tea", 6, "China"), ("tea", 6, "India"), ("mate", None, "York"), (None, None, "Customs list")]
    items = pl.DataFrame(rows, schema=["item", "pack", "Source"], orient="row")
    sources, warnings, _ = loaded({"items": items})
    assert sources["raw_items"].equals(loaded({"items": items.drop("Source")})[0]["raw_items"]) and not warnings
    grouped = loaded({"items": items[1:3]}, config=Config(groups=["Source"]))[0]
    assert set(grouped["raw_groups"]["value"].drop_nulls()) == {"India", "York"}


@pytest.mark.parametrize(
    "columns",
    [
        {"Warehouse": ["DC 1", "DC 1"], "Store": ["Hull", "York"]},
        {"No": [1, 2, 3], "Store name": ["Hull", "York", "DC 1"], "Supplied by": [3, 3, None]},
        {"From": ["DC 1", "DC 1", "Supplier"], "To": ["Hull", "York", "DC 1"]},
        {"location": ["Hull", "York", "DC 1"], "source": ["dc 1", "DC1", "Acme"]},
    ],
)
def test_the_ways_of_writing_a_network(columns):
    sources = loaded({"locations": pl.DataFrame(columns), "items": pl.DataFrame({"item": "tea", "supplier": "Acme"})})[
        0
    ]
    assert sources["raw_locations"].select("location", "source").rows() == [
        ("DC 1", None),
        ("Hull", "DC 1"),
        ("York", "DC 1"),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"location": "dc 1", "source": "Hull"}, "circle: 'DC 1' -> 'Hull' -> 'DC 1'"),
        ({"location": "Hull", "source": "Hull"}, "circle: 'Hull' -> 'Hull'"),
        ({"location": ["Ely", "Bath"], "like": ["Bath", "Ely"]}, "Under like, the locations go round"),
        ({"location": ["Hull", "Hull"], "source": ["A", "B"]}, "differ for the location 'Hull'"),
        ({"location": "Ely", "opens": "2025-03-01", "closes": "2025-02-01"}, "closes before it opens"),
        ({"location": ["Hull", None], "source": "DC 1"}, "names no location"),
        ({"location": pl.Series(dtype=pl.String)}, "It names no location"),
        ({"location": "Hull", "lead_time": "soon"}, "soon"),
    ],
)
def test_what_is_refused(row, message):
    with pytest.raises(ShelfcastError, match=message):
        loaded({"locations": STORES}, {"locations": pl.DataFrame(row)})


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ({"location": "DC 1", "lead_time": "3w"}, "the timing of 'DC 1' does nothing"),
        ({"location": "Hull", "lead_time": 30}, "has no unit, so it counts weeks"),
        ({"location": "Yrok", "source": "DC 1"}, "get no plan: 'Yrok'"),
        ({"location": "Ely", "like": "Yrok"}, "The like of 'Ely' has no sales"),
    ],
)
def test_what_is_warned_of(row, warning):
    assert warning in loaded({"locations": STORES}, {"locations": pl.DataFrame(row)})[1]


def test_a_source_without_a_lead_time_is_noted():
    _, warnings, notes = loaded({"locations": STORES.drop("lead_time")})
    assert "arrive on the day that they are shipped" in notes and not warnings


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("stock", {"location": "dc1", "on_hand": 5}),
        ("stock", {"Where": "DC 1", "on_hand": 5}),
        ("stock", {"DC 1": 5}),
        ("open_orders", {"location": "dc1", "quantity": 5, "due": date(2024, 9, 1)}),
        ("items", {"Site": "dc1", "pack": 5}),
        ("purchase_orders", {"location": "dc1", "quantity": 5}),
    ],
)
def test_every_reader_knows_the_warehouse(kind, columns):
    sources, warnings, notes = loaded({"locations": STORES, kind: pl.DataFrame({"item": ITEMS} | columns)})
    assert set(sources[f"raw_{kind}"]["location"]) == {"DC 1"}
    assert not warnings and "Nothing in the sales" not in notes


def test_stock_at_an_unknown_place_names_the_remedy_which_may_come_later():
    for places in (["dc1"], ["dc1", "York"]):
        stock = {"stock": pl.DataFrame({"item": "tea", "location": places, "on_hand": 5})}
        assert "--locations" in loaded(stock)[1]
        assert "DC 1" in loaded(stock, {"locations": STORES})[0]["raw_stock"]["location"]


def test_a_cycle_that_an_items_source_closes_is_refused_whichever_file_comes_last():
    items = {"items": pl.DataFrame({"item": "tea", "location": "DC 1", "source": "york"})}
    for loads in ((items, {"locations": STORES}), ({"locations": STORES}, items)):
        with pytest.raises(ShelfcastError, match=r"item 'tea' go round in a circle: '(York|DC 1)' -> '.*' -> '\1'"):
            loaded(*loads)


def test_a_cycle_is_refused_before_there_are_sales():
    locations = read_planner_file("locations", STORES, Known(Config())).rows
    known = Known(Config(), source={"locations": seen(locations)}.get)
    with pytest.raises(ShelfcastError, match="go round in a circle"):
        read_planner_file("items", pl.DataFrame({"item": "tea", "location": "DC 1", "source": "York"}), known)


def test_shops_without_a_stock_row_are_told_to_be_served_by_their_source():
    stock = pl.DataFrame({"item": ITEMS[1:], "location": "DC 1", "on_hand": 5})
    notes = loaded({"locations": STORES, "stock": stock})[2]
    assert re.search(r"for 6 series: [^.]*\. Their source's stock serves them", notes)
    assert re.search(r"for 2 series: [^.]*'cocoa'[^.]*\. Unknown stock is not zero", notes)
