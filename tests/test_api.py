import re
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.demo_sales import demo_sales
from shelfcast.pipeline.stages import TABLES
from tests.report.homes import SETTINGS, warehouse_of

QUICK = {"backtest": {"origins": 3}}
SALES = demo_sales().filter(pl.col("line").is_in(["Garden", "Spare parts"]))


def forecast(sales=SALES, **arguments):
    return shelfcast.forecast(sales, **{"horizon": 2, "settings": QUICK} | arguments)


def test_every_table_comes_back_in_the_kind_of_frame_given():
    in_polars, in_pandas = forecast(), forecast(SALES.to_pandas())
    assert list(in_polars) == list(TABLES)
    for name, table in TABLES.items():
        assert in_polars[name].columns == list(table.columns)
        pd.testing.assert_frame_equal(in_pandas[name], in_polars[name].to_pandas())
    assert_frame_equal(forecast(SALES.lazy())["forecast"], in_polars["forecast"])


def test_the_tables_are_those_of_a_warehouse(tmp_path):
    results = shelfcast.forecast(SALES, settings=SETTINGS)
    with warehouse_of(tmp_path, {"sales": SALES}) as connection:
        for name, table in results.items():
            assert_frame_equal(connection.table(name).pl(), table, check_row_order=False)


@pytest.mark.parametrize(
    "day", ["2025-06-17", "2025-06", date(2025, 6, 1), datetime(2025, 6, 30, 12), pd.Timestamp("2025-06-02")]
)
def test_as_of_names_the_period_that_holds_it(day):
    results = forecast(as_of=day)
    assert (results.origin, results.grain) == (date(2025, 6, 1), "month")


def test_sales_after_as_of_are_not_seen():
    known = SALES.filter(pl.col("date") <= date(2025, 6, 1))
    assert_frame_equal(forecast(as_of="2025-06-01")["forecast"], forecast(known)["forecast"])


def test_arguments_override_settings_and_leave_the_rest():
    settings = QUICK | {"horizon": 5, "stock": {"lead_time": 3, "service_level": 60}}
    overridden = forecast(settings=settings, service_level=99)
    assert overridden["forecast"]["step"].max() == 2
    assert_frame_equal(overridden["safety_stock"], forecast(lead_time=3, service_level=0.99)["safety_stock"])


def test_columns_and_grain_can_be_given():
    results = forecast(SALES.rename({"item": "Thing"}), columns={"item": "Thing"}, grain="quarter")
    assert (results.origin, results.grain) == (date(2025, 10, 1), "quarter")
    assert "Secateurs" in results["forecast"]["item"]


def test_notes_tell_of_a_period_left_out():
    results = forecast(SALES.filter(pl.col("date") < date(2025, 12, 1)), grain="quarter")
    assert results.origin == date(2025, 7, 1)
    assert any("left out" in note for note in results.notes)


def test_changing_a_table_does_not_change_the_results():
    results = forecast()
    results["forecast"].drop_in_place("forecast")
    assert "forecast" in results["forecast"]


def test_an_unknown_table_lists_the_known_ones():
    with pytest.raises(KeyError, match="strategy"):
        forecast()["verdicts"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sales": "sales.csv"}, "pandas or polars frame, not str"),
        ({"sales": SALES.drop("quantity")}, "quantity"),
        ({"sales": SALES.clear()}, "no (sales|rows)"),
        ({"horizon": 0}, "horizon cannot be 0"),
        ({"as_of": "June"}, "as_of cannot be 'June'"),
        ({"as_of": "2030-01-01"}, "run from 2021-01-01 to 2025-12-01"),
        ({"as_of": "2020-12-31"}, "run from 2021-01-01 to 2025-12-01"),
        ({"service_level": 150}, "service_level cannot be 150"),
        ({"settings": "shelfcast.toml"}, "must be a dict"),
        ({"settings": {"horizn": 3}}, "horizn is not a setting"),
        ({"settings": {"models": ["hollt"]}}, "Did you mean 'holt'"),
    ],
)
def test_bad_input_is_explained_at_the_call(arguments, message):
    with pytest.raises(shelfcast.ShelfcastError, match=message):
        forecast(**arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "unwanted"),
    [("import shelfcast", {"numpy", "polars", "pydantic"}), ("from shelfcast import forecast", {"dagster", "duckdb"})],
)
def test_imports_stay_light(code, unwanted):
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert not unwanted & set(loaded.split())


def test_the_documented_examples_run(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    SALES.write_csv("sales.csv")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert "horizon cannot be 0" in capsys.readouterr().out
    assert {file.stem for file in tmp_path.glob("*.parquet")} == set(TABLES)


def test_a_frame_is_filtered_joined_and_doubted_as_a_file_is():
    months = pl.date_range(date(2023, 1, 1), date(2023, 8, 1), "1mo", eager=True)
    codes = ["Old"] * 4 + ["New"] * 4
    east = pl.DataFrame({"date": months, "item": codes, "store": "East", "qty": 40, "status": "Paid"})
    west = east.with_columns(store=pl.lit("West"), status=pl.Series(["Paid"] * 7 + ["Cancelled"]))
    notes = "\n".join(shelfcast.forecast(pl.concat([east, west]), settings={"same_items": {"Old": "New"}}).notes)
    assert "'Cancelled'" in notes
    assert "'West' has no sales after 2023-07-01" in notes
    results = shelfcast.forecast(east, horizon=1, settings={"same_items": {"Old": "New"}})
    assert set(results["forecast"]["item"].drop_nulls()) == {"New"}
