import shutil

import pytest

from tests import servers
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


@pytest.fixture(scope="session")
def postgresql_server():
    with servers.PostgreSQL() as server:
        yield server


@pytest.fixture(scope="session")
def mariadb_server():
    with servers.MariaDB() as server:
        yield server


@pytest.fixture(scope="session")
def s3_server():
    with servers.S3() as server:
        yield server


@pytest.fixture
def password(monkeypatch):
    """The servers' password, in the variable that their URLs name."""
    monkeypatch.setenv(servers.PASSWORD_VARIABLE, servers.PASSWORD)
    return servers.PASSWORD


@pytest.fixture
def postgresql(postgresql_server, password):
    return postgresql_server.new_database()


@pytest.fixture
def mariadb(mariadb_server, password):
    return mariadb_server.new_database()


@pytest.fixture
def sqlite(tmp_path):
    return servers.sqlite_database(tmp_path / "erp.sqlite")


@pytest.fixture(params=["sqlite", *(pytest.param(name, marks=pytest.mark.slow) for name in ("postgresql", "mariadb"))])
def database(request):
    """An empty database of each make."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.slow) for name in ("postgresql", "mariadb")])
def served_database(request):
    """An empty database of each make that has a `server` to kill."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def s3(s3_server, monkeypatch):
    s3_server.start()
    for name, value in s3_server.environment().items():
        monkeypatch.setenv(name, value)
    return s3_server


@pytest.fixture
def mailbox(password):
    with servers.open_mailbox() as mailbox:
        yield mailbox


@pytest.hookimpl(tryfirst=True)  # before -m picks the tests
def pytest_collection_modifyitems(items):
    for item in items:
        if {"postgresql_server", "mariadb_server", "s3_server", "mailbox"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
