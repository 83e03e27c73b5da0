from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.plausibility import dated_ahead, doubts
from tests.pipeline.history.small_rows import every, months

LAST, TODAY = date(2023, 12, 1), date(2024, 1, 2)
IS_LAST, QUANTITY = pl.col("date") == LAST, pl.col("quantity")


def catalogue(seed=0, mean=30, dates=None):
    keys = [(f"L{item % 4}", f"I{item}", store) for item in range(40) for store in ("East", "North", "West")]
    rows = pl.DataFrame(keys, schema=["line", "item", "location"], orient="row")
    rows = rows.join(pl.DataFrame({"date": dates or months(24)}), how="cross")
    return rows.with_columns(quantity=np.random.default_rng(seed).poisson(mean, rows.height).astype(float))


def doubted(rows, today=TODAY):
    return "\n".join(doubts(build_panel(rows)[0], today))


def times(factor, *conditions):
    return catalogue().with_columns(quantity=pl.when(*conditions).then(QUANTITY * factor).otherwise(QUANTITY))


@pytest.mark.parametrize("mean", [0.05, 1, 30])
def test_ordinary_sales_raise_no_doubt(mean):
    assert [doubted(catalogue(seed, mean)) for seed in range(5)] == [""] * 5


@pytest.mark.parametrize(
    ("factor", "part", "said"),
    [
        (0, pl.col("location") == "West", "the location 'West' has no sales after 2023-11-01"),
        (0.3, pl.col("location") == "West", "the location 'West' sold"),
        (2, pl.col("location") == "West", "the location 'West' sold"),
        (0, pl.col("line") == "L2", "the line 'L2' has no sales"),
        (2, True, "all items sold"),
        (0, pl.col("item").is_in([f"I{item}" for item in range(6)]), "18 series that sold steadily"),
        (9999, (pl.col("item") == "I7") & (pl.col("location") == "East"), "of 'I7' on 2023-12-01"),
    ],
)
def test_a_part_that_is_missing_doubled_or_mistyped_is_named(factor, part, said):
    assert said in doubted(times(factor, IS_LAST, part))


def test_a_season_and_a_closed_weekday_are_usual():
    december = pl.col("date").dt.month() == 12
    assert doubted(times(0, december, pl.col("line") == "L2")) == doubted(times(3, december)) == ""
    days = catalogue(dates=every("2023-11-01", "2023-12-31"))
    assert doubted(days.filter((pl.col("date").dt.weekday() < 7) | (pl.col("location") != "West"))) == ""


def test_a_period_that_has_not_ended_is_told_with_the_way_round_it():
    assert "has not ended" in doubted(catalogue(), date(2023, 12, 20))
    assert "--as-of 2023-08-01" in doubted(catalogue(), date(2023, 9, 20))


def test_a_week_that_is_named_by_its_last_day_has_ended_the_day_after():
    weeks = catalogue(dates=every("2023-10-01", "2023-12-31", 7))
    assert doubted(weeks, date(2024, 1, 1)) == ""
    assert "has not ended" in doubted(weeks, date(2023, 12, 29))


def test_sales_after_today_are_told_with_their_units():
    assert f"{catalogue().filter(IS_LAST)['quantity'].sum():,.0f} units" in dated_ahead(catalogue(), date(2023, 11, 20))
    assert dated_ahead(catalogue(), LAST) is None
