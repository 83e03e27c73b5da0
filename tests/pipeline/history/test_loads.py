from dataclasses import replace

import polars as pl
import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.decisions import Load
from tests.pipeline.history.small_rows import Loaded, every, months, rows_of

HISTORY = Load(1, "history", pl.concat([rows_of(months(3)), rows_of(months(3), 5, item="Black")]), "month")


def sales(*loads, grain=None):
    merged = Loaded(loads)
    panel, _ = build_panel(merged.rows, merged.grain, grain)
    return dict(zip(panel.keys["item"], panel.sales.tolist(), strict=True))


def test_a_later_load_replaces_its_own_series_and_months_whatever_their_day():
    later = Load(2, "later", rows_of(months(4, day=28)[1:], [1, 8, 9]), "month")
    assert sales(HISTORY, later) == {"Black": [5, 5, 5, 0], "Green": [1, 1, 8, 9]}
    assert Loaded([HISTORY, later]).outcomes[2].changed == 1


def test_transactions_replace_days_not_months():
    days = Load(1, "days", rows_of(every("2024-01-01", "2024-01-31")), "day")
    fix = Load(2, "fix", rows_of(["2024-01-10", "2024-01-10"], [3, 4]), None)
    assert sales(days, fix, grain="month") == {"Green": [37]}


def test_files_of_format_1_given_together_may_add_up_and_replace_as_one():
    shops = [Load(number, "shop", rows_of(months(2), number), "month", "add", 1, None) for number in (2, 3)]
    assert sales(replace(HISTORY, stated=None), *shops)["Green"] == [5, 5, 1]


def test_only_different_values_conflict():
    first = replace(HISTORY, batch=1, stated="default")
    same, other = (replace(first, id=2, name="other", rows=rows_of(months(2), value)) for value in (1, 2))
    assert Loaded([first, same]).outcomes[2].question is None
    assert "differ in 2 values" in str(Loaded([first, other]).outcomes[2].question)


def test_a_file_with_no_lines_takes_them_from_the_others():
    later = Load(2, "later", rows_of(["2022-04-01"], 9, line="All items"), None)
    assert sales(HISTORY, later)["Green"] == [1, 1, 1, 9]
    assert sales(*(replace(load, stated=None) for load in (HISTORY, later)))["Green"] == [1, 1, 1, 9]


@pytest.mark.parametrize(
    ("rows", "grain", "message"),
    [
        (rows_of(every("2022-04-01", "2022-04-09")), "day", "One history has one grain"),
        (rows_of(months(3), location="North"), "month", "has locations"),
        (rows_of(["2202-04-01"]), None, "2202-04-01"),
    ],
)
def test_loads_that_do_not_fit_are_refused(rows, grain, message):
    with pytest.raises(ShelfcastError, match=message):
        Loaded([HISTORY, Load(2, "later", rows, grain)])
