import re
from datetime import date

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from pydantic import ValidationError

from shelfcast.config import Config
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.supply.terms import periods_to_cover, series_terms
from shelfcast.sources.given import Given

KEYS = pl.DataFrame({"line": list("aaab"), "item": ["007", "007", "7", "NA"], "location": ["x", "y", "x", "x"]})


def terms_of(grain="month", **settings):
    return series_terms(Settings(**settings), grain, KEYS)


def given(folder, stock, **settings):
    keys = KEYS.with_columns(seasonal_group=pl.lit(None, pl.String))
    panel = Panel(Calendar("month", date(2020, 1, 1), 3), keys, np.ones((4, 3)), np.zeros(4, dtype=np.int64))
    return Given(Config(stock=stock, **settings), folder, lambda: panel, lambda kind: None)


def notes_on(folder):
    return given(folder, {"item_file": "items.csv"}).notes


def with_file(folder, text, **settings):
    (folder / "items.csv").write_text(text)
    return given(folder, {"item_file": "items.csv", "lead_time": 2}, **settings).settings


@pytest.mark.parametrize("written", [95, "95", "95%", " 95 % ", 0.95, "0.95", "0,95", 95.0])
def test_every_spelling_of_a_service_level_is_the_same_setting(written):
    assert Settings(stock={"service_level": written}) == Settings(stock={"service_level": 0.95})


@pytest.mark.parametrize(
    ("written", "grain", "periods"),
    [(3, "month", 3), ("10d", "month", 0.3285), ("2 weeks", "day", 14), ("3m", "quarter", 1), ("0", "week", 0)],
)
def test_lead_times_are_counted_in_periods(written, grain, periods):
    assert terms_of(grain, stock={"lead_time": written}).mean_lead_time == pytest.approx([periods] * 4, abs=1e-4)


@pytest.mark.parametrize(
    ("term", "written", "message"),
    [
        *(("service_level", each, "is not a service level") for each in (1.2, 1, 0, 100, "120%", -5, "nan", True)),
        ("lead_time", -1, "cannot be negative"),
        ("lead_time", "-2:0.5,3:0.5", "cannot be negative"),
        ("lead_time", "soon", "is not a lead time"),
        ("lead_time", float("inf"), "is not a lead time"),
        ("lead_time", "2:0.5,3:0.4", "sum to 0.9"),
        ("lead_time", "2:1.5,3:-0.5", "probability between 0 and 1"),
        ("review_period", "-1w", "cannot be negative"),
    ],
)
def test_impossible_settings_are_named(term, written, message):
    with pytest.raises(ValidationError, match=re.escape(message)):
        Settings(stock={term: written})


def test_a_distribution_has_one_spelling():
    assert Settings(stock={"lead_time": {"3": "50%", "2": 0.5}}) == Settings(stock={"lead_time": "2:0.5; 3:0.5"})


def test_defaults_are_a_period_or_seven_days_at_95_percent():
    assert [terms_of(grain).mean_lead_time[0] for grain in ("day", "week", "month")] == [7, 1, 1]
    assert terms_of().service_level.tolist() == [0.95] * 4


def test_costs_give_the_critical_ratio():
    terms = terms_of(stock={"service_level": "costs"}, costs={"over": 1, "under": 9})
    assert terms.service_level == pytest.approx([0.9] * 4)


def test_the_forecast_must_reach_past_the_longest_lead_time_and_review():
    settings = Settings(stock={"review_period": 1}, lines={"b": {"lead_time": "2:0.9,14.5:0.1"}})
    assert periods_to_cover(settings, "month") == 16
    with pytest.raises(ShelfcastError, match="at most 1000"):
        periods_to_cover(Settings(stock={"lead_time": "5y"}), "day")


def test_the_narrowest_setting_wins_term_by_term(tmp_path):
    text = 'Item,Location,Lead time,service-level,Supplier\n007,y,"1:0.5,2:0.5",,z\n007,,5,99%,z\nNA,,,90,z\n'
    settings = with_file(tmp_path, text, lines={"b": {"lead_time": 4, "service_level": 80}})
    terms = series_terms(settings, "month", KEYS)
    assert terms.mean_lead_time.tolist() == [5, 1.5, 2, 4]
    assert terms.service_level.tolist() == [0.99, 0.99, 0.95, 0.9]
    assert notes_on(tmp_path) == []


def test_a_spreadsheet_with_numeric_cells_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "items.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("item", "lead_time", "service_level"), (7, 3, 0.99), ("NA", "30d", 90)]):
            sheet.write_row(row, 0, cells)
    terms = series_terms(given(tmp_path, {"item_file": "items.xlsx"}).settings, "day", KEYS)
    assert np.array([terms.mean_lead_time, terms.service_level]).tolist() == [[7, 7, 3, 30], [0.95, 0.95, 0.99, 0.9]]


def test_the_order_of_the_file_changes_no_setting(tmp_path):
    assert with_file(tmp_path, "item,lead_time\n7,1\nNA,3\n") == with_file(tmp_path, "lead_time,item\n3,NA\n1,7\n")


def test_rows_that_match_nothing_are_noted(tmp_path):
    with_file(tmp_path, "item,lead_time\n7,1\nseven,3\n")
    (note,) = notes_on(tmp_path)
    assert "item 'seven'" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,lead_time\n7,-1\n", "for item '7': A lead time cannot be negative"),
        ("item,lead_time\n7,1\n7,2\n", "different rows for item '7'"),
        ("item,lead_time\n7,2\n,1\n", "terms but no item"),
        ("name,days\n7,1\n", "has the columns name, days"),
    ],
)
def test_a_bad_item_file_is_explained(tmp_path, text, message):
    with pytest.raises(ShelfcastError, match=message):
        with_file(tmp_path, text)


def test_a_missing_item_file_is_named(tmp_path):
    with pytest.raises(ShelfcastError, match=r"gone\.csv does not exist"):
        _ = given(tmp_path, {"item_file": "gone.csv"}).settings


@pytest.mark.parametrize(
    ("header", "cell", "days"),
    [
        ("SKU,Lead time (days),Service level %", "14", 14),
        ("Item No.,LeadTime in weeks,service level", "2", 14),
        ("item,lead_time_weeks,service_level", "3d", 3),
    ],
)
def test_an_item_file_may_have_a_planners_titles(tmp_path, header, cell, days):
    terms = series_terms(with_file(tmp_path, f"{header}\n7,{cell},98\n"), "day", KEYS)
    assert terms.mean_lead_time.tolist() == [2, 2, days, 2]
    assert terms.service_level.tolist() == [0.95, 0.95, 0.98, 0.95]


def test_two_columns_for_one_term_are_a_question(tmp_path):
    with pytest.raises(ShelfcastError, match=r"Choose with --map items\.lead_time="):
        with_file(tmp_path, "item,Lead time (days),Lead time (weeks)\n7,14,2\n")
