from datetime import date, timedelta

import pytest

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.sources.ingest import withdraw_loads
from shelfcast.sources.pulling.window import BEGINNING, window_start
from shelfcast.sources.sales_files import load_files
from shelfcast.warehouse.sales import read_loads
from tests.sources.pulling.erp import LAST, SALES, PullingHome, add_lines, in_database, lines

MAY = date(2024, 5, 1)


def pulled_once(tmp_path, database, settings=None, **source):
    add_lines(database, lines())
    home = PullingHome(tmp_path / "home", settings, sales={"url": database.url, "query": SALES, **source})
    assert home.pull()
    return home


def test_late_changed_and_deleted_rows_come_out_right(tmp_path, database):
    home = pulled_once(tmp_path, database, look_back="35d")
    assert home.sales() == in_database(database)
    assert not home.pull()

    add_lines(database, [*lines(MAY, MAY), (date(2024, 4, 2), "Late", 2.125)])
    database.execute("UPDATE sold SET qty = qty + 0.5 WHERE shipped = '2024-04-10'")
    database.execute("DELETE FROM sold WHERE shipped >= '2024-03-26' AND sku = 'Mug'")
    database.execute("DELETE FROM sold WHERE shipped IN ('2024-03-26', '2024-04-20')")
    assert home.pull()
    assert home.sales() == in_database(database)
    assert "from 2024-03-26 on" in home.told
    assert "taken as deleted" in home.told
    assert not home.pull()


def test_rows_that_later_pulls_replace_are_not_read_until_those_are_withdrawn(tmp_path, sqlite):
    home, states = pulled_once(tmp_path, sqlite), {}
    for number, day in enumerate((MAY, MAY + timedelta(1), MAY + timedelta(2)), 2):
        add_lines(sqlite, lines(day, day))
        sqlite.execute("UPDATE sold SET qty = qty + 1 WHERE shipped = '2024-04-20'")
        assert home.pull()
        states[number] = in_database(sqlite)
    with home.session() as session:
        # Of five items: the one day that is left of each, and a row for each of its 36 others.
        assert [load.rows.height for load in read_loads(session.store, [2, 3, 4], thinned=True)] == [41, 41, 185]
    for withdrawn, state in ((3, 4), (4, 2)):
        with home.session() as session:
            withdraw_loads(session, [withdrawn])
        assert home.sales() == states[state]


def test_a_last_period_that_vanishes_is_gone_and_may_return(tmp_path, sqlite):
    home = pulled_once(tmp_path, sqlite)
    before = home.sales()
    for _ in range(2):
        add_lines(sqlite, lines(MAY, MAY))
        assert home.pull()
        assert home.sales() == in_database(sqlite)
        sqlite.execute("DELETE FROM sold WHERE shipped = '2024-05-01'")
        assert home.pull()
        assert home.sales() == before


def test_what_is_older_than_the_window_stays_until_the_query_changes(tmp_path, sqlite):
    home = pulled_once(tmp_path, sqlite, {"grain": "month"}, look_back="35d")
    sqlite.execute("UPDATE sold SET qty = 9 WHERE shipped = '2024-02-29'")
    assert not home.pull()
    home.use(sales={"url": sqlite.url, "query": f"{SALES} AND qty > 0"})
    assert home.pull()
    assert home.sales() == in_database(sqlite)
    sqlite.execute("UPDATE sold SET qty = 9 WHERE shipped = '2024-03-01'")
    assert home.pull()
    assert home.sales() == in_database(sqlite)


def test_a_query_without_since_stores_only_from_its_first_change(tmp_path, sqlite):
    home = pulled_once(tmp_path, sqlite, query=SALES.partition(" WHERE")[0])
    sqlite.execute("DELETE FROM sold WHERE shipped = '2024-02-10' AND sku = 'Tea'")
    assert home.pull()
    assert home.sales() == in_database(sqlite)
    assert home.rows("SELECT first_date FROM stored.loads WHERE load = 2") == [(date(2024, 2, 10),)]


def test_the_first_pull_keeps_older_files_and_a_withdrawn_pull_is_undone(tmp_path, sqlite):
    add_lines(sqlite, lines())
    (old := tmp_path / "old.csv").write_text(
        "date,line,item,quantity\n2023-12-30,Cups,Mug,4\n2023-12-31,Cups,Mug,5\n2024-01-01,Cups,Mug,6\n"
    )
    home = PullingHome(tmp_path / "home", sales={"url": sqlite.url, "query": SALES})
    with home.session() as session:
        load_files(session, [old], {})
    before = home.sales()
    assert home.pull()
    assert home.sales() == in_database(sqlite) | {("2023-12-30", "Mug"): 4, ("2023-12-31", "Mug"): 5}
    assert not home.pull()
    with home.session() as session:
        withdraw_loads(session, [2])
    assert home.sales() == before


@pytest.mark.parametrize(
    "fault", ["DELETE FROM sold WHERE shipped > '2024-04-08'", "INSERT INTO sold SELECT * FROM sold"]
)
def test_an_implausible_pull_erases_nothing_until_it_is_accepted(tmp_path, sqlite, fault):
    home = pulled_once(tmp_path, sqlite, look_back="1y")
    home.use(sales={"url": sqlite.url, "query": SALES})
    sqlite.execute(fault)
    assert "run --accept sales" in home.refusal()
    assert home.pull("sales")
    assert (
        home.sales().items() >= {key: sold for key, sold in in_database(sqlite).items() if key[0] > "2024-04"}.items()
    )
    assert not home.pull()


@pytest.mark.parametrize("query", [SALES, SALES.partition(" WHERE")[0]])
def test_an_import_that_has_not_reached_the_last_days_erases_nothing(tmp_path, sqlite, query):
    home = pulled_once(tmp_path, sqlite, query=query)
    sqlite.execute("DELETE FROM sold WHERE shipped > '2024-04-23'")
    assert "it ends on 2024-04-23, and the last pull had sales on 7 later dates" in home.refusal()
    assert home.pull("sales")
    assert home.sales() == in_database(sqlite)


def test_an_empty_pull_erases_nothing(tmp_path, sqlite):
    home = pulled_once(tmp_path, sqlite)
    sqlite.execute("DELETE FROM sold")
    assert "sources.sales: the pull has no rows from 2024-03-26 on" in home.refusal()


def test_a_sale_dated_ahead_does_not_move_the_window(tmp_path, sqlite):
    today = date.today()
    add_lines(sqlite, [*lines(today - timedelta(20), today - timedelta(1)), (today + timedelta(200), "Tea", 1)])
    home = PullingHome(tmp_path / "home", sales={"url": sqlite.url, "query": SALES})
    assert home.pull()
    add_lines(sqlite, lines(today, today))
    assert home.pull()
    assert home.sales() == in_database(sqlite)


def test_a_question_is_answered_by_the_setting_that_it_names(tmp_path, sqlite):
    add_lines(sqlite, [(f"0{day}/0{month}/2024", "Tea", 3) for day in (1, 2, 3) for month in (1, 2, 3)])
    source = {"url": sqlite.url, "query": SALES.partition(" WHERE")[0]}
    assert 'date_order = "dmy" under [input]' in PullingHome(tmp_path / "home", sales=source).refusal()
    home = PullingHome(tmp_path / "home", {"input": {"date_order": "dmy"}}, sales=source)
    assert home.pull()
    assert home.sales()["2024-01-03", "Tea"] == 3


def test_a_changed_price_or_group_in_the_sales_is_news(tmp_path, sqlite):
    def source(price, brand):
        return {"url": sqlite.url, "query": SALES.replace(" FROM", f", {price} AS price, {brand} AS brand FROM")}

    sqlite.execute("CREATE TABLE terms AS SELECT 2.1 AS price, 'Own' AS brand")
    settings = {"groups": ["brand"], "input": {"drivers": ["price"]}}
    home = pulled_once(tmp_path, sqlite, settings, **source("(SELECT price FROM terms)", "(SELECT brand FROM terms)"))
    assert not home.pull()
    for change in ("price = 2.5", "brand = 'Other'"):
        sqlite.execute(f"UPDATE terms SET {change}")
        assert home.pull()
        assert not home.pull()


@pytest.mark.parametrize(
    ("grain", "last_sale", "look_back", "since"),
    [
        ("day", LAST, "35d", date(2024, 3, 26)),
        ("week", LAST, "35d", date(2024, 3, 25)),
        ("month", LAST, "35d", date(2024, 3, 1)),
        ("month", date(2024, 3, 1), "2m", date(2024, 1, 1)),
        ("month", LAST, "2", date(2024, 2, 1)),
        ("month", LAST, "0d", date(2024, 4, 1)),
        ("day", LAST, "9999y", BEGINNING),
    ],
)
def test_since_is_the_first_day_of_a_period(grain, last_sale, look_back, since):
    assert window_start(Calendar(grain, date(2024, 1, 1), 3), last_sale, look_back) == since
