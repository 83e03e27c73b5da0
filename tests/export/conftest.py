import pytest

from shelfcast.export import plan
from shelfcast.warehouse.studies import Study


@pytest.fixture(autouse=True)
def studies_without_versions(monkeypatch):
    """These tests' tables are frames, with no warehouse around them."""

    def own(connection, table, origin):
        return Study(f"(FROM {table} WHERE origin = '{origin}')", origin, 1, origin)

    monkeypatch.setattr(plan, "latest_study", own)
