"""An approved order counts once, never twice and never not at all, whatever files follow it."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.supply.orders.locating import stock_points
from shelfcast.pipeline.supply.orders.on_order import by_point
from shelfcast.sources.kinds.kind import PlannerFile
from shelfcast.sources.kinds.purchase_orders import SCHEMA
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import CHEAP

ITEMS, STORES, DAILY = ("tea", "jam"), ("A", "B"), 3
FIRST = date(2022, 1, 1)
HABITS = ("our references", "their references", "no references", "on order in the count", "counts alone")


@pytest.fixture(scope="module")
def study():
    return study_of(item=pl.Series(ITEMS))


@pytest.fixture(scope="module")
def stores():
    return study_of(item=pl.lit("tea"), location=pl.Series(STORES))


def study_of(**keys):
    panel = panel_of(np.full((2, 24), DAILY * 30.4))
    panel = type(panel)(**vars(panel) | {"keys": panel.keys.with_columns(**keys)})
    evaluation = Evaluation(panel, Settings(**CHEAP), {})
    return panel, evaluation["tree"], evaluation["plan"]


@dataclass
class Order:
    reference: str
    item: str
    left: float
    due: date
    is_entered: bool = False
    """In the company's own system, which may lag."""
    location: str | None = None
    source: str | None = None
    has_left: bool = False


class Business:
    """What really happens, beside what Shelfcast is told."""

    def __init__(self, study, habit):
        (self.panel, self.tree, self.plan), self.habit = study, habit
        self.day, self.orders, self.given = FIRST, [], None
        self.on_hand, self.sold = dict.fromkeys(ITEMS, 5000.0), dict.fromkeys(ITEMS, 0.0)
        self.load_files()

    @property
    def open(self):
        return [order for order in self.orders if order.left]

    def give(self, **files):
        self.given, self.notes = given_in_memory(Config(), self.panel, files, before=self.given)

    def decide(self, action, order, **more):
        row = {"action": action, "reference": order.reference, "position": 1, "item": order.item, "decision": "-"}
        self.give(purchase_orders=PlannerFile("purchase_orders", action, pl.DataFrame([row | more], SCHEMA)))

    def approve(self, item, quantity, days=20):
        self.orders.append(order := Order(f"PO-{len(self.orders) + 1:06d}", item, quantity, self.day + timedelta(days)))
        self.decide("approve", order, quantity=quantity, proposed=quantity, order_date=self.day, due=order.due)
        return order

    def cancel(self, order):
        self.decide("cancel", order)
        order.left = 0.0

    def deliver(self, order, quantity, is_told):
        order.left, self.on_hand[order.item] = order.left - quantity, self.on_hand[order.item] + quantity
        if is_told:
            self.decide("receive", order, quantity=quantity)

    def wait(self, days):
        self.day += timedelta(days)
        for item in ITEMS:
            self.on_hand[item], self.sold[item] = self.on_hand[item] - DAILY * days, self.sold[item] + DAILY * days

    def load_files(self):
        entered, self.sold = [order for order in self.open if order.is_entered], dict.fromkeys(ITEMS, 0.0)
        files = {"stock": pl.DataFrame({"item": ITEMS, "on_hand": self.on_hand.values(), "date": self.day})}
        if self.habit == "on order in the count":
            on_order = [sum(order.left for order in entered if order.item == item) + 0.0 for item in ITEMS]
            files["stock"] = files["stock"].with_columns(on_order=pl.Series(on_order))
        elif self.habit != "counts alone":
            prefix = {"our references": "PO-", "their references": "45-", "no references": None}[self.habit]
            rows = [(each.item, each.left, each.due, prefix and prefix + each.reference[3:]) for each in entered]
            schema = {"item": pl.String, "quantity": pl.Float64, "due": pl.Date, "reference": pl.String}
            files["open_orders"] = pl.DataFrame(rows, schema, orient="row")
        self.give(**files)

    def positions(self):
        sources = self.given.sources(self.panel.calendar)
        files = (sources.get(f"raw_{kind}") for kind in ("stock", "open_orders", "items", "purchase_orders"))
        points = stock_points(self.tree, self.plan, *files)
        return dict(zip(points.facts["item"], points.facts["on_hand"] + points.on_order(), strict=True))

    def true_positions(self):
        """Sales since the count are not known yet."""
        coming = {item: sum(order.left for order in self.open if order.item == item) for item in ITEMS}
        return {item: self.on_hand[item] + self.sold[item] + coming[item] for item in ITEMS}

    def statuses(self):
        return self.given.source("purchase_orders", self.panel.calendar).drop_nulls("position")["status"].to_list()


class Chain(Business):
    """Tea, in a warehouse that ships to two stores. Its counts are its only files."""

    def __init__(self, study, is_dated=True):
        (self.panel, self.tree, self.plan), self.is_dated = study, is_dated
        self.day, self.orders, self.given = FIRST, [], None
        self.on_hand, self.sold = dict.fromkeys(("W", *STORES), 5000.0), dict.fromkeys(("W", *STORES), 0.0)
        self.give(locations=pl.DataFrame({"location": STORES, "source": "W"}))
        self.load_files()

    def approve(self, source, location, quantity, days=5):
        due = self.day + timedelta(days)
        self.orders.append(order := Order(f"TO-{len(self.orders)}", "tea", quantity, due, False, location, source))
        self.decide("approve", order, quantity=quantity, order_date=self.day, due=due, location=location, source=source)
        return order

    def ship(self, order):
        if order.source and not order.has_left:
            order.has_left, self.on_hand[order.source] = True, self.on_hand[order.source] - order.left

    def deliver(self, order, is_told):
        self.ship(order)
        self.on_hand[order.location] += order.left
        if is_told:
            self.decide("receive", order, quantity=order.left)
        order.left = 0.0

    def wait(self, days):
        self.day += timedelta(days)
        for store in STORES:
            self.on_hand[store], self.sold[store] = self.on_hand[store] - DAILY * days, self.sold[store] + DAILY * days

    def load_files(self, *locations):
        counts = pl.DataFrame({"item": "tea", "location": list(self.on_hand), "on_hand": self.on_hand.values()})
        counts = counts.filter(pl.col("location").is_in(locations or list(self.on_hand)))
        self.sold |= dict.fromkeys(counts["location"], 0.0)
        self.give(stock=counts.with_columns(date=self.day) if self.is_dated else counts)

    def positions(self):
        """Less what must still leave."""
        sources = self.given.sources(self.panel.calendar)
        files = (
            sources.get(f"raw_{kind}") for kind in ("stock", "open_orders", "items", "purchase_orders", "locations")
        )
        points = stock_points(self.tree, self.plan, *files)
        held = points.facts["on_hand"] + points.on_order() - by_point(points.to_ship, len(points))
        return dict(zip(points.facts["location"], held, strict=True))

    def true_positions(self):
        positions = {place: units + self.sold[place] for place, units in self.on_hand.items()}
        for order in self.open:
            positions[order.location] += order.left
            if order.source and not order.has_left:
                positions[order.source] -= order.left
        return positions


def step(business, random):
    """Gives what was done. A part that no list can show by its reference is marked as received."""
    action = random.choice(["approve", "approve", "files", "files", "files", "part", "whole", "cancel"])
    if action == "files":
        business.wait(int(random.integers(1, 15)))
        for order in business.open:
            order.is_entered |= random.random() < 0.7
            if order.due <= business.day and random.random() < 0.8:
                business.deliver(order, order.left, is_told=False)
        business.load_files()
    elif action == "approve" or not business.open:
        business.approve(str(random.choice(ITEMS)), float(random.integers(200, 300)))
    elif action == "cancel":
        business.cancel(business.open[random.integers(len(business.open))])
    else:
        order = business.open[random.integers(len(business.open))]
        business.deliver(order, order.left if action == "whole" else order.left // 3 + 1, is_told=True)
    return action


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("seed", range(2))
def test_the_position_is_true_after_any_sequence(study, habit, seed):
    business, random, done = Business(study, habit), np.random.default_rng([seed, HABITS.index(habit)]), []
    for _ in range(16):
        done.append(str(step(business, random)))
        assert business.positions() == business.true_positions(), (done, business.orders, business.notes)


@pytest.mark.parametrize("seed", range(4))
def test_a_transfer_counts_once_at_both_ends_after_any_sequence(stores, seed):
    chain, random, done = Chain(stores), np.random.default_rng(seed), []
    for _ in range(14):
        done.append(action := str(random.choice(["approve", "approve", "files", "files", "receive", "cancel"])))
        unshipped = [order for order in chain.open if not order.has_left]
        if action == "files":
            chain.wait(int(random.integers(1, 8)))
            for order in chain.open:
                if order.due <= chain.day:
                    chain.deliver(order, is_told=False)
                elif random.random() < 0.8:
                    chain.ship(order)
            chain.load_files()
        elif action == "approve" or not unshipped:
            route = [("W", "A"), ("W", "B"), ("W", "A"), ("A", "B"), (None, "W")][random.integers(5)]
            chain.approve(*route, float(random.integers(200, 300)))
        elif action == "cancel":
            chain.cancel(unshipped[0])
        else:
            chain.deliver(chain.open[0], is_told=True)
        assert chain.positions() == chain.true_positions(), (done, chain.orders, chain.notes)


def test_counts_without_dates_show_by_their_fall_that_a_transfer_has_left(stores):
    chain = Chain(stores, is_dated=False)
    order = chain.approve("W", "A", 240.0)
    for change in (lambda: None, lambda: chain.ship(order), lambda: chain.deliver(order, is_told=False)):
        change()
        chain.load_files()
        assert chain.positions() == {"W": 4760, "A": 5240, "B": 5000}
    assert chain.statuses() == ["received"]


def test_a_receipt_that_nobody_approved_hides_no_shipment(stores):
    chain = Chain(stores)
    chain.ship(chain.approve("W", "A", 240.0))
    chain.on_hand["W"] += 1000
    chain.wait(2)
    chain.load_files()
    assert chain.positions()["W"] == 5760


@pytest.mark.parametrize("counted", [(), ("W",)])
@pytest.mark.parametrize("has_come", [True, False])
def test_a_warehouses_purchase_is_seen_behind_shipments_that_nobody_approved(stores, counted, has_come):
    chain = Chain(stores)
    order = chain.approve(None, "W", 200.0)
    chain.wait(30)
    chain.on_hand = {"W": 5000.0 - 2 * 30 * DAILY, "A": 5000.0, "B": 5000.0}
    if has_come:
        chain.deliver(order, is_told=False)
    chain.load_files(*counted)
    assert chain.statuses() == ["received" if has_come else "approved"]


@pytest.mark.parametrize("habit", HABITS)
def test_an_order_is_confirmed_by_a_file_that_has_it_and_received_when_it_has_come(study, habit):
    business = Business(study, habit)
    order = business.approve("tea", 240.0)
    business.wait(3)
    business.load_files()
    assert business.statuses() == ["approved"]
    order.is_entered = True
    business.wait(3)
    business.load_files()
    assert business.statuses() == ["approved" if habit == "counts alone" else "confirmed"]
    business.wait(20)
    business.deliver(order, 240.0, is_told=False)
    business.load_files()
    assert business.statuses() == ["received"] and business.positions() == business.true_positions()


def test_a_count_that_shows_no_sign_of_an_order_that_is_due_leaves_it_on_order(study):
    business = Business(study, "counts alone")
    business.approve("tea", 240.0)
    business.wait(30)
    business.load_files()
    assert business.statuses() == ["approved"] and "It shows no sign of 1 line of PO-000001" in business.notes[-1]


def test_a_list_that_lags_brings_back_no_cancelled_order(study):
    business = Business(study, "our references")
    order = business.approve("tea", 240.0)
    business.cancel(order)
    business.give(open_orders=pl.DataFrame({"item": "tea", "quantity": 240, "due": order.due, "PO": "po 000001"}))
    assert business.positions()["tea"] == 5000 and "were cancelled or received here" in business.notes[-1]
