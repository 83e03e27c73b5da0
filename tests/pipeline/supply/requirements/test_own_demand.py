from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import CHEAP


class Shop:
    """Steady monthly sales up to March 2022, by `item` or `item@location`."""

    def __init__(self, levels, **files):
        items, locations = zip(*((*name.split("@"), None)[:2] for name in levels), strict=True)
        panel = panel_of(np.outer(list(levels.values()), np.ones(27)), items=items, locations=locations)
        given, self.notes = given_in_memory(
            Config(**CHEAP), panel, {kind: pl.DataFrame(each, strict=False) for kind, each in files.items()}
        )
        self.study = Evaluation(panel, given.settings, given.sources(panel.calendar))
        self.demand, keys = self.study["own_demand"], self.study["plan"].keys
        self.names = ["@".join(filter(None, row)) for row in keys.select("item", "location").rows()]

    def ahead(self, field, name):
        return pytest.approx(getattr(self.demand, field)[self.names.index(name), :3].tolist(), abs=1e-3)

    def firm(self, name):
        rows = self.demand.firm.filter(series=self.names.index(name))
        return [(f"{due:%m-%d}", round(quantity, 3)) for due, quantity in rows.select("due", "quantity").rows()]


def orders(*rows, **columns):
    item, quantity, due = zip(*rows, strict=True)
    return {"item": item, "quantity": quantity, "due": [date.fromisoformat(f"2022-{day}") for day in due]} | columns


def kits(*rows):
    return dict(zip(("kit", "item", "quantity"), zip(*rows, strict=True), strict=True))


def test_without_the_files_the_open_demand_is_the_plan():
    shop = Shop({"tea": 100}, stock={"item": "tea", "on_hand": 5, "backorders": 9})
    assert shop.demand.open is shop.study["plan"].plan and shop.demand.firm.is_empty()
    assert shop.study.frame("requirements")["total"].to_list() == pytest.approx(shop.demand.open[0, :12].tolist())


def test_an_order_uses_up_its_periods_plan_unless_it_is_extra():
    listed = orders(("tea", 30, "04-10"), ("tea", 250, "05-20"), ("tea", 40, "06-05"), extra=[None, "no", "yes"])
    shop = Shop({"tea": 100}, customer_orders=listed)
    assert shop.ahead("open", "tea") == [70, 0, 100] and shop.ahead("customer_orders", "tea") == [0, 150, 40]
    assert shop.firm("tea") == [("04-10", 30), ("05-20", 250), ("06-05", 40)]
    assert shop.study.frame("requirements")["total"][:4].to_list() == pytest.approx([100, 250, 140, 100])


@pytest.mark.parametrize(("quantity", "rest", "added"), [(30, 20, 0), (80, 0, 30)])
def test_an_order_uses_up_only_what_is_left_after_the_count(quantity, rest, added):
    stock = {"item": "tea", "on_hand": 0, "date": date(2022, 4, 16)}
    shop = Shop({"tea": 100}, customer_orders=orders(("tea", quantity, "04-20")), stock=stock)
    assert shop.ahead("open", "tea") == [2 * rest, 100, 100] and shop.ahead("customer_orders", "tea") == [added, 0, 0]


def test_an_overdue_order_is_needed_at_once_and_uses_no_later_plan():
    shop = Shop({"tea": 100}, customer_orders=orders(("tea", 30, "03-10")))
    assert shop.firm("tea") == [("04-01", 30)] and shop.ahead("open", "tea") == [100, 100, 100]
    assert any("Overdue" in note for note in shop.notes)


def test_what_the_stock_has_committed_counts_once():
    listed = orders(("tea", 30, "04-10"), ("tea", 50, "05-20"))
    shop = Shop({"tea": 100}, customer_orders=listed, stock={"item": "tea", "on_hand": 90, "committed": 40})
    assert shop.firm("tea") == [("05-20", 40)] and shop.ahead("open", "tea") == [70, 50, 100]


def test_an_order_without_a_known_location_is_split_among_the_stocks():
    listed = orders(("tea", 40, "04-10"), ("tea", 8, "05-10"), location=[None, "Yrok"])
    stock = {"item": "tea", "location": ["Hull", "York"], "on_hand": 0}
    shop = Shop({"tea@Hull": 30, "tea@Rye": 500, "tea@York": 90}, customer_orders=listed, stock=stock)
    assert [shop.firm(name) for name in shop.names] == [
        [("04-10", 10), ("05-10", 2)],
        [],
        [("04-10", 30), ("05-10", 6)],
    ]
    assert any("No location is named 'Yrok'" in note for note in shop.notes)


@pytest.mark.parametrize("place", ["Hull", "Depot"])
def test_an_order_without_a_location_counts_once_wherever_it_is_committed(place):
    places = ["Depot", "Hull", "York"]
    shop = Shop(
        {"tea@Hull": 30, "tea@York": 90},
        locations={"location": places, "source": [None, "Depot", "Depot"]},
        stock={"item": "tea", "location": places, "on_hand": 50, "committed": [32 * (at == place) for at in places]},
        customer_orders=orders(("tea", 40, "04-10")),
    )
    assert (shop.firm("tea@Hull"), shop.firm("tea@York")) == ([("04-10", 2)], [("04-10", 6)])
    assert shop.demand.firm.height == 2


def test_an_item_that_only_an_order_names_gets_a_series_if_another_file_knows_it():
    shop = Shop(
        {"tea": 100},
        customer_orders=orders(("urn", 4, "04-10"), ("pot", 5, "04-10"), ("typo", 6, "04-10")),
        stock={"item": ["tea", "urn"], "on_hand": 0},
        items={"item": "pot", "supplier": "Acme"},
    )
    assert {name: shop.firm(name) for name in shop.names} == {"pot": [("04-10", 5)], "tea": [], "urn": [("04-10", 4)]}
    assert not shop.demand.open[[0, 2]].any()
    assert any("know 'typo', so these do not count: 1 row, with 6 units" in note for note in shop.notes)


def test_kits_in_kits_need_their_parts_wherever_they_sell():
    shop = Shop(
        {"hamper@Hull": 10, "hamper@York": 20, "tea@York": 500},
        kits=kits(("hamper", "set", 2), ("hamper", "tea", 1), ("set", "cup", 4), ("set", "tea", 0.5)),
        customer_orders=orders(("hamper", 15, "05-10"), location="Hull"),
        items={"line": "china", "item": "cup", "supplier": "Acme"},
    )
    assert [name for name, is_kit in zip(shop.names, shop.demand.is_kit, strict=True) if not is_kit] == [
        *("cup@Hull", "cup@York", "tea@Hull", "tea@York")
    ]
    assert shop.ahead("open", "cup@Hull") == [80, 0, 80] and shop.firm("cup@Hull") == [("05-10", 120)]
    assert shop.ahead("kits", "cup@Hull") == [80, 120, 80] and shop.ahead("open", "tea@York") == [540, 540, 540]
    errors = zip(shop.names, shop.demand.errs_as, shop.demand.errs_times, strict=True)
    errors = {name: (shop.names[row], times) for name, row, times in errors}
    assert (errors["cup@York"], errors["tea@York"]) == (("hamper@York", 8), ("tea@York", 1))
    assert not any("launches" in note or "Nothing in the sales" in note for note in shop.notes)


def test_a_part_takes_its_own_suppliers_terms_and_counts_its_kits_demand():
    items = {"item": ["set", "cup", None, None], "supplier": ["A", "B"] * 2, "lead_time": [None, None, 1, 3]}
    shop = Shop({"set": 100}, kits=kits(("set", "cup", 2)), items=items)
    assert shop.study.frame("safety_stock").select("lead_time", "lead_time_demand").row(0) == pytest.approx((3, 600))
    assert shop.study.frame("abc_classes")["units"].to_list() == [2400, 1200]


def test_a_kits_own_stock_serves_its_earliest_demand():
    shop = Shop(
        {"set": 100},
        kits=kits(("set", "cup", 2)),
        stock={"item": ["set", "cup"], "on_hand": [90, 0], "date": date(2022, 4, 16)},
        customer_orders=orders(("set", 60, "05-10"), extra=True),
    )
    assert shop.ahead("open", "cup") == [0, 200, 200] and shop.firm("cup") == [("05-10", 40)]
    assert shop.ahead("kits", "cup") == [100, 240, 200]


def test_a_central_stock_of_a_kit_is_shared_once():
    shop = Shop({"set@Hull": 25, "set@York": 75}, kits=kits(("set", "cup", 2)), stock={"item": "set", "on_hand": 140})
    assert shop.ahead("open", "cup@Hull") == [0, 30, 50] and shop.ahead("open", "cup@York") == [0, 90, 150]


def test_a_kits_backorders_need_parts_at_once():
    stock = {"item": ["set", "cup"], "on_hand": [5, 0], "backorders": [30, 0]}
    shop = Shop({"set": 100}, kits=kits(("set", "cup", 2)), stock=stock, customer_orders=orders(("set", 10, "04-20")))
    assert shop.firm("cup") == [("04-01", 30), ("04-20", 20)] and shop.ahead("kits", "cup") == [230, 200, 200]
