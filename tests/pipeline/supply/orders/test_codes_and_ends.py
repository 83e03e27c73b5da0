"""Orders for an item that has a new code, or is discontinued."""

import polars as pl
import pytest

import shelfcast
from tests.pipeline.supply.orders.shop import CHEAP, only, planned, sales_of


@pytest.mark.parametrize(("unmet", "owed"), [("lost", 0), ("waits", 400)])
def test_a_discontinued_item_is_sold_off_and_never_ordered(unmet, owed):
    marks = pl.DataFrame({"item": ["tea", "mug"], "discontinued": "yes", "minimum": 50})
    items = [marks, pl.DataFrame({"item": ["mug"], "discontinued": "no"})]
    stock = {"item": ["tea", "mug"], "on_hand": 150, "backorders": owed}
    results = planned({"tea": 100, "mug": 100}, {"unmet": unmet}, items=items, stock=stock)
    assert results["orders"]["item"].to_list() == ["mug"]
    assert only(results, "stock_targets", item="tea")["reason"].endswith("The item is discontinued: no order.")
    assert results["alerts"].filter(kind="stock_out", item="tea").is_empty()
    course = results["stock_projection"].filter(item="tea")
    assert course["demand"].to_list() == pytest.approx([100] * 12)
    assert course["later_orders"].sum() == course["receipts"].sum() == 0
    assert course["closing_stock"][0] == pytest.approx(50 - owed)


def test_stock_orders_and_adjustments_under_an_old_code_are_the_items():
    more = pl.DataFrame({"line": "former", "item": ["leaf"], "period": "2022-01", "add": 30})
    results = shelfcast.forecast(
        sales_of({"tea": 100}),
        settings=CHEAP | {"same_items": {"leaf": "tea"}},
        stock=pl.DataFrame({"line": ["former", "shop"], "item": ["leaf", "tea"], "on_hand": [70, 15]}),
        open_orders=pl.DataFrame({"item": ["leaf"], "quantity": 20}),
        adjustments=[more, more],
    )
    row = only(results)
    assert (row["item"], row["position"]) == ("tea", 105)
    assert only(results, "demand_plan", level="item", step=1)["plan"] == pytest.approx(130)
