import dagster as dg
import pytest


@pytest.fixture
def instance(home, monkeypatch):
    """Dagster's stock storage, on what the command line recorded."""
    monkeypatch.setenv("SHELFCAST_HOME", str(home))
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        yield instance
