from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.homes import new_home, query, saved, shelfcast

SERIES = [
    ("Tea", "[b]Green", "North"),
    ("Tea", "[b]Green", "South"),
    ("Tea", "Gift", "North"),
    ("Cups", "Gift", "North"),
]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("explain"), np.random.default_rng(0)
    rows = [
        (date(2022 + month // 12, month % 12 + 1, 1), *keys, random.poisson(500))
        for keys in SERIES
        for month in range(8 if keys[0] == "Cups" else 20)
    ]
    sales = pl.DataFrame(rows, schema=["date", "line", "item", "location", "quantity"], orient="row")
    home = new_home(folder / "home")
    shelfcast(home, "run", saved(sales, folder / "sales.csv"))
    return home


def test_it_prints_the_weights_and_recent_errors(home):
    lines = [line.split() for line in shelfcast(home, "explain", "[b]Green", "--location", "South").splitlines()]
    assert ["[b]Green", "at", "South,", "in", "Tea:"] in [line[:5] for line in lines]
    weights = query(home, "SELECT method, weight FROM forecast_weights WHERE location = 'South'")
    errors = query(home, "SELECT period, forecast, actual FROM recent_errors WHERE location = 'South'")
    assert len(weights) > 3 and len(errors) == 3
    for method, weight in weights:
        assert [method, f"{weight:.1%}"] in [line[:2] for line in lines]
    for period, forecast, actual in errors:
        assert [str(period), "1", f"{forecast:.0f}", f"{actual:.0f}"] in [line[:4] for line in lines]


def test_an_item_under_two_lines_is_shown_for_each_unless_one_is_named(home):
    both, one = shelfcast(home, "explain", "Gift"), shelfcast(home, "explain", "Gift", "--line", "Cups")
    assert "Gift, in Tea" in both and "Gift, in Cups" in both
    assert "Gift, in Tea" not in one and "stopped selling" in one


def test_a_line_can_be_explained(home):
    assert "The line Tea" in shelfcast(home, "explain", "Tea")


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["gift"], "Did you mean 'Gift'?"),
        (["Gift", "--line", "Pots"], "Choose from: 'Cups', 'Tea'."),
        (["Gift", "--location", "South"], "Choose from: 'North'."),
    ],
)
def test_an_unknown_name_gets_a_remedy(home, arguments, remedy):
    assert remedy in shelfcast(home, "explain", *arguments, fails=True)
