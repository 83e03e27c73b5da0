"""Fiscal periods as files spell them."""

from datetime import date

import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading import read_file
from shelfcast.reading.options import ReadOptions

RETAIL = {"calendar": "4-5-4", "year_start": "2024-02-04"}
ACROSS_THE_YEAR_END = [date(2023, 11, 26), date(2023, 12, 31), date(2024, 2, 4)]


def read(tmp_path, text, **options):
    path = tmp_path / "sales.csv"
    path.write_text(text.replace("|", "\n"))
    return read_file(path, ReadOptions(**options or RETAIL))


def long(*cells, title="Period"):
    return "|".join([f"{title},SKU,Qty", *(f"{cell},Tea,{10 + at}" for at, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (long("FY23 P11", "FY23 P12", "FY24 P1"), "FY24 P3"),
        (long("2023-P11", "2023-P12", "2024-P01"), "2024-P03"),
        (long("P11 FY2023", "P12 FY2023", "P1 FY2024"), "P3 FY2024"),
        (long("FY2023/24 Period 11", "FY2023/24 Period 12", "FY2024/25 Period 1"), "FY2024/25 Period 3"),
        (long("202311", "202312", "202401", title="Fiscal period"), "202403"),
        (long("2023-11", "2023-12", "2024-01"), "2024-03"),
        (long("Dec 2023", "Jan 2024", "Feb 2024"), "FY24 P3"),
        (long("Dec FY23", "Jan FY23", "Feb FY24"), "FY24 P3"),
        (long("2023-11-26", "2023-12-31", "2024-02-04", title="Date"), "FY24 P3"),
        (long("2023-12-30", "2024-02-03", "2024-03-02", title="Date"), "FY24 P3"),
        (long("2023,11", "2023,12", "2024,1", title="Fiscal year,Period"), "FY24 P3"),
        (long("FY23,P11", "FY23,P12", "FY24,P01", title="Year,Period"), "FY24 P3"),
        (long("2023,Dec", "2023,Jan", "2024,Feb", title="Fiscal year,Month"), "FY24 P3"),
        ("SKU,FY23 P11,FY23 P12,FY23,FY24 P1|Tea,10,11,21,12", "FY24 P3"),
        (",FY23,,FY24|SKU,P11,P12,P1|Tea,10,11,12", "FY24 P3"),
        (",FY23,,FY24|SKU,Dec,Jan,Feb|Tea,10,11,12", "FY24 P3"),
        ("SKU,Fiscal year,P1,P11,P12|Tea,2023,,10,11|Tea,2024,12,,", "FY2024 P3"),
        ("SKU,Fiscal year,Feb,Dec,Jan|Tea,2023,,10,11|Tea,2024,12,,", "FY24 P3"),
        ("SKU,Period,FY2023,FY2024|Tea,P1,,12|Tea,P11,10,|Tea,P12,11,", "FY24 P3"),
    ],
)
def test_periods_get_their_dates_and_keep_their_names(tmp_path, text, label):
    file = read(tmp_path, text)
    assert file.rows.filter(file.rows["quantity"] > 0).sort("quantity")["date"].to_list() == ACROSS_THE_YEAR_END
    assert file.grain == "period"
    assert (
        ReadOptions(**RETAIL).fiscal_named(file.learnt.get("period_names")).label("period", date(2024, 4, 7)) == label
    )


@pytest.mark.parametrize(
    ("cells", "options", "grain", "days"),
    [
        (["FY23 W52", "FY23 W53", "FY24 W1"], RETAIL, "week", ["2024-01-21", "2024-01-28", "2024-02-04"]),
        (["FY23 Q3", "FY23 Q4", "FY24 Q1"], RETAIL, "quarter", ["2023-07-30", "2023-10-29", "2024-02-04"]),
        (
            ["2023-12", "2023-13", "2024-01"],
            RETAIL | {"calendar": "13x4"},
            "four-week period",
            ["2023-12-03", "2023-12-31", "2024-02-04"],
        ),
        (
            ["FY24 P6", "FY24 P7", "FY24 P8"],
            {"calendar": "months", "year_start": "2023-07-01"},
            "month",
            ["2023-12-01", "2024-01-01", "2024-02-01"],
        ),
        (
            ["2023-12", "2024-01", "2024-02"],
            {"calendar": "months", "year_start": "2023-07-01"},
            "month",
            ["2023-12-01", "2024-01-01", "2024-02-01"],
        ),
    ],
)
def test_other_parts_of_a_fiscal_year(tmp_path, cells, options, grain, days):
    file = read(tmp_path, long(*cells), **options)
    assert (file.grain, list(map(str, file.rows["date"]))) == (grain, days)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long("FY23 P12", "FY23 P13", "FY24 P1"), "13x4"),
        (long("FY24 W51", "FY24 W52", "FY24 W53"), "FY24 W53"),
        (long("2024-02-04", "2024-03-03", "2024-03-31", title="Date"), "begins or ends on 2024-03-31"),
    ],
)
def test_periods_that_the_calendar_lacks_are_refused(tmp_path, text, message):
    with pytest.raises(ShelfcastError, match=message):
        read(tmp_path, text)
