import shutil

import pytest

from tests.app.plan_shops import make_shops
from tests.app.served import served
from tests.homes import new_home, shelfcast

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's home, which must not be changed. A short backtest makes its publications quick."""
    home = new_home(tmp_path_factory.mktemp("demo") / "home")
    (home / "shelfcast.toml").write_text("[backtest]\norigins = 4\n")
    shelfcast(home, "demo")
    return home


@pytest.fixture
def demo_copy(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "home")


@pytest.fixture(scope="session")
def shops(tmp_path_factory):
    """A small home with locations and groups, which must not be changed."""
    return make_shops(tmp_path_factory.mktemp("shops"))


@pytest.fixture
def shops_copy(shops, tmp_path):
    return shutil.copytree(shops, tmp_path / "home")


@pytest.fixture
def app(demo_copy):
    """On a copy of the demo. It publishes decisions through a worker process."""
    with served(demo_copy) as app:
        yield app


@pytest.fixture
def still_app(demo_copy):
    """The same, but decisions stay in the journal. It starts no process, and so is much quicker."""
    with served(demo_copy, publishes=False) as app:
        yield app


@pytest.fixture
def cheap_passwords(monkeypatch):
    monkeypatch.setattr("shelfcast.app.accounts._COST", (2, 1, 1))
    monkeypatch.setattr("shelfcast.app.accounts._NO_ONES_HASH", "scrypt$2$1$1$00$")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("no Chromium is on the PATH")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=60_000)
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Opens an address as one more person. A script error, a blocked script or a foreign request fails the test."""
    contexts, problems = [], []

    def open_page(app, path="/", **options):
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1400, "height": 900}, "base_url": app.url} | options)
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        page.on("request", lambda request: request.url.startswith(app.url) or problems.append(request.url))
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.hookimpl(tryfirst=True)  # before -m picks the tests
def pytest_collection_modifyitems(items):
    for item in items:
        if "tests/app/" in item.nodeid and {"demo", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
