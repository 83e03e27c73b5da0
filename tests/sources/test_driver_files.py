"""From drivers' files to their values by series and period."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.config import Config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.drivers.align import align
from shelfcast.reading import read_frame
from shelfcast.reading.options import ReadOptions
from shelfcast.sources.kinds import drivers as drivers_kind
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of
from tests.pipeline.drivers.shop import QUICK, study
from tests.reading.small_files import write

PANEL = panel_of(np.ones((3, 4)), lines=list("aab"), items=list("xyz"), first=date(2024, 1, 1))
NAN = np.nan


def track(folder, text, name, panel=PANEL):
    drivers = study(panel, write(folder, text))["drivers"]
    return drivers.tracks[drivers.names.index(name)].grid.of()[:, :6]


def test_the_narrowest_row_wins_and_an_empty_cell_leaves_it_to_a_wider_one(tmp_path):
    text = "date,line,item,promo|2024-02-01,,x,3|2024-02-01,a,,2|2024-02-01,,,1|2024-02-01,,y,"
    assert track(tmp_path, text, "promo")[:, 1].tolist() == [3, 2, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("start,end,promo|2024-01-22,2024-02-29,yes", [10 / 31, 1, NAN, NAN, NAN, NAN]),
        ("month,promo|2024-02,20%|2024-05,0.1", [NAN, 0.2, NAN, NAN, 0.1, NAN]),
        ("date,promo|2024-01-31,1|2024-03-15,1", [1, NAN, 1, NAN, NAN, NAN]),
        ("date,promo|2024-04-02,1|2024-04-03,1|2024-04-11,1", [NAN, NAN, NAN, 0.1, NAN, NAN]),
        ("date,promo|2024-04-15,1|2024-04-22,1|2024-04-29,1", [NAN, NAN, NAN, 16 / 30, 5 / 31, NAN]),
        ("from,to,promo|2024-04-16,,Trade fair", [NAN, NAN, NAN, 0.5, 1, 1]),
    ],
)
def test_days_roll_up_to_the_sales_periods(tmp_path, text, expected):
    np.testing.assert_allclose(track(tmp_path, text, "promo")[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,price|2024-02-01,5|2024-04-01,4", [NAN, 5, 5, 4, 5, 5]),
        ("date,price,regular price|2024-01-01,4,5|2024-03-01,0,|2024-06-01,,6", [4, 4, 4, 4, 5, 6]),
        (
            "start,end,price,base price|2024-01-01,,,5|2024-02-01,2024-02-29,4,|2024-06-01,2024-06-15,3,",
            [5, 4, 5, 5, 5, 4],
        ),
    ],
)
def test_a_gap_takes_the_last_price_and_ahead_the_regular_one(tmp_path, text, expected):
    np.testing.assert_allclose(track(tmp_path, text, "price")[0], expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,promo|x,1", "needs a column for period"),
        ("date,item|2024-01-01,x", "needs a column for a driver"),
        ("date,open|2024-01-01,2", "row 2: '2' is not between 0 and 1"),
        ("date,price|2024-01-01,2|2024-02-01,dear", "row 3: 'dear' is not a number"),
        ("date,promo|2024-01-01,1|,1", "row 3: it has no date"),
        ("start,end,promo|2024-02-01,2024-01-01,1", "ends before it starts"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ShelfcastError, match=message):
        study(PANEL, write(tmp_path, text))


def test_remarks_sales_and_unknown_items_get_notes(tmp_path):
    path = write(tmp_path, "date,item,promo,comment,quantity|2024-01-01,w,1,hello,5")
    notes = " ".join(given_in_memory(Config(), PANEL, {"drivers": path})[1])
    assert "Nothing in the sales matches item 'w'" in notes and "not used: 'comment', 'quantity'" in notes


def test_a_plan_that_ends_early_gets_a_note(tmp_path):
    def notes(last):
        return study(PANEL, write(tmp_path, f"date,promo|2024-02-01,1|{last},1")).notes()

    assert "ends on 2024-06-30, before the horizon does on 2024-10-31" in notes("2024-06-01")[0]
    assert "no plan for 'promo'" in notes("2024-03-01")[0]
    assert notes("2024-10-01") == []


def test_an_unknown_region_is_refused():
    sales = pl.DataFrame({"date": PANEL.calendar.dates(), "item": "x", "quantity": 1})
    for region, message in (("Atlantis", "no country has the code"), ("US-XX", "US has no part 'XX'. It has AK")):
        with pytest.raises(ShelfcastError, match=message):
            shelfcast.forecast(sales, holidays=region)


def test_a_column_of_daily_sales_rolls_up_without_betraying_the_days_that_sold():
    random, days = np.random.default_rng(0), np.arange("2023-01-02", "2024-07-01", dtype="datetime64[D]")
    rows = pl.DataFrame({"date": np.tile(days, 10), "item": np.repeat(list("abcdefghij"), len(days))})
    rows = rows.with_columns(quantity=random.poisson(0.5, rows.height), shown=1).filter(pl.col("quantity") > 0)
    results = shelfcast.forecast(rows, grain="week", driver_columns="shown", settings=QUICK)
    assert results["forecast"].filter(level="item")["forecast"].mean() == pytest.approx(3.5, rel=0.1)


def loaded(folder, *files, **config):
    """The promotion of each series in February, and the notes. A file is a text, or else the columns of sales."""
    paths = [write(folder, each, f"{at}.csv") if isinstance(each, str) else each for at, each in enumerate(files)]
    given, notes = given_in_memory(Config(**config), PANEL, {"drivers": paths})
    drivers = align(PANEL, [given.sources(PANEL.calendar)["raw_drivers"]], 0, Settings())
    return drivers.tracks[0].grid.of()[:, 1].tolist(), " ".join(notes)


def in_sales(*values):
    rows = pl.DataFrame({"date": date(2024, 2, 1), "item": list("xyz"), "quantity": 1.0, "promo": values})
    rows = pl.concat([rows.with_columns(date=date(2024, 1, 1), promo=pl.lit(0, pl.Int64)), rows])
    return drivers_kind.in_sales(read_frame(rows, ReadOptions(drivers=("promo",))))


EACH, ALL = "date,item,promo|2024-02-01,x,1|2024-02-01,y,2|2024-02-01,z,3", "start,end,promo|2024-02-01,2024-02-29,5"


def test_a_later_load_wins_over_its_dates_however_wide_its_rows(tmp_path):
    values, notes = loaded(tmp_path, EACH, ALL)
    assert values == [5, 5, 5] and "takes the place of that in 3 rows" in notes
    assert loaded(tmp_path, ALL, EACH)[0] == [1, 2, 3]
    assert loaded(tmp_path, EACH, "start,end,line,item,promo|2024-02-01,,a,,5|2024-02-01,,,y,7")[0] == [5, 7, 3]
    assert loaded(tmp_path, EACH, ALL.replace("02-01,2024-02-29", "03-01,2024-03-31")) == ([1, 2, 3], "")
    assert loaded(tmp_path, EACH, EACH) == ([1, 2, 3], "")


def test_sales_that_only_repeat_a_driver_do_not_undo_a_file(tmp_path):
    assert loaded(tmp_path, in_sales(1, 2, 3), ALL)[0] == [5, 5, 5]
    assert loaded(tmp_path, ALL, in_sales(1, 2, 3))[0] == [1, 2, 3]
    assert loaded(tmp_path, in_sales(1, 2, 3), ALL, in_sales(1, 2, 4))[0] == [5, 5, 4]


def test_a_row_that_its_own_file_hides_gets_a_warning(tmp_path):
    hidden = f"{EACH}|2024-02-01,,9"
    values, notes = loaded(tmp_path, hidden)
    assert values == [1, 2, 3] and "nothing is changed by 1 row (5)" in notes
    assert loaded(tmp_path, hidden, hidden)[1].count("nothing is changed") == 1
    assert "1 row (2)" in loaded(tmp_path, f"{EACH}|2024-02-01,x,9")[1]
    assert not loaded(tmp_path, "date,item,promo|2024-02-01,x,1|2024-02-01,,9")[1]


def test_drivers_under_an_old_code_are_the_items(tmp_path):
    text = "date,line,item,promo|2024-02-01,a,x,1|2024-02-01,old,v,2|2024-02-01,old,w,3|2024-02-01,b,z,4"
    assert loaded(tmp_path, text, same_items={"v": "x", "w": "y"})[0] == [1, 3, 4]
