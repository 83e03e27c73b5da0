import pytest

from tests.pipeline.supply.orders.shop import planned

LEVELS = {"tea": 100, "rice": 900, "slow": [0, 0, 1] * 8, "ice": ([10] * 6 + [300] + [10] * 5) * 2}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"item": "tea", "set": 1100}, "comes to 11 times the usual sales of 100"),
        ({"item": "tea", "add": 900}, "comes to 10 times"),
        ({"item": "tea", "percent": 1500}, "comes to 16 times"),
        ({"item": "tea", "add": -500}, "takes away 5 times"),
        ({"item": "rice", "set": 90}, "usual sales of 900 are 10 times that"),
        ({"line": "shop", "set": 10346}, "comes to 10 times"),
        ({"item": "tea", "period": "2022", "set": 12000}, "10 times the usual sales of 1,200"),
        ({"item": "new", "set": 9000}, "any other series"),
        ({"item": "tea", "set": 300}, None),
        ({"item": "tea", "period": "2022", "set": 1500}, None),
        ({"item": "rice", "set": 0}, None),
        ({"item": "rice", "percent": -90}, None),
        ({"item": "slow", "set": 12}, None),
        ({"item": "ice", "set": 450}, None),
        ({"item": "new", "set": 500}, None),
    ],
)
def test_an_amount_far_from_the_sales_gets_a_warning(row, words):
    items = {"item": "new", "like": "tea", "launch": "2022-01-01"}
    notes = planned(LEVELS, items=items, adjustments={"period": "2022-02"} | row).notes
    assert [words in note for note in notes if "--withdraw" in note] == [True] * bool(words)
