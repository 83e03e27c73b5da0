"""Drivers on the command line and in the inbox."""

import polars as pl
import pytest

from shelfcast.pipeline.models import fitting
from tests.homes import MONTHS, NEXT, new_home, query, sales, saved, shelfcast

pytestmark = pytest.mark.slow
PROMOTED = [MONTHS[at] for at in (2, 5, 7, 11)]


def green(home):
    """The baseline's multiple in each of the next two months."""
    sql = """SELECT sum(quantity) / sum(quantity) FILTER (part = 'baseline') FROM forecast_parts
        WHERE item = 'Green' AND step <= 2 GROUP BY step ORDER BY step"""
    return [round(value) for (value,) in query(home, sql)]


def test_a_planner_tries_promotion_plans(tmp_path, monkeypatch):
    home, is_promoted = new_home(tmp_path / "home"), pl.col("date").is_in(PROMOTED) & (pl.col("line") == "Tea")
    history = sales().with_columns(quantity=pl.col("quantity") * (1 + 2 * is_promoted), Promo=is_promoted)
    planned = pl.DataFrame({"date": [NEXT], "line": "Tea", "item": "Green", "Promo": True})
    file = saved(pl.concat([history, planned], how="diagonal"), tmp_path / "sales.csv")
    assert "give --driver Promo" in shelfcast(home, "ingest", file)
    assert "The plan for 'Promo' ends on 2023-03-31" in shelfcast(home, "run", file, "--driver", "Promo")
    assert green(home) == [3, 1]
    explained = shelfcast(home, "explain", "Green")
    assert "Baseline and lift" in explained and "Effects of the drivers" in explained

    monkeypatch.setattr(fitting, "fit_origin", None)  # from here on, any fit fails
    plan = pl.DataFrame({"date": MONTHS[14:16], "item": "Green", "promo": [0, 1]})
    saved(plan, home / "inbox" / "drivers" / "plan.csv")
    shelfcast(home, "run")
    assert green(home) == [1, 3]

    assert "nothing was loaded" in shelfcast(
        home, "run", "--drivers", saved(plan.with_columns(open=7), tmp_path / "bad.csv"), fails=True
    )
    shelfcast(home, "withdraw", query(home, "SELECT max(load) FROM raw_drivers")[0][0])
    # A promotion that is deleted from a file goes when that file is loaded again.
    for rows in (plan.tail(1), plan.head(1)):
        shelfcast(home, "ingest", "--drivers", saved(rows, tmp_path / "plan.csv"))
    shelfcast(home, "run")
    assert green(home) == [1, 1]


def test_holidays_that_foretell_nothing_are_said_to_change_nothing(home):
    assert "The holidays do not change the forecast" in shelfcast(home, "run", "--holidays", "US")
