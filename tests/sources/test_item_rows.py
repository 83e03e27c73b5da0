"""Which of the item files' rows hold, and what a planner is told of those that do not."""

from dataclasses import replace
from datetime import date
from io import StringIO
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.plan.items import fact_of, planned_series
from shelfcast.pipeline.supply.term_notes import term_notes
from shelfcast.pipeline.supply.terms import periods_to_cover, series_terms
from shelfcast.sources.given import Given
from shelfcast.sources.kinds.kind import Known, read_planner_file, stamped
from shelfcast.sources.planner_frames import given_in_memory
from tests.pipeline.plan.shop import panel_of
from tests.reading.small_files import write

SERIES = [("Cups", "mug", "York"), ("Tea", "black", "Hull"), ("Tea", "black", "York"), ("Tea", "green", "York")]
PANEL = panel_of(dict.fromkeys(SERIES, 10))
BRANDS = "item,brand|mug,Own|black,Leaf|green,Own"


def frame(text):
    return pl.read_csv(StringIO(text.replace("|", "\n")), infer_schema=False)


def seen(given, panel=PANEL, notes=()):
    """Values by series, as the pipeline finds them."""
    sources = given.sources(panel.calendar)
    items, groups = sources.get("raw_items"), sources.get("raw_groups")
    series = with_groups(planned_series(panel, items), groups)
    notes = [*notes, *term_notes(panel, items, groups, given.settings)]
    return SimpleNamespace(
        items=series["item"].to_list(),
        lead_times=series_terms(given.settings, "month", series).mean_lead_time.tolist(),
        fact=lambda column: fact_of(items, series, column).to_list(),
        notes=" ".join(notes),
        warnings=[note for note in notes if isinstance(note, Caution) or "nothing is changed" in note],
        settings=given.settings,
    )


def loaded(*files, groups=None, **config):
    arguments = {"items": list(map(frame, files)), "groups": groups and frame(groups)}
    given, notes = given_in_memory(Config(**config), PANEL, arguments)
    return seen(given, notes=notes)


GREEN = ["item:green", "line,item:Tea,green", "item,location:green,York", "line,item,location:Tea,green,York"]


def file_for(keys, values):
    titles, cells = keys.split(":")
    return f"{titles},lead_time,unit_cost|{cells},{values}"


@pytest.mark.parametrize(("first", "second"), [(one, other) for one in GREEN for other in GREEN if one != other])
def test_of_rows_that_name_the_same_series_the_later_wins(first, second):
    made = loaded(file_for(first, "2,10"), file_for(second, "4,12"))
    assert (made.lead_times, made.fact("unit_cost"), made.warnings) == ([1, 1, 1, 4], [None, None, None, 12], [])
    cleared = loaded(file_for(first, "2,10"), file_for(second, ",12"))
    assert (cleared.lead_times[3], cleared.fact("unit_cost")[3]) == (1, 12)


def test_a_later_file_changes_only_its_own_columns():
    made = loaded("line,item,lead_time,unit_cost|Tea,green,2,10", "item,unit_cost|green,12", "item,pack|green,6")
    assert (made.lead_times[3], made.fact("unit_cost")[3], made.fact("pack")[3]) == (2, 12, 6)


def test_a_group_that_holds_all_of_an_item_or_a_line_does_not_narrow_it():
    regions = "location,region|York,North|Hull,East"
    made = loaded("item,region,lead_time|green,North,2|black,North,2", "item,lead_time|green,3|black,3", groups=regions)
    assert made.lead_times == [1, 3, 2, 3]
    assert loaded("line,region,lead_time|Cups,North,2", "line,lead_time|Cups,3", groups=regions).lead_times[0] == 3


def test_a_superseded_value_stays_so_when_the_item_opens_elsewhere():
    listed = np.array([0, 30, 0, 0])
    panel = replace(PANEL, listed=listed)

    def black(known_from):
        texts = ["item,location,lead_time|black,York,2", "item,lead_time|black,4", "item,lead_time|black,5"]
        days = [date(2025, 1, 1), known_from, date(2027, 1, 1)]
        rows = pl.concat(
            stamped(read_planner_file("items", frame(text), Known(Config())).rows, {"load": load, "known_from": day})
            for load, (text, day) in enumerate(zip(texts, days, strict=True), 1)
        )
        return seen(Given(Config(), None, lambda: panel, {"items": rows}.get), panel).lead_times[1:3]

    opening = PANEL.calendar.date_of(30)
    assert (black(opening), black(PANEL.calendar.date_of(31))) == ([5, 5], [5, 2])


def test_loads_override_the_file_that_is_read_afresh_and_say_so(tmp_path):
    path = write(tmp_path, "line,item,lead_time|Tea,green,2|Cups,mug,2")
    made = loaded("item,lead_time|green,4", stock={"item_file": str(path)})
    assert made.lead_times == [2, 1, 1, 4]
    [warning] = made.warnings
    assert "1 row (2)" in warning and "Loads override this file" in warning


def test_rows_of_one_file_that_name_the_same_series_and_disagree_get_a_warning():
    made = loaded("line,item,lead_time,pack|Tea,green,2,6|,green,4,6")
    [warning] = made.warnings
    assert made.lead_times[3] == 2 and "Under 'lead_time', nothing is changed by 1 row (2)" in warning


def test_a_lines_term_never_overrides_an_items_own_but_says_when_it_changes_nothing():
    own, lines = "item,lead_time|mug,2|green,2", "line,lead_time,pack|Cups,5,6|Tea,5,6"
    made = loaded(own, lines)
    assert (made.lead_times, made.fact("pack")) == ([2, 5, 5, 2], [6] * 4)
    [warning] = made.warnings
    assert all(words in warning for words in ("'lead_time'", "1 row (1)", "line 'Cups'", "item 'mug'", "cell empty"))
    assert len(loaded(own, lines, lines).warnings) == 1
    assert not loaded(own, "line,lead_time|Cups,2").warnings
    assert loaded(own, lines, "item,lead_time|mug,").lead_times[0] == 5


def test_a_setting_that_every_series_overrides_gets_a_warning():
    every = "line,lead_time|Cups,2|Tea,3"
    [warning] = loaded(every, stock={"lead_time": 4, "service_level": 90}).warnings
    assert "'4' in --lead-time" in warning and "line 'Cups'" in warning
    assert not loaded("line,lead_time|Cups,2", stock={"lead_time": 4}).warnings
    assert "[lines.'Cups']" in loaded("item,lead_time|mug,2", lines={"Cups": {"lead_time": 4}}).warnings[0]


@pytest.mark.parametrize(("lead_time", "is_doubted"), [(30, True), ("20:0.5,30:0.5", True), ("30m", False), (6, False)])
def test_a_bare_lead_time_that_looks_like_days_gets_a_warning(lead_time, is_doubted):
    assert ["write 30d" in each for each in loaded(stock={"lead_time": lead_time}).warnings] == [True] * is_doubted


SUPPLIED, TERMS = "item,supplier,lead_time|mug,Pots,|black,Leaf; Co,|green,Pots,2", "Vendor,lead_time,pack|Pots,4,6"


@pytest.mark.parametrize("files", [(SUPPLIED, TERMS), (TERMS, SUPPLIED)])
def test_a_suppliers_terms_hold_for_its_items_that_have_none(files):
    made = loaded(*files)
    assert (made.lead_times, made.fact("pack"), made.settings.groups) == ([4, 1, 1, 2], [6, None, None, 6], ())
    assert made.fact("supplier") == ["Pots", "Leaf; Co", "Leaf; Co", "Pots"]
    assert loaded(*files, "item,supplier|mug,Other|black,Pots").lead_times == [1, 4, 4, 2]


def test_a_supplier_may_be_named_in_the_same_file_for_a_line_or_by_a_group():
    assert loaded(f"{SUPPLIED}|,Leaf; Co,3").lead_times == [1, 3, 3, 2]
    assert loaded("line,supplier|Tea,Pots", TERMS).lead_times == [1, 4, 4, 4]
    assert loaded("brand,supplier|Own,Pots", TERMS, groups=BRANDS).lead_times == [4, 1, 1, 4]
    assert loaded(TERMS, groups="item,vendor|mug,Pots|black,Leaf").lead_times == [4, 1, 1, 1]
    assert loaded("brand,lead_time|Own,3", groups=BRANDS).lead_times == [3, 1, 1, 3]
    by_place = "supplier,location,lead_time|Pots,York,3|Leaf; Co,York,5"
    assert loaded(SUPPLIED, by_place).lead_times == [3, 1, 5, 2]


def test_a_supplier_that_no_item_has_gets_a_note(tmp_path):
    terms = f"{TERMS}|Pans,3,1"
    for made in (loaded(SUPPLIED, terms), loaded(SUPPLIED, stock={"item_file": str(write(tmp_path, terms))})):
        assert "No item has supplier 'Pans'" in made.notes and "Pots" not in made.notes
        assert made.lead_times == [4, 1, 1, 2]


def test_a_product_without_a_code_does_not_stand_for_its_supplier():
    made = loaded("item,colour,supplier,minimum|mug,red,Pots,|,blue,Pots,5000")
    assert 5000 not in made.fact("minimum") and "no item code" in made.notes


def test_an_old_codes_terms_hold_where_the_new_code_has_none():
    old = "line,item,location,lead_time,pack,stop,discontinued|Old,leaf,York,2,6,2026-01-01,yes"
    new = "item,lead_time,pack,replaces|green,3,,leaf"
    for files in ((old, new), (new, old)):
        made = loaded(*files, same_items={"leaf": "green"})
        assert (made.items, made.lead_times[3]) == (["mug", "black", "black", "green"], 3)
        assert [made.fact(each)[3] for each in ("pack", "stop", "discontinued", "replaces")] == [6, None, None, None]
        assert "leaf" not in made.notes
    assert loaded("item,like|mint,leaf", same_items={"leaf": "green"}).fact("like")[-1] == "green"


def test_a_discontinued_item_without_sales_is_no_launch():
    listed = "line,item,discontinued|Tea,mint,yes"
    assert "mint" not in loaded(listed).items and not loaded(listed).notes
    assert "mint" not in loaded("line,item|Tea,mint", "item,discontinued|mint,yes").items
    assert "mint" in loaded(listed, "item,discontinued|mint,no").items


def test_a_lead_time_beyond_the_limit_is_named_with_its_remedy():
    rows = read_planner_file("items", frame("line,item,lead_time|Tea,green,3"), Known(Config())).rows
    stored = stamped(rows.with_columns(lead_time=pl.lit("36500d")), {"load": 2})
    with pytest.raises(ShelfcastError, match=r"line 'Tea', item 'green' a lead_time of 36500d.*shelfcast withdraw"):
        periods_to_cover(Given(Config(), None, lambda: PANEL, {"items": stored}.get).settings, "month")
    with pytest.raises(ShelfcastError, match=r"2000 in review_period under \[lines.'Tea'\].*write 2000d"):
        periods_to_cover(Config(lines={"Tea": {"review_period": 2000}}), "month")
