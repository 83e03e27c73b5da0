from contextlib import closing
from types import SimpleNamespace

from shelfcast.notices.digest import proposal_lines
from shelfcast.warehouse.store import Store


def test_the_largest_sources_and_lines_are_named_and_the_others_counted(tmp_path):
    with closing(Store(tmp_path / "none.duckdb")) as store:
        store.rows("""
            CREATE SCHEMA IF NOT EXISTS history;
            CREATE TABLE history.moves AS
            SELECT 1 AS version, 'Depot ' || depot AS source, 'Item ' || line AS item, 'Köln' AS location,
                depot * line * 100.25::DOUBLE AS quantity,
                DATE '2024-03-01' + (depot = 7 AND line = 1)::INT AS ship_date
            FROM range(1, 8) depots(depot), range(1, 5) lines(line)
        """)
        lines = proposal_lines(store, SimpleNamespace(number=1), "moves", "source", "ship_date", "NULL::DOUBLE")
    assert lines[0] == (
        "- From Depot 7 on 2024-03-01 and later, 7,017.5 units: "
        "2,807 of Item 4 at Köln; 2,105.25 of Item 3 at Köln; 1,403.5 of Item 2 at Köln; 1 more"
    )
    assert lines[4].startswith("- From Depot 3 on 2024-03-01, 3,007.5 units")
    assert lines[5:] == ["- And 8 lines from 2 more sources"]
