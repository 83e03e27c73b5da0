"""What a file leaves open is asked at once, and not at all where earlier files have settled it."""

import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading import read_file
from tests.reading.small_files import read, sales, told, workbook, write


def test_all_open_questions_come_together_with_the_likeliest_answer_first(tmp_path):
    with pytest.raises(QuestionError) as raised:
        read(
            tmp_path,
            "date;item;qty|01/03/2024;Tea;1.250|02/03/2024;Tea;2.500|03/03/2024;Tea;1.125|04/03/2024;Tea;1.000",
        )
    likeliest = {question.answers[0].flag for question in raised.value.questions}
    assert {flag.split()[0] for flag in likeliest} == {"--date-order", "--decimal"}
    assert "--date-order dmy" in likeliest


def test_a_learnt_date_order_settles_only_what_a_file_leaves_open(tmp_path):
    habits = read(tmp_path, "date,qty|02/27/2024,1|02/28/2024,1").learnt
    unclear = read_file(write(tmp_path, "date,item,qty|03/01/2024,Tea,1|03/02/2024,Tea,2"), habits=habits)
    assert sales(unclear) == {"2024-03-01 Tea": 1, "2024-03-02 Tea": 2}
    assert "as in earlier files" in told(unclear)
    clear = read_file(write(tmp_path, "date,item,qty|12/03/2024,Tea,1|13/03/2024,Tea,2"), habits=habits)
    assert sales(clear) == {"2024-03-12 Tea": 1, "2024-03-13 Tea": 2}


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("item,W0,W1,W2|Tea,1,2,3", "2024-01-15"),
        ("item,d_1,d_2,d_3|Tea,1,2,3", "2024-01-03"),
        ("item,M1,M2,M3|Tea,1,2,3", "2024-03-01"),
        ("week,item,qty|1,Tea,1|2,Tea,2|3,Tea,3", "2024-01-15"),
    ],
)
def test_numbered_periods_are_dated_from_the_first(tmp_path, text, last):
    with pytest.raises(ShelfcastError, match="--first-period"):
        read(tmp_path, text)
    dated = sales(read(tmp_path, text, first_period="2024-01-01"))
    assert (dated["2024-01-01 Tea"], dated[f"{last} Tea"]) == (1, 3)


def test_a_later_file_goes_on_counting_but_does_not_start_again(tmp_path):
    habits = read(tmp_path, "item,d_1,d_2,d_3|Tea,1,2,3", first_period="2024-01-01").learnt
    assert sales(read_file(write(tmp_path, "item,d_4,d_5,d_6|Tea,4,5,6"), habits=habits))["2024-01-06 Tea"] == 6
    with pytest.raises(ShelfcastError, match="--first-period"):
        read_file(write(tmp_path, "item,d_1,d_2,d_3|Tea,7,8,9"), habits=habits)


def test_an_orders_number_is_not_the_item(tmp_path):
    rows = [f"#{1001 + at},2024-05-{13 + at},2,{'Tea' if at % 2 else 'Mug'}," for at in range(12)]
    file = read(tmp_path, "|".join(["Name,Created at,Lineitem quantity,Lineitem name,Lineitem sku", *rows]))
    assert set(file.rows["item"]) == {"Tea", "Mug"}


def test_a_year_may_have_a_word_beside_it(tmp_path):
    rows = [["", "Year 2023", "", "Year 2024", ""], ["Item", "Nov", "Dec", "Jan", "Feb"], ["Tea", 1, 2, 3, 4]]
    assert sales(read_file(workbook(tmp_path, Sales=rows)))["2024-02-01 Tea"] == 4


def test_a_year_past_the_limit_names_it(tmp_path):
    with pytest.raises(ShelfcastError, match="1800 to 2100"):
        read(tmp_path, "date,item,qty|2150-01-01,Tea,1|2150-02-01,Tea,2")


@pytest.mark.parametrize(
    ("titles", "others", "items", "priced"),
    [
        ("City,Thing", "Ely Bath York Hull Rye", "Tea Mug", False),
        ("Who,Thing", "Al Bo Cy Di Ed", "Tea Mug", True),
        ("Where,What", "France Italy Spain Peru Chad", "Tea Mug", False),
        ("Account,What", "Al Bo Cy Di Ed", "TE-1 MU-2", False),
    ],
)
def test_the_likeliest_item_is_not_the_column_with_most_values(tmp_path, titles, others, items, priced):
    rows = [
        f"2024-01-0{day},{other},{item},{day},{2 + at * priced}"
        for day in (1, 2)
        for other in others.split()
        for at, item in enumerate(items.split())
    ]
    with pytest.raises(QuestionError) as raised:
        read(tmp_path, "|".join([f"date,{titles},qty,price", *rows]))
    assert raised.value.answers[0].flag == f"--map item={titles.split(',')[1]}"
