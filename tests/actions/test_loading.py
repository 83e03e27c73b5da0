"""Later loads through the command line and the inbox, as far as the stored sales."""

from datetime import date, timedelta

import polars as pl
import pytest
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.reading.options import ReadOptions
from shelfcast.running.builder import building
from shelfcast.sources.inbox import load_inbox
from shelfcast.sources.sales_files import _options_digest
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from tests.homes import MONTHS, sales, saved, shelfcast, stored

NORTH = sales()
SOUTH = NORTH.with_columns(pl.col("quantity").reverse())
IS_GREEN = pl.col("item") == "Green"


@pytest.fixture(autouse=True)
def sales_only(monkeypatch):
    """Dagster's runs would take most of the time, and add nothing here."""

    def update(builder, origins, record):
        if builder.session.inputs.loads:
            builder.sales().complete(None)
        return []

    monkeypatch.setattr("shelfcast.actions.forecasting.update", update)
    monkeypatch.setattr("shelfcast.actions.action.update", update)


@pytest.fixture
def ingest(empty_home, tmp_path):
    def load(rows, name, *flags, fails=False):
        return shelfcast(empty_home, "ingest", saved(rows, tmp_path / name), *flags, fails=fails)

    return load


def holds(home, *parts):
    truth = pl.concat(parts).group_by("item").agg(pl.sum("quantity"))
    return dict(stored(home, "SELECT item, sum(quantity) FROM item_sales GROUP BY 1")) == dict(truth.rows())


def test_a_folder_of_stores_is_loaded_again_with_one_corrected(empty_home, tmp_path):
    saved(SOUTH, tmp_path / "stores" / "south.csv")
    for north in (NORTH, NORTH.with_columns(pl.col("quantity") + IS_GREEN)):
        saved(north, tmp_path / "stores" / "north.csv")
        shelfcast(empty_home, "ingest", tmp_path / "stores", "--overlap", "add")
        assert holds(empty_home, north, SOUTH)


def test_another_stores_file_is_asked_and_a_wrong_answer_can_be_taken_back(empty_home, ingest):
    ingest(NORTH, "north.csv")
    assert f"{NORTH.filter(NORTH['quantity'] != SOUTH['quantity'])['quantity'].sum():,.0f} units" in ingest(
        SOUTH, "south.csv", fails=True
    )
    assert "not '7'" in ingest(SOUTH, "south.csv", "--replaces", "7", fails=True)
    ingest(SOUTH, "south.csv", "--replaces", "1")
    assert holds(empty_home, SOUTH)
    ingest(SOUTH, "south.csv", "--replaces", "none")
    assert holds(empty_home, NORTH, SOUTH)
    assert "replaces" not in (empty_home / "shelfcast.toml").read_text()


def test_a_terminal_is_asked_on_the_spot(empty_home, ingest, tmp_path, monkeypatch):
    ingest(NORTH, "north.csv")
    monkeypatch.setattr("shelfcast.cli.answering.is_attended", lambda: True)
    command = ["ingest", str(saved(SOUTH, tmp_path / "south.csv")), "--home", str(empty_home)]
    assert "nothing was loaded" in CliRunner().invoke(app, command, input="\n").output
    assert "1) --overlap add" in CliRunner().invoke(app, command, input="9\n1\n").output
    assert holds(empty_home, NORTH, SOUTH)
    assert "overlap" not in (empty_home / "shelfcast.toml").read_text()


def test_the_inbox_sets_a_question_aside_with_the_way_to_answer_it(empty_home, ingest):
    ingest(NORTH, "north.csv")
    saved(SOUTH, empty_home / "inbox" / "south.csv")
    with building(Home(empty_home), Listener()) as builder:
        session = builder.session
        [reason] = load_inbox(session, {}).reasons
    assert "--overlap add" in reason and f"shelfcast ingest {empty_home}/inbox/failed/south.csv" in reason
    assert stored(empty_home, "SELECT count(*) FROM loads") == [(1,)]


def test_two_codes_stay_one_item_once_that_is_said(empty_home, ingest):
    early = pl.col("date") < MONTHS[6]
    ingest(NORTH.filter(early).with_columns(pl.col("item").replace("Green", "G-1")), "old.csv")
    ingest(NORTH.filter(~early, pl.col("date") < MONTHS[9]), "new.csv", "--same-item", "G-1=Green")
    ingest(NORTH.filter(pl.col("date") >= MONTHS[9]), "newer.csv")
    assert holds(empty_home, NORTH)
    assert "circle" in ingest(NORTH, "all.csv", "--same-item", "Green=G-1", fails=True)


def test_a_home_remembers_times_of_day_and_the_order_of_dates(empty_home, ingest):
    def till(*stamps):
        return pl.DataFrame({"date": [f"{stamp}:00" for stamp in stamps], "item": "Tea", "quantity": 1.0})

    first = till(*(f"01/{day}/2024 09" for day in (29, 30, 31)), "02/01/2024 09")
    second = till("02/01/2024 16", "02/02/2024 09", "02/03/2024 09")
    ingest(first, "first.csv")
    ingest(second, "second.csv")
    assert stored(empty_home, "SELECT max(period), sum(quantity) FROM item_sales") == [(date(2024, 2, 3), 7)]


def test_rows_are_chosen_and_numbered_periods_dated_by_flags(empty_home, ingest):
    wide = pl.DataFrame({"item": ["Tea", "Mug", "Pot"], "Kind": ["a", "a", "b"], "W1": 1, "W2": 2, "W3": 4})
    ingest(wide, "wide.csv", "--first-period", "2024-01-01", "--keep", "Kind=a", "--drop", "item=Mug")
    assert stored(empty_home, "SELECT max(period), sum(quantity) FROM item_sales") == [(date(2024, 1, 15), 7)]
    assert "first_period" not in (empty_home / "shelfcast.toml").read_text()


def test_sales_after_today_warn(ingest):
    days = [date.today() + timedelta(days=offset) for offset in range(-5, 5)]
    printed = ingest(pl.DataFrame({"date": days, "item": "Tea", "quantity": 2}), "ahead.csv")
    assert "Warning: 3 values with 6 units are dated after today" in printed
    assert f"--as-of {days[4]}" in printed


def test_a_file_past_the_limit_is_refused_unread(empty_home, tmp_path, monkeypatch):
    monkeypatch.setattr("hashlib.file_digest", lambda *_: pytest.fail("It was read."))
    monkeypatch.setattr("shelfcast.reading.files.limits.check_bytes.__defaults__", (10,))
    assert "limit of" in shelfcast(empty_home, "ingest", saved(NORTH, tmp_path / "huge.csv"), fails=True)


def test_a_file_that_format_1_loaded_is_still_recognised():
    assert _options_digest(ReadOptions(), {"item": "SKU"}) == "5446a998423aa1a4bbeaf51016cf9d48"
