from datetime import date

import polars as pl
from polars.testing import assert_frame_equal

import shelfcast
from shelfcast.demo_sales import demo_sales

SALES = demo_sales()


def sold(**keys):
    return SALES.filter(**keys)


def test_the_sales_are_the_same_at_every_call():
    assert_frame_equal(demo_sales(), SALES)
    assert SALES.select("date", "line", "item").is_unique().all()


def test_there_are_seasons_trends_and_slow_sellers():
    by_month = dict(sold(line="Garden").group_by(pl.col("date").dt.month()).agg(pl.sum("quantity")).iter_rows())
    assert by_month[5] > 3 * by_month[12]
    smart = sold(item="Smart bulb")["quantity"]
    assert smart.tail(12).sum() > 2 * smart.head(12).sum()
    assert sold(item="Mower carburettor").height < SALES["date"].n_unique() / 2


def test_the_pipeline_finds_the_launch_the_stop_and_both_verdicts():
    results = shelfcast.forecast(SALES)
    assert results.origin == date(2025, 12, 1)
    flagged = results["forecast"].filter(pl.col("status") != "active", step=1)
    assert dict(flagged.select("item", "status").iter_rows()) == {
        "Leaf blower": "new",
        "Paraffin 4 L": "stopped",
    }
    verdicts = dict(results["strategy"].select("line", "verdict").iter_rows())
    assert verdicts["Lighting"] == "bottom-up"
    assert "top-down" in verdicts.values()
