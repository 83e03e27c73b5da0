"""One alert for each cause, with an id that lasts, and dismissals of it."""

import polars as pl
import pytest

import shelfcast
from shelfcast.pipeline.alerts.finding import cause_of
from shelfcast.pipeline.alerts.ids import alert_id
from shelfcast.pipeline.core.errors import ShelfcastError
from tests.pipeline.supply.orders.shop import CHEAP, only, planned, sales_of

STORES = [f"store {at}" for at in range(8)]


def late(*dues, on_hand=150):
    items = list("abcd")[: len(dues)]
    return planned(
        dict.fromkeys("abcd", 100),
        items={"item": list("abcd"), "supplier": "Acme", "unit_cost": 2},
        stock={"item": list("abcd"), "on_hand": [on_hand, 150, 150, 150]},
        open_orders={"item": items, "quantity": 40, "due": list(dues)},
    )


def heap(on_hand=2000, day="2022-01-01", **files):
    return planned(stock={"item": "tea", "on_hand": on_hand, "date": day}, **files)


def test_an_id_is_the_same_in_every_release():
    assert (
        alert_id(pl.select(cause_of("shop", "tea", "excess_stock")).item())
        == only(heap(), "alerts")["id"]
        == "A-RZJ35D3X"
    )


def test_a_late_supplier_is_one_alert_with_the_stock_outs_that_it_causes():
    results = late("2021-12-01", "2021-12-10", "2021-12-20", on_hand=0)
    row = only(results, "alerts")
    assert (row["kind"], row["supplier"], row["item"], row["parts"]) == ("overdue_order", "Acme", None, 4)
    assert (row["units"], row["value"]) == (120, 240)
    assert (
        row["message"].startswith("Acme is late for 3 stocks: a, b, c. ") and "will be short before" in row["message"]
    )
    assert results["alert_parts"]["id"].to_list() == [row["id"]] * 4


def test_only_a_newly_overdue_order_changes_the_suppliers_id():
    first, rest, more = (
        only(late(*dues), "alerts")["id"]
        for dues in (["2021-12-01", "2021-12-10"], ["2021-12-10"], ["2021-12-10", "2021-12-20"])
    )
    assert first == rest != more


@pytest.mark.parametrize(("recent", "ended"), [(0, None), (100, "yes")])
def test_an_item_that_is_delisted_in_eight_stores_is_one_alert(recent, ended):
    levels = {("old", store): [100] * 33 + [recent] * 3 for store in STORES} | {("tea", store): 100 for store in STORES}
    stock = pl.DataFrame(
        [(*key, 2000 if key[0] == "old" else 150) for key in levels], ["item", "location", "on_hand"], orient="row"
    )
    items = pl.DataFrame({"item": "old", "discontinued": ended}) if ended else None
    results = shelfcast.forecast(
        sales_of(levels, periods=36), stock=stock, items=items, settings={"backtest": {"origins": 4}}
    )
    row = only(results, "alerts")
    assert (row["item"], row["location"]) == ("old", None)
    assert row["message"].startswith("At 8 locations: store 0, store 1, store 2 and 5 more.")
    assert set(results["alert_parts"]["location"]) == set(STORES)


def test_money_decides_what_gets_an_alert_and_not_the_share_of_the_demand():
    def found(**alerts):
        stock = pl.DataFrame({"item": ["dear", "cheap"], "on_hand": [9880, 8]})
        items = pl.DataFrame({"item": ["dear", "cheap"], "unit_cost": [100, 5]})
        sales = sales_of({"dear": 10_000, "cheap": 10})
        results = shelfcast.forecast(sales, stock=stock, items=items, settings=CHEAP | {"alerts": alerts})
        return results["alerts"].select("item", pl.col("value").round()).rows()

    assert found() == [("dear", 12_000)]
    assert found(floor=0) == [("dear", 12_000), ("cheap", 10)] and found(floor=15_000) == []


def test_a_cap_that_starves_a_later_peak_gets_an_alert():
    peak = {"item": "tea", "period": "2022-06-01", "set": 1000}
    results = planned(stock={"item": "tea", "on_hand": 150}, items={"item": "tea", "maximum": 300}, adjustments=peak)
    assert only(results, "alerts", kind="stock_out")["units"] == pytest.approx(700)


@pytest.mark.parametrize("levels", [{"tea": 310}, {("tea", "York"): 310, ("tea", "Hull"): 10}])
def test_no_one_is_told_to_cancel_an_order_and_to_bring_it_forward(levels):
    places = {"location": ["York", "Hull"], "on_hand": [100, 900]} if len(levels) > 1 else {"on_hand": 100}
    due = {"item": "tea", "quantity": 5000 if len(levels) == 1 else 600, "due": "2022-02-20"}
    results = planned(levels, stock={"item": "tea"} | places, open_orders=due)
    assert "Bring forward" in only(results, "alerts", kind="stock_out")["message"]
    advice = "Send what you can to York" if len(levels) > 1 else "ask for a smaller and earlier delivery"
    excess = only(results, "alerts", kind="excess_stock")["message"]
    assert advice in excess and "Cancel" not in excess


def test_a_new_one_off_is_news_and_an_old_one_is_not():
    steady = [100, 104, 97] * 12
    sales = sales_of({"tea": [*steady[:32], 1000, 100, 2000, 100], "other": steady}, periods=36)
    months = ("2022-09", "2022-10", "2022-12")
    runs = (shelfcast.forecast(sales, as_of=month, settings={"backtest": {"origins": 4}}) for month in months)
    first, same, new = (only(run, "alerts", kind="one_off")["id"] for run in runs)
    assert first == same != new


@pytest.mark.parametrize(
    ("on_hand", "day", "state"),
    [
        (3100, "2022-01-20", "dismissed"),
        (3300, "2022-01-01", "worse"),
        (2000, "2022-01-21", "ended"),
        (150, "2022-01-01", "gone"),
    ],
)
def test_a_dismissal_holds_until_it_is_much_worse_or_the_data_pass_its_day(on_hand, day, state):
    dismissed = heap()["alerts"].with_columns(until=pl.lit("2022-01-20"), author=pl.lit("Ann"))
    results = heap(on_hand, day, dismissals=dismissed)
    assert results["dismissals"].select("id", "state", "author").rows() == [(dismissed["id"][0], state, "Ann")]
    assert results["alerts"]["rank"].to_list() == [1] * (state in ("worse", "ended"))


def test_a_dismissed_silence_does_not_come_back_merely_by_lasting():
    sales, quick = sales_of({"tea": [100] * 33 + [0] * 3, "other": 100}, periods=36), {"backtest": {"origins": 4}}
    first = shelfcast.forecast(sales, as_of="2022-10", settings=quick)["alerts"].filter(kind="likely_stock_out")
    assert only(shelfcast.forecast(sales, settings=quick, dismissals=first), "dismissals")["state"] == "dismissed"


def test_a_bare_id_dismisses_with_a_warning_and_a_later_row_undoes_it():
    bare = pl.DataFrame({"id": only(heap(), "alerts")["id"].lower(), "reason": None})
    results = heap(9000, dismissals=bare)
    assert results["alerts"].is_empty() and any("With no severity" in note for note in results.notes)
    assert heap(dismissals=[bare, bare.with_columns(undo=pl.lit("yes"))])["alerts"].height == 1
    with pytest.raises(ShelfcastError, match="'tea' is not an alert's id"):
        heap(dismissals={"id": "tea"})
