"""Where groups come from, and their tables."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.pipeline.forecast.groups.shops import (
    ITEMS,
    MONTHS,
    QUICK,
    REGIONS,
    forecast,
    members,
    plain_sales,
    shop_sales,
)

BRANDS = {(item, store): brand or "Unassigned" for item, (_, brand) in ITEMS.items() for store in REGIONS}
KEYS = ["grouping", "key_1", "key_2", "key_3"]


@pytest.fixture(scope="module")
def results():
    return forecast(groups=["Brand", "brand+Region+line"])


def test_every_group_is_the_sum_of_its_series_and_has_intervals(results):
    series = results["forecast"].filter(level="item_location")
    summed = results["group_members"].join(series, on=["line", "item", "location"]).group_by(*KEYS, "step")
    groups = results["group_forecast"]
    both = groups.join(summed.agg(parts=pl.sum("forecast")), on=[*KEYS, "step"], nulls_equal=True)
    counts = {"location": 4, "line+location": 8, "Brand": 3, "brand+Region+line": 8}
    assert dict(both.filter(step=1)["grouping"].value_counts().rows()) == counts and both.height == groups.height
    np.testing.assert_allclose(both["forecast"], both["parts"], rtol=1e-12)
    assert (np.diff(groups.select("lower_95", "lower_80", "forecast", "upper_80", "upper_95").to_numpy()) > 0).all()
    assert members(results, "Brand") == BRANDS
    assert set(results["forecast"]["level"]) == {"item_location", "item", "line", "total"}


def test_a_grouping_by_line_is_scored_as_the_lines_are():
    results = forecast(groups="line")
    lines = results["accuracy"].filter(level="line", method="recommended").sort("line")
    for measure in ("errors", "mae", "rmse", "bias", "mase", "rmsse", "mae_vs_naive"):
        np.testing.assert_allclose(results["group_accuracy"].filter(grouping="line")[measure], lines[measure], 1e-4)


def test_without_locations_or_groups_there_are_none():
    results = forecast(plain_sales().drop("store"))
    assert [results[name].height for name in results if name.startswith("group_")] == [0] * 4


def test_groups_may_come_from_a_file_the_item_list_or_the_item_file(tmp_path):
    brands = pl.DataFrame(
        [(item, *each) for item, each in ITEMS.items()], schema=["SKU", "Line", "Brand"], orient="row"
    )
    brands.write_csv(tmp_path / "items.csv")
    listed = {"input": {"item_list": str(tmp_path / "items.csv")}, **QUICK}
    regions = pl.DataFrame({"Shop": list(REGIONS), "Region": list(REGIONS.values())})
    from_files = forecast(plain_sales(), groups=[str(tmp_path / "items.csv"), regions])
    assert members(from_files, "Region") == {(item, store): REGIONS[store] for item, store in BRANDS}
    assert members(from_files, "Brand") == BRANDS
    assert members(shelfcast.forecast(plain_sales(), groups=["Brand"], settings=listed), "Brand") == BRANDS
    assert members(forecast(plain_sales(), groups=["Brand"], items=brands), "Brand") == BRANDS


def test_an_origin_takes_the_latest_brand_that_it_knew_and_slips_do_not_count():
    is_tea, month = pl.col("item") == "Tea", pl.col("date")
    brand = pl.when(is_tea & (month >= MONTHS[20])).then(pl.lit("New")).when(is_tea & (pl.col("store") == "York"))
    brand = brand.then(None).when(pl.col("item") == "Cola", month == MONTHS[9]).then(pl.lit("Blot")).otherwise("brand")
    sales = shop_sales().with_columns(brand=brand)
    assert members(forecast(sales, groups="brand", as_of=MONTHS[19]), "brand") == BRANDS
    assert members(forecast(sales, groups="brand"), "brand") == BRANDS | {("Tea", store): "New" for store in REGIONS}


def test_naming_the_stores_in_a_grouping_leaves_them_the_location():
    assert set(forecast(groups="store+brand")["group_members"]["location"]) == set(REGIONS)


def test_channels_that_share_a_store_become_series_of_their_own():
    sales = plain_sales().filter(line="Food").with_columns(quantity=30)
    sales = pl.concat([sales.with_columns(Via=pl.lit("Till")), sales.with_columns(Via=pl.lit("Web"), quantity=10)])
    results = forecast(sales, groups=["Via"])
    assert "York / Web" in results["forecast"]["location"]
    np.testing.assert_allclose(results["group_forecast"].filter(grouping="Via", step=1)["forecast"], [240, 80], 0.01)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("colour", "no column 'colour' to group by"),
        ("brand+", "one to three"),
        ("a+b+c+d", "one to three"),
        (pl.DataFrame({"item": ["Tea", "Tea"], "tier": ["1", "2"]}), "item 'Tea' several values"),
        (pl.DataFrame({"item": ["Tea"]}), "a group beside its keys"),
    ],
)
def test_groups_that_cannot_be_are_refused(groups, message):
    with pytest.raises(shelfcast.ShelfcastError, match=message):
        forecast(groups=groups)


def test_an_adjustment_for_a_brand_in_a_region_moves_just_its_series():
    rows = {"Brand": ["Acme", "Bolt", "Nobody"], "region": ["North", None, None], "period": date(2024, 2, 1)}
    adjustments = pl.DataFrame(rows | {"percent": [10, None, 5], "set": [None, 500, None]})
    results = forecast(groups=["brand", "region"], adjustments=adjustments)
    plan = results["demand_plan"].filter(level="item_location", step=2)
    raised = plan.filter(pl.col("item") != "Cola", pl.col("plan") != pl.col("forecast"))
    assert set(raised.select("item", "location").rows()) == {(a, b) for a in ("Tea", "Bun") for b in ("Leeds", "York")}
    np.testing.assert_allclose(raised["plan"], 1.1 * raised["forecast"])
    assert results["group_plan"].filter(key_1="Bolt", step=2)["plan"].item() == pytest.approx(500)
    assert results["adjustments"]["group"][0] == "brand=Acme; region=North"
    assert any("brand 'Nobody'" in note for note in results.notes)


def test_terms_by_group_give_way_to_an_items_own_and_a_launch_joins_its_groups():
    items = pl.DataFrame(
        [
            (None, "Acme", None, 2, None),
            ("Bun", "Acme", None, 3, None),
            ("Cola", None, "South", 4, None),
            ("Chai", "Acme", None, None, "Tea"),
        ],
        schema=["item", "brand", "region", "lead_time", "like"],
        orient="row",
    )
    results = forecast(groups=["brand", "region"], items=items)
    terms = results["safety_stock"].filter(pl.col("location").is_in(["Bath", "York"])).sort("item", "location")
    lead_times = dict(terms.group_by("item").agg("lead_time").rows())
    assert lead_times == {"Tea": [2, 2], "Chai": [2, 2], "Bun": [3, 3], "Cola": [4, 1], "Pie": [1, 1]}
    assert members(results, "region")["Chai", "York"] == "North"
    assert all(results[name] is not None for name in results)


def test_a_driver_for_a_brand_in_a_region_reaches_just_its_series():
    closed = pl.DataFrame({"date": date(2024, 1, 1), "brand": "Acme", "region": "South", "open": 0})
    rows = forecast(groups=["brand+region"], drivers=closed)["forecast"].filter(level="item_location", forecast=0)
    assert set(rows.select("item", "location", "step").rows()) == {
        (item, store, 1) for item in ("Tea", "Bun") for store in ("Bath", "Dover")
    }
