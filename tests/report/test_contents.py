import json
import re
from datetime import date

import polars as pl
import pytest
from markupsafe import escape

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.stages import ASSETS
from shelfcast.report import READS, render, words
from shelfcast.report.source import Source
from tests.report.homes import (
    DECEMBER,
    FILES,
    MARKUP,
    NOVEMBER,
    OCTOBER,
    SALES,
    embedded,
    embedded_rows,
    panel_of,
    report_of,
    shop_after,
    visible_text,
    warehouse_of,
)


def latest(connection, table, **keys):
    rows = connection.table(table).pl()
    return rows.filter(pl.col("origin") == pl.max("origin"), **keys)


def near(values):
    return pytest.approx(values.to_list() if isinstance(values, pl.Series) else values, rel=0.005)


def marks_of(report, panel):
    periods = embedded(report, "facts")["periods"]
    return {(periods[place], mark) for place, mark in zip(panel["marked"], panel["mark"], strict=True)}


def test_its_declared_upstream_is_what_its_queries_read(shop, stores, tmp_path, monkeypatch):
    queries, rows = [], Source.rows
    monkeypatch.setattr(Source, "rows", lambda self, sql, **given: queries.append(sql) or rows(self, sql, **given))
    for connection in (shop, stores):
        report_of(connection, tmp_path)
    trees = [shop.execute("SELECT json_serialize_sql(?)", [sql]).fetchall()[0][0] for sql in queries]
    assert not any(json.loads(tree)["error"] for tree in trees)
    tables = {name for tree in trees for name in re.findall(r'"table_name":"(\w+)"', tree)}
    assert tables & {*ASSETS, "item_sales", "line_sales"} == set(READS)


def test_the_first_screen_asks_the_four_questions_in_order(report):
    questions = ["How did the last forecast do?", "What needs attention?", "What is the plan?", "What do I order?"]
    assert re.findall(r"(?:How|What) [a-zI ]+\?", visible_text(report)) == questions


def test_the_track_record_is_that_of_the_published_forecasts(shop, report):
    published = shop.table("published_forecasts").pl().filter(step=1).drop_nulls("actual")
    text = visible_text(report)
    for period in (NOVEMBER, DECEMBER):
        total, items = published.filter(period=period, level="total"), published.filter(period=period, level="item")
        sold, forecast, plan = total.select("actual", "forecast", "plan").row(0)
        year_before = SALES.filter(date=period.replace(year=2024)).select("item", before="quantity")
        last = SALES.filter(date=total["origin"].item()).select("item", last="quantity")
        items = items.join(year_before, on="item", how="left").join(last, on="item", how="left")
        is_young = pl.col("item") == "Leaf blower"
        naive = items.select(pl.when(is_young).then("last").otherwise("before").fill_null(0) - pl.col("actual"))
        errors = [each.abs().sum() / sold for each in (items["error"], items["plan_error"], naive.to_series())]
        figures = f"{sold:,.0f} {forecast:,.0f} {plan:,.0f} {words.miss(forecast / sold - 1)}"
        assert f"{period:%b %Y} {figures} {' '.join(map(words.percent, errors))}" in text
    assert plan != forecast
    assert f"{words.miss(forecast / sold - 1)} For Dec 2025 it was {forecast:,.0f}, and {sold:,.0f} sold" in text
    heating = published.filter(level="line", line="Heating").sort("period")
    assert f"Heating {' '.join(map(words.change, heating['error'] / heating['actual']))}" in text
    assert "of 1 case" in text


def test_without_a_track_record_the_backtest_is_shown_as_one(stores, stores_report):
    replayed = latest(stores, "recent_errors", level="total").sort("period").row(-1, named=True)
    text = visible_text(stores_report)
    assert "No track record yet" in text
    assert (
        f"backtest : a replay forecast {replayed['forecast']:,.0f} for FY25 P12, and {replayed['actual']:,.0f}" in text
    )
    assert "Track record backtest" in text


def test_the_record_keeps_the_forecast_of_an_item_that_moved_to_another_line(tmp_path):
    sales = SALES.filter(pl.col("item").is_in(["Secateurs", "Firelighters", "Hose 25 m"]))
    moved = sales.with_columns(line=pl.when(item="Secateurs").then(pl.lit("Tools")).otherwise("line"))
    with warehouse_of(tmp_path, {"sales": sales.filter(pl.col("date") < DECEMBER)}, {"sales": moved}) as connection:
        published = connection.table("published_forecasts").pl().filter(origin=NOVEMBER, step=1)
        report = report_of(connection, tmp_path)
    for name, keys in {"Tools": {"item": "Secateurs"}, "All lines": {"level": "total"}}.items():
        assert panel_of(report, name)["previous"][2] == near(published.filter(**keys)["forecast"].item())


def test_the_alerts_are_the_tables_in_its_order(shop, report):
    alerts = latest(shop, "alerts").sort("rank")
    names = {row["node"]: row["name"] for row in embedded_rows(report, "table")}
    shown = [(names[row["node"]], row["kind"], row["message"]) for row in embedded_rows(report, "alerts")]
    assert shown == alerts.select(pl.coalesce("item", "line", pl.lit("All lines")), "kind", "message").rows()
    assert len(shown) > 5
    assert f"{alerts['item'][0]} {alerts['value'][0]:,.0f} at cost" in visible_text(report)


def test_a_command_in_a_message_is_set_as_code(report):
    assert "<code>shelfcast adjust</code>" in report.read_text("utf-8")
    assert "&lt;code" not in report.read_text("utf-8")


def test_an_earlier_longer_forecast_fills_in_round_a_later_shorter_one(tmp_path):
    sales = SALES.filter(item="Secateurs")
    for last, horizon in ((OCTOBER, 6), (NOVEMBER, 1)):
        warehouse_of(tmp_path, {"sales": sales.filter(pl.col("date") <= last)}, horizon=horizon).close()
    with warehouse_of(tmp_path, {"sales": sales}) as connection:
        made = connection.table("forecast").pl().filter(level="total").sort("origin", "step")["forecast"].to_list()
        previous = panel_of(report_of(connection, tmp_path), "Secateurs")["previous"]
    assert previous[1:] == near([made[0], made[6], *made[2:6]])


def test_stale_sales_and_old_orders_are_warned_of(shop, tmp_path):
    text = visible_text(report_of(shop, tmp_path, fresh_days=0))
    assert re.search("The last complete month of sales, 2025-12-01, ended [0-9,]+ days ago", text)
    assert "The orders are for days from 2026-01-01 to 2026-01-05, and the first is" in text
    assert "days ago" not in visible_text(report_of(shop, tmp_path, NOVEMBER, fresh_days=0))


def test_the_plan_and_the_orders_have_the_warehouses_figures(shop, report):
    plan = latest(shop, "demand_plan", level="total")["plan"].sum()
    year_before = SALES.filter(pl.col("date").is_between(date(2025, 1, 1), date(2025, 4, 1)))["quantity"].sum()
    priced = latest(shop, "demand_plan", level="item").join(FILES["items"], on="item")
    baseline, orders = latest(shop, "forecast_parts", part="baseline")["quantity"].sum(), latest(shop, "orders")
    text = visible_text(report)
    assert f"{plan:,.0f} units in the next 4 months, {words.change(plan / year_before - 1)} on a year earlier" in text
    cost, revenue = ((priced["plan"] * priced[each]).sum() for each in ("unit_cost", "price"))
    assert (
        f"{cost:,.0f} at cost. Revenue {revenue:,.0f}, margin {revenue - cost:,.0f}. Baseline {baseline:,.0f}" in text
    )
    assert f"{orders['value'].sum():,.0f} at cost, for {orders['quantity'].sum():,.0f} units, to order between" in text
    assert "to order between 1 Jan 2026 and 5 Jan 2026." in text


def test_a_suppliers_order_has_its_day_its_minimum_and_its_reason(shop, report):
    [row] = latest(shop, "supplier_orders", supplier="Greenacre Wholesale").to_dicts()
    shown = f"Greenacre Wholesale 5 Jan 2026 {row['lines']} {row['value']:,.0f} 1,500 {row['reason']}"
    assert shown in visible_text(report)


def test_an_items_panel_has_the_way_from_its_sales_to_its_stock(shop, report):
    panel, sold = panel_of(report, "White matt 10 L"), SALES.filter(item="White matt 10 L")["quantity"].to_list()

    def column(table, name, **keys):
        return latest(shop, table, item="White matt 10 L", **keys)[name]

    earlier = shop.table("forecast").pl().filter(item="White matt 10 L").sort("origin", "step")
    assert (panel["sales"], panel["last_year"]) == (sold, sold[-15:-8])
    assert panel["previous"][1:-1] == near([earlier["forecast"][0], *earlier.filter(origin=NOVEMBER)["forecast"]])
    assert panel["previous"][0] is panel["previous"][-1] is None
    assert panel["adjusted"] == [None, None, None, near(column("plan_changes", "change").item())]
    assert panel["planned"][-4:] == near(column("demand_plan", "plan"))
    assert panel["plan"] == near(column("demand_plan", "plan").sum())
    assert panel["upper_95"] == near(column("forecast", "upper_95"))
    assert panel["stock"] == near(column("stock_projection", "closing_stock"))
    assert panel["order"] == column("orders", "quantity").item()
    for name in ("position", "safety_stock", "target"):
        assert panel[name] == column("stock_targets", name).item()
    assert panel["reorder_point"] is None
    assert panel["weight"][0] == pytest.approx(column("forecast_weights", "weight").max(), abs=0.001)


def test_promotions_one_offs_and_adjustments_are_marked(shop, report):
    panel, promotions = panel_of(report, "Compost 40 L"), FILES["drivers"].filter(item="Compost 40 L")
    planned = promotions.filter(pl.col("start") < date(2026, 5, 1)).select("start", "promotion").rows()
    marks = {mark for mark in marks_of(report, panel) if mark[1].startswith("driver")}
    assert marks == {(str(start), f"driver:promotion: {label}") for start, label in planned}
    assert ("2025-11-01", "one_off:") in marks_of(report, panel_of(report, "Radiator valve"))
    assert ("2026-02-01", f"adjustment:{MARKUP} tender") in marks_of(report, panel_of(report, "Heating"))


def test_the_baseline_and_the_lift_are_those_of_the_parts(shop, report):
    parts = latest(shop, "forecast_parts", line="Heating").group_by("step", is_lift=pl.col("part") != "baseline")
    sums, panel = parts.agg(pl.sum("quantity")).sort("step"), panel_of(report, "Heating")
    assert panel["baseline"] == near(sums.filter(is_lift=False)["quantity"])
    assert panel["lift"] == near(sums.filter(is_lift=True)["quantity"])
    assert panel["lift"][0] > 100


def test_a_launch_has_a_plan_but_no_sales_and_a_young_item_no_change(report):
    launch, young = panel_of(report, "Solar path light"), panel_of(report, "Leaf blower")
    assert (launch["sales"], launch["tags"], launch["planned"][-4:-2]) == (None, "launch", [0, 0])
    assert launch["lives"][-1] == launch["planned"][-1] > 0
    assert (young["sales"][:-3], young["change"]) == ([None] * 57, None)


def test_a_group_has_its_plan_in_units_and_at_cost(shop, report):
    assert panel_of(report, "Acme")["planned"][-4:] == near(latest(shop, "group_plan", key_1="Acme")["plan"])
    assert panel_of(report, "Acme")["lower_80"] == near(latest(shop, "group_forecast", key_1="Acme")["lower_80"])
    own = FILES["groups"].filter(brand="Acme").join(FILES["items"], on="item")
    priced = latest(shop, "demand_plan", level="item").join(own, on="item")
    assert panel_of(report, "Acme", at_cost=1)["plan"] == near((priced["plan"] * priced["unit_cost"]).sum())


def test_a_stock_that_serves_both_stores_belongs_to_neither(stores, stores_report):
    orders = {(item, at): n for item, at, n in latest(stores, "orders").select("item", "location", "quantity").rows()}
    north, whole = panel_of(stores_report, "Firelighters", "North"), panel_of(stores_report, "Firelighters")
    assert whole["sales"] == [4 * sold for sold in north["sales"]]
    assert (whole["position"], north["position"], north["reorder_point"]) == (5, None, None)
    valves = panel_of(stores_report, "Radiator valve")
    assert (valves["position"], valves["target"]) == (7, None)
    assert (whole["order"], north["order"]) == (orders["Firelighters", None], None)
    assert panel_of(stores_report, "North")["order"] == orders["Radiator valve", "North"]
    assert panel_of(stores_report, "All lines")["order"] == sum(orders.values())
    assert "Some items have no stock row, and so no order." in visible_text(stores_report)
    assert "without 8 series of unknown cost" in visible_text(stores_report)


def test_fiscal_periods_keep_their_names(stores_report):
    assert "Demand plan, FY26 P1 to FY26 P4" in visible_text(stores_report)
    assert embedded(stores_report, "facts")["periodNames"][-5] == "FY25 P12"


def test_every_method_and_family_has_plain_words(shop):
    scores = latest(shop, "accuracy_summary")
    assert {*scores["method"], *latest(shop, "forecast_weights")["method"]} <= set(words.METHODS)
    assert set(scores["family"]) == set(words.FAMILIES)


def test_each_line_has_its_reason_shares_and_season(shop, report):
    text = visible_text(report)
    for line, verdict, reason in latest(shop, "strategy").select("line", "verdict", "reason").iter_rows():
        assert escape(line) in text
        assert f"{verdict} {escape(reason)}" in text
    [garden] = [line for line in embedded(report, "lines") if line["shares"][0]["item"] == "Compost 40 L"]
    sold = SALES.filter(line="Garden", date=DECEMBER)
    share = sold.filter(item="Compost 40 L")["quantity"].item() / sold["quantity"].sum()
    assert garden["shares"][0]["shares"][-1] == pytest.approx(100 * share, abs=0.06)
    [season] = garden["seasons"]
    assert season["lifts"].index(max(season["lifts"])) == 4


def test_an_earlier_origins_report_sees_nothing_later_but_that_there_are_newer_sales(shop, tmp_path):
    with shop_after(tmp_path / "home", cycles=1) as unaware:
        expected = report_of(unaware, tmp_path).read_text("utf-8")
    lines = report_of(shop, tmp_path, OCTOBER).read_text("utf-8").splitlines()
    [notice] = [line for line in lines if 'id="newer-sales"' in line]
    assert "Newer sales are loaded, up to Dec 2025" in notice
    assert [line for line in lines if line != notice] == expected.splitlines()


def test_a_report_over_its_budget_keeps_the_largest_and_the_pressing_and_says_so(shop, tmp_path, monkeypatch):
    limits = {"MOST_LINES": 2, "ORDER_BYTES": 1000, "LEAST_PANEL_BYTES": 20_000}
    for name, limit in limits.items():
        monkeypatch.setattr(render, name, limit)
    whole = dict(re.findall(r'id="(\w+)-data">(.*?)</script>', report_of(shop, tmp_path).read_text("utf-8")))
    monkeypatch.setattr(
        render, "DATA_BYTES", len("".join((whole | {"charts": "", "stories": ""}).values()).encode()) + 19_500
    )
    small = report_of(shop, tmp_path)
    data, text = "".join(re.findall('-data">(.*?)</script>', small.read_text("utf-8"))), visible_text(small)
    listed, charted = ({row["node"] for row in embedded_rows(small, name)} for name in ("table", "charts"))
    assert len(data.encode()) <= render.DATA_BYTES
    assert charted < listed and len(listed) < 50
    assert f"charts {len(charted)} of 50 series and sums" in text
    assert f"leave out the {50 - len(listed)} smallest" in text
    assert "3 smaller lines" in text and "shelfcast export orders has them all" in text
    assert {row["node"] for name in ("alerts", "orders") for row in embedded_rows(small, name)[:2]} < charted


def test_an_origin_without_a_forecast_is_refused(shop, tmp_path):
    with pytest.raises(ShelfcastError, match="shelfcast run --as-of 2024-01-01"):
        report_of(shop, tmp_path, date(2024, 1, 1))


@pytest.mark.parametrize(
    ("value", "said"), [(1e-12, "0"), (0.01234, "0.0123"), (99.97, "100"), (1234.6, "1,235"), (3.21e10, "32.1 billion")]
)
def test_an_amount_is_short_and_keeps_three_digits(value, said):
    assert words.amount(value) == said


@pytest.mark.parametrize(
    ("ratio", "said"), [(0.77, "23% smaller"), (1.004, "the same"), (1.5, "50% larger"), (12.34, "12.3 times")]
)
def test_a_ratio_of_errors_is_put_in_words(ratio, said):
    assert words.against_naive(ratio) == said


@pytest.mark.parametrize(
    ("share", "said"),
    [(0.105, "10.5% too high"), (-0.0004, "on the mark"), (-0.5, "50.0% too low"), (12, "1,200% too high")],
)
def test_a_miss_is_put_in_words(share, said):
    assert words.miss(share) == said
