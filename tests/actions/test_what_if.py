"""An edit's effect is what is published once it is saved, and working it out leaves the home as it is."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal

from shelfcast.actions.ordering import Approve
from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import save_edits, undo_change
from shelfcast.actions.what_if import WhatIf
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.models import fitting
from shelfcast.running.trial import Trial
from shelfcast.running.trial_orders import TrialOrders
from shelfcast.sources.published import published
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.actions.shops import AHEAD, ITEMS, SHOPS, cell, change, publish, table
from tests.homes import file_times

KEYS = ["line", "item", "location"]


@pytest.fixture(scope="module")
def what_if(first_shops, tmp_path_factory):
    return WhatIf(Home(shutil.copytree(first_shops, tmp_path_factory.mktemp("what_if") / "shops")))


def random_edit(random, kind):
    item, shop, start = str(random.choice(list(ITEMS))), str(random.choice(SHOPS)), AHEAD[random.integers(2)]
    scopes = [{"item": item}, {"line": ITEMS[item]}, {"location": shop}, {"group": {"Brand": "Bolt"}}, {}]
    follows = {str(random.choice(["like", "replaces"])): item}
    return {
        "cell": cell(float(random.uniform(0, 900)), item, shop, start),
        "item": change(float(random.uniform(-90, 300)), item=item),
        "range": change(float(random.uniform(-50, 80)), **scopes[random.integers(len(scopes))]),
        "promotion": {"kind": "promotion", "item": item, "period": start, "driver": "Promotion"},
        "price": {"kind": "promotion", "line": ITEMS[item], "period": start, "driver": "price", "value": 9.5},
        "closure": {"kind": "promotion", **scopes[0], "location": shop, "period": start, "driver": "open", "value": 0},
        "launch": {"kind": "launch", "item": f"New {random.integers(10**6)}", "start": start, **follows}
        | ({"supplier": "Least", "unit_cost": 3, "price": 8} if random.integers(2) else {}),
        "stop": {"kind": "stop", "item": item, "start": AHEAD[2]},
    }[kind]


KINDS = ("cell", "item", "range", "promotion", "price", "closure", "launch", "stop")


def assert_published(home, effect):
    plan = table(home, "FROM plan_value WHERE level = 'item_location' ORDER BY line, item, location, period")
    shown = effect.plan.sums(None, *KEYS).join(plan, [*KEYS, "period"], "semi", maintain_order="left")
    for measure in ("units", "revenue", "margin"):
        assert_series_equal(shown[f"{measure}_after"], plan[measure], check_names=False, rel_tol=1e-12)
        assert effect.plan.totals[f"{measure}_after"] == pytest.approx(plan[measure].sum(), rel=1e-12)
    orders = table(home, "FROM orders")
    assert (effect.orders.units.after, effect.orders.value.after) == pytest.approx(
        (orders["quantity"].sum(), orders["value"].sum()), rel=1e-12
    )
    assert effect.orders.transfer_units.after == table(home, "FROM transfers")["quantity"].sum() > 0


def changed_lines(before, after, keys):
    rows = before.join(after, keys, "full", nulls_equal=True, coalesce=True).fill_null(0.0)
    rows = rows.select(*keys, units_before="quantity", units_after="quantity_right")
    return rows.filter(pl.col("units_before") != pl.col("units_after"))


@pytest.mark.parametrize("has_budget", [False, True])
def test_the_effect_is_what_is_published_after_saving(shops, has_budget):
    if has_budget:
        budget = 0.6 * table(shops, "FROM orders")["value"].sum()
        shops.settings_file.write_text(
            shops.settings_file.read_text().replace("[stock]", f"[stock]\nbudget = {budget}")
        )
        publish(shops)
        assert 0 < table(shops, "FROM orders")["value"].sum() <= budget
    random, what_if = np.random.default_rng(int(has_budget)), WhatIf(shops)
    before = {name: table(shops, f"FROM {name}") for name in ("orders", "transfers")}
    assert not what_if.is_outdated
    edits = Edits.from_rows(random_edit(random, kind) for kind in KINDS if has_budget or kind != "range")
    effect = what_if.effect(edits)
    save_edits(shops, edits, reason="a guess", seen=effect.seen)
    waiting = what_if.effect()
    assert (
        waiting.plan.totals["units_before"] == effect.plan.totals["units_after"] != effect.plan.totals["units_before"]
    )
    assert waiting.orders.units == (effect.orders.units.after,) * 2

    assert what_if.is_current and not publish(shops).refused and not what_if.is_current
    assert_published(shops, effect)
    for name, shown, party in (
        ("orders", effect.orders.lines, "supplier"),
        ("transfers", effect.orders.transfers, "source"),
    ):
        expected = changed_lines(before[name], table(shops, f"FROM {name}"), [*KEYS, party])
        assert expected.height
        assert_frame_equal(shown.select(expected.columns), expected, check_row_order=False)


def test_before_has_the_saves_undos_and_approvals_that_wait(shops):
    what_if = WhatIf(shops)

    def save(*rows):
        return save_edits(shops, Edits.from_rows(rows), reason="a guess", seen=what_if.effect().seen)

    first = save(change(40, line="Cups"), {"kind": "stop", "item": "Pots 1", "start": AHEAD[0]})
    Approve(suppliers=["Loads"]).store(shops)
    save(cell(700, "Cups 0"))
    undo_change(shops, first.id)
    effect = what_if.effect(Edits.from_rows([change(25, item="Cups 0", location="Hull")]))
    assert effect.plan.cells.select("location", "period").rows() == [
        ("Hull", AHEAD[0]),
        ("Hull", AHEAD[1]),
        ("York", AHEAD[0]),
    ]
    assert 0 < effect.orders.stocks_sized < len(ITEMS) * len(SHOPS)
    save(change(25, item="Cups 0", location="Hull"))
    publish(shops)
    assert_published(shops, effect)


def test_the_orders_of_some_stocks_are_those_that_all_stocks_give(first_shops):
    plan = published(Home(first_shops))
    trial, random, sized = (
        Trial.on_cache(plan.draft, plan.sales_digest, first_shops / "cache"),
        np.random.default_rng(5),
        [],
    )
    before = TrialOrders.of(trial)
    for kind in KINDS:
        draft, _ = Edits.from_rows([random_edit(random, kind)]).tried(plan.draft)
        some = TrialOrders.of(trial.of(draft), before)
        whole = TrialOrders.of(Trial.on_cache(draft, plan.sales_digest, first_shops / "cache"))
        for name, rows in whole.tables.items():
            assert_frame_equal(some.tables[name], rows, check_row_order=False, check_exact=True)
        sized.append(some.sized / whole.sized)
    assert 0 < np.median(sized) < 0.6


def test_it_needs_no_lock_refits_nothing_and_writes_nothing(shops, monkeypatch):
    monkeypatch.setattr(fitting, "fit_origin", lambda *arguments: pytest.fail("It refitted."))
    before, random = file_times(shops.path), np.random.default_rng(0)
    with holding(shops.lock, Listener(), write=True):
        effect = WhatIf(shops).effect(Edits.from_rows(random_edit(random, kind) for kind in KINDS))
        assert effect.orders.lines.height and effect.plan.cells.height
    assert file_times(shops.path) == before


def test_threads_get_what_one_gets_alone(what_if):
    def figures(row):
        effect = what_if.effect(Edits.from_rows([row]))
        return effect.plan.totals, effect.orders.value

    rows = [random_edit(np.random.default_rng(2), kind) for kind in ("cell", "promotion", "launch")]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(figures, rows)) == list(map(figures, rows))


def test_sums_patch_any_row(what_if):
    plan = what_if.effect(Edits.from_rows([change(50, group={"brand": "Acme"}, location="Hull")])).plan
    brands = plan.sums({"location": "Hull"}, "brand")
    times = (brands["units_after"] / brands["units_published"]).round(9)
    assert times.to_list() == [1.5, 1.5, 1, 1] + [1] * 8 and brands["brand"][0] == "Acme"
    added = (plan.cells["revenue_after"] - plan.cells["revenue_published"]).sum()
    assert added == pytest.approx(plan.sums()["revenue_after"].sum() - plan.totals["revenue_published"])
    assert plan.sums({"item": "None such"}, "line").is_empty()
    with pytest.raises(ShelfcastError, match="not grouped by 'colour'"):
        plan.sums(None, "colour")


def test_no_edits_change_nothing(what_if):
    effect = what_if.effect()
    assert effect.plan.cells.is_empty() and effect.orders.suppliers.is_empty() and effect.notes == []
    assert effect.orders.units.before == effect.orders.units.after > 0


def test_a_slip_gets_a_note(what_if):
    assert "Tea 1" in what_if.effect(Edits.from_rows([cell(1e6)])).notes[0]


def test_a_promotion_without_effect_gets_a_note(what_if):
    effect = what_if.effect(Edits.from_rows([random_edit(np.random.default_rng(0), "price")]))
    assert "moves no units" in effect.notes[0] and (effect.plan.cells["revenue_after"] > 0).any()


def test_the_drivers_come_with_their_learnt_effects(what_if):
    drivers = {each.driver: each for each in what_if.drivers({"line": "Tea"})}
    assert set(drivers) == {"display", "promotion", "price", "regular_price", "open"}
    assert drivers["promotion"].effect == pytest.approx(1, abs=0.2) and drivers["promotion"].form == "flag"
    assert (drivers["price"].effect, drivers["price"].form) == (None, "price")


def test_a_home_without_stock_or_prices_has_units_alone(home):
    effect = WhatIf(Home(home)).effect(Edits.from_rows([change(10, "2023-03-01", "2023-05-01")]))
    assert effect.plan.totals["units_after"] == pytest.approx(1.1 * effect.plan.totals["units_before"])
    assert effect.plan.totals["revenue_after"] is None and effect.orders.value == (0, 0)


def test_a_home_without_a_plan_says_so(empty_home):
    with pytest.raises(ShelfcastError, match="no plan yet"):
        WhatIf(Home(empty_home))
