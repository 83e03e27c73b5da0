import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from tests.reading.small_files import read, sales, told

ROWS = (
    "Report||date,item,qty|2024-01-01,A,1|soon,A,2|2024-01-02,A,few|,A,3|2024-01-02,,4|"
    "2024-01-02,A,1,5|2024-01-02,7|2024-01-03,A,6"
)


def test_bad_rows_fail_with_their_numbers_and_values(tmp_path):
    with pytest.raises(ShelfcastError) as refusal:
        read(tmp_path, ROWS)
    message = str(refusal.value)
    assert message.startswith("sales.csv: 6 rows cannot be read")
    for part in (
        "row 5: 'soon'",
        "row 6: 'few'",
        "row 7: it has no date",
        "row 8: it has no item",
        "row 9: it has more",
        "row 10: it has fewer",
        "--skip-bad-rows",
    ):
        assert part in message


def test_skipped_rows_are_kept(tmp_path):
    file = read(tmp_path, ROWS, skip_bad_rows=True)
    assert sales(file) == {"2024-01-01 A": 1, "2024-01-03 A": 6}
    assert file.rejected["row"].to_list() == [5, 6, 7, 8, 9, 10]
    assert file.rejected["values"][0] == "soon,A,2"
    assert "6 rows" in told(file)


def test_a_bad_cell_among_periods_costs_only_itself(tmp_path):
    file = read(tmp_path, "SKU,Jan-24,Feb-24|A,1,oops|B,3,4", skip_bad_rows=True)
    assert sales(file) == {"2024-01-01 A": 1, "2024-01-01 B": 3, "2024-02-01 B": 4}
    assert file.rejected["reason"].to_list() == ["'oops' in 'Feb-24' is not a number"]


@pytest.mark.parametrize("title", ["Month", ""])
def test_a_bad_first_row_is_not_taken_for_part_of_the_header(tmp_path, title):
    with pytest.raises(ShelfcastError, match="row 2: '2024-1x'"):
        read(tmp_path, f"{title},A,B|2024-1x,1,2|2024-02,3,4|2024-03,5,6|2024-04,7,8")


def test_skipping_every_row_is_a_refusal(tmp_path):
    with pytest.raises(ShelfcastError, match="row 2"):
        read(tmp_path, "date,item,qty|2024-01-01,A,few", skip_bad_rows=True)


def test_a_product_named_like_a_total_needs_its_date(tmp_path):
    with pytest.raises(ShelfcastError, match="row 3: it has no date"):
        read(tmp_path, "date,item,qty|2024-01-01,Colgate Total,1|,Colgate Total,2|2024-01-03,Colgate Total,4")


@pytest.mark.parametrize("later", ["C", 'C"', '"C, large"'])
def test_an_open_quote_swallows_no_rows(tmp_path, later):
    with pytest.raises(ShelfcastError, match="Row 3 has a quotation mark"):
        read(tmp_path, f'date,item,qty|2024-01-01,A,1|2024-01-02,"B,2|2024-01-03,A,3|2024-01-04,{later},4')


@pytest.mark.parametrize("rows", ['1,"gift|2024-01-03,A,3,ok', '1,"|2024-01-03,A,3,"', '1,"gift|2024-01-03,A,3,5"'])
def test_an_open_quote_in_the_last_column_swallows_no_rows(tmp_path, rows):
    with pytest.raises(ShelfcastError, match="Row 3 has a quotation mark"):
        read(tmp_path, f"date,item,qty,note|2024-01-01,A,1,|2024-01-02,B,{rows}")


@pytest.mark.parametrize(
    "text", ["Boot.|Sizes 38, 39, 40, 41", "Boot,tall|Sizes 38,39,40,41|", "Flat 2|1, Mill Rd, Ely, 4"]
)
@pytest.mark.parametrize("layout", ["{},{},{note},{}", "{},{},{},{note}", "{note},{},{},{}"])
def test_a_closed_quote_may_hold_lines_with_commas_and_digits(tmp_path, text, layout):
    rows = [("date", "item", "qty", "note"), ("2024-01-01", "A", 1, f'"{text}"'), ("2024-01-02", "A", 2, "plain")]
    file = read(tmp_path, "|".join(layout.format(*row[:3], note=row[3]) for row in rows))
    assert file.rows["quantity"].to_list() == [1, 2]


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    with pytest.raises(ShelfcastError) as refusal:
        read(tmp_path, "date,item,qty|2024-01-01,A,1|2024-01-02,A,\x1b[2Jx")
    assert "\x1b" not in str(refusal.value)
