from datetime import date

import pytest

from shelfcast.sources.pulling.pulls import pull_sources
from tests.sources.pulling.erp import ITEMS, SALES, PullingHome, add_lines, in_database, lines

MAY = date(2024, 5, 1)


@pytest.fixture
def pulling(tmp_path, sqlite):
    """Makes a table for each kind, and a home that pulls them with the sales."""

    def home_with(**tables):
        add_lines(sqlite, lines(date(2024, 4, 1)))
        sources = {"sales": {"url": sqlite.url, "query": SALES}}
        for kind, (columns, rows) in tables.items():
            sqlite.execute(f'CREATE TABLE "{kind}" ({columns})')
            for row in rows:
                values = {f"v{at}": value for at, value in enumerate(row)}
                sqlite.execute(f'INSERT INTO "{kind}" VALUES ({", ".join(f":{name}" for name in values)})', values)
            sources[kind] = {"url": sqlite.url, "query": f'SELECT * FROM "{kind}" ORDER BY random()'}
        home = PullingHome(tmp_path / "home", **sources)
        assert home.pull()
        return home

    return home_with


STOCK = ("item, on_hand", [(item, 10 + at) for at, item in enumerate(ITEMS)])
ORDERS = ("item, quantity, due", [("Tea", 5, "2024-05-09"), ("Mug", 7, None)])


def test_the_same_rows_in_any_order_are_nothing_new(pulling):
    home = pulling(
        stock=STOCK,
        open_orders=ORDERS,
        customer_orders=("item, quantity, due", [("Tea", 5, "2024-05-09"), ("Mug", 7, "2024-05-10")]),
        items=("item, lead_time, supplier", [(item, "7d", "Acme") for item in ITEMS]),
        suppliers=("supplier, minimum_value", [("Acme", 100), ("Other", 5)]),
        drivers=("item, period, price", [(item, "2024-04-08", 2.5) for item in ITEMS]),
        groups=("item, brand", [(item, item[0]) for item in ITEMS]),
        kits=("kit, item, quantity", [("007", "Tea", 2), ("007", "Mug", 1)]),
        receipts=("item, ordered, received", [(item, "2024-04-01", "2024-04-09") for item in ITEMS]),
        adjustments=('item, period, "add", reason', [(item, "2024-05-02", 4, "Fair") for item in ITEMS[3:]]),
    )
    loads = home.loads()
    assert len(loads) == 11
    assert home.seen("raw_stock", "item", "on_hand") == sorted(STOCK[1], key=str)
    assert not home.pull()
    assert home.loads() == loads


def test_a_deleted_row_of_master_data_is_gone(pulling, sqlite):
    home = pulling(
        items=("item, pack", [(item, 6) for item in ITEMS]),
        drivers=("item, period, promo", [("Tea", "2024-05-02", 1), ("Mug", "2024-05-03", 1)]),
    )
    sqlite.execute("DELETE FROM items WHERE item = 'Tea'")
    sqlite.execute("DELETE FROM drivers WHERE item = 'Tea'")
    assert home.pull()
    assert home.seen("raw_items", "item") == sorted(((item,) for item in ITEMS[:-1]), key=str)
    assert home.seen("planned_drivers", "item") == [("Mug",)]


@pytest.mark.parametrize("kind", ["open_orders", "customer_orders"])
def test_an_empty_list_of_orders_ends_them(pulling, sqlite, kind):
    home = pulling(**{kind: ORDERS})
    assert home.seen(f"raw_{kind}", "item", "quantity") == [("Mug", 7), ("Tea", 5)]
    sqlite.execute(f"DELETE FROM {kind}")
    assert home.pull()
    assert home.seen(f"raw_{kind}", "item") == []
    assert not home.pull()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("DELETE FROM stock", "the pull has no rows"),
        ("DELETE FROM stock WHERE on_hand > 11", "it has 2 rows, and the last pull had 5"),
        ("UPDATE stock SET on_hand = 0", "no item has any stock"),
        ("DROP TABLE stock", "no such table"),
    ],
)
def test_nothing_is_stored_while_the_stock_fails(pulling, sqlite, fault, reason):
    home = pulling(stock=STOCK)
    add_lines(sqlite, lines(MAY, MAY))
    sqlite.execute(fault)
    assert reason in home.refusal()


def test_a_smaller_stock_is_loaded_once_it_is_accepted(pulling, sqlite):
    home = pulling(stock=STOCK)
    sqlite.execute("DELETE FROM stock WHERE on_hand > 11")
    assert home.pull("stock")
    assert home.seen("raw_stock", "on_hand") == [(10,), (11,)]
    assert not home.pull()


def test_master_data_that_fails_holds_up_nothing(pulling, sqlite):
    home = pulling(items=("item, pack", [(item, 6) for item in ITEMS]))
    add_lines(sqlite, lines(MAY, MAY))
    sqlite.execute("DELETE FROM items")
    with home.session() as session:
        intake = pull_sources(session, {})
    assert (len(intake.reasons), intake.is_held_up) == (1, False)
    assert home.sales() == in_database(sqlite)
    assert len(home.seen("raw_items", "item")) == len(ITEMS)


def test_items_with_stock_are_counts_that_stay_and_that_orders_need(pulling, sqlite):
    home = pulling(items=STOCK)
    sqlite.execute("UPDATE items SET on_hand = 3")
    assert home.pull()
    assert not home.pull()
    assert home.loads() == [(1, None), (2, None), (3, None)]
    add_lines(sqlite, lines(MAY, MAY))
    sqlite.execute("DELETE FROM items")
    assert "the pull has no rows" in home.refusal()


def test_an_approved_order_is_taken_once(pulling, sqlite):
    home = pulling(purchase_orders=("item, quantity, approve, reference", [("Tea", 5, "yes", "P1")]))
    add_lines(sqlite, lines(MAY, MAY))
    assert home.pull()
    assert home.rows("SELECT item, quantity FROM raw_purchase_orders") == [("Tea", 5)]
    sqlite.execute("INSERT INTO purchase_orders VALUES ('Mug', 2, 'yes', NULL)")
    assert "an approved order has no reference" in home.refusal()


def test_a_null_does_not_repeat_the_row_above(tmp_path, sqlite):
    add_lines(sqlite, lines(date(2024, 4, 20)))
    query = "SELECT 'P1' AS PO, 'Tea' AS SKU, 5 AS Qty, '2024-05-09' AS Due UNION ALL SELECT 'P1', 'Mug', 7, NULL"
    home = PullingHome(
        tmp_path / "home", sales={"url": sqlite.url, "query": SALES}, open_orders={"url": sqlite.url, "query": query}
    )
    assert home.pull()
    assert home.seen("raw_open_orders", "item", "due") == [("Mug", None), ("Tea", date(2024, 5, 9))]
