import pytest

from tests.report.browsing import CHROMIUM
from tests.report.homes import report_of, shop_after, two_stores


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    with shop_after(tmp_path_factory.mktemp("home"), cycles=3) as connection:
        yield connection


@pytest.fixture(scope="session")
def report(shop, tmp_path_factory):
    return report_of(shop, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    with two_stores(tmp_path_factory.mktemp("stores")) as connection:
        yield connection


@pytest.fixture(scope="session")
def stores_report(stores, tmp_path_factory):
    return report_of(stores, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser):
    """Every test also fails on a console message, a script error, a dialog, or a request for anything but the file."""
    page, problems = browser.new_page(offline=True), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda problem: problems.append(problem))
    page.on("request", lambda request: request.is_navigation_request() or problems.append(request.url))

    def open_report(path):
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert problems == []
