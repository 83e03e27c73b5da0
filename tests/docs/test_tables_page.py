import re

import duckdb

from docs.make_tables import MARK, PAGE, current_page
from shelfcast.pipeline.stages import TABLES
from shelfcast.warehouse import schema


def test_the_result_tables_are_documented_as_declared():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "Run: .venv/bin/python docs/make_tables.py"


def test_every_other_table_is_documented_with_its_columns():
    connection = duckdb.connect()
    schema.create(connection)
    schema.declare(connection)
    names = {name for (name,) in connection.execute("SHOW TABLES").fetchall()} - set(TABLES)
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    rows = dict(re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", written, re.MULTILINE))
    documented = {name: re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", rows.get(name, ""))) for name in names}
    assert documented == {name: connection.table(name).columns for name in names}
