import shutil

import pytest

from tests.homes import NEXT, new_home, results, sales, saved, shelfcast


@pytest.fixture(autouse=True)
def no_home_from_outside(monkeypatch):
    monkeypatch.delenv("SHELFCAST_HOME", raising=False)
    monkeypatch.delenv("DAGSTER_HOME", raising=False)


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """A home after its first run, which must not be changed, and what that run printed."""
    folder = tmp_path_factory.mktemp("first")
    home = new_home(folder / "home")
    return home, shelfcast(home, "run", saved(sales(), folder / "sales.csv"))


@pytest.fixture
def home(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "home")


@pytest.fixture
def empty_home(tmp_path):
    return new_home(tmp_path / "empty")


@pytest.fixture
def next_month(tmp_path):
    return saved(sales(NEXT, NEXT), tmp_path / "next.csv")


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The results at NEXT of a lone run in an empty home."""
    folder = tmp_path_factory.mktemp("lone")
    home = new_home(folder / "home")
    shelfcast(home, "run", saved(sales(last=NEXT), folder / "sales.csv"))
    return results(home, NEXT)
