import pytest

from tests.report.homes import DECEMBER, NOVEMBER, report_of, shop_sales, warehouse_of


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    with warehouse_of(tmp_path_factory.mktemp("home"), shop_sales(), [NOVEMBER, DECEMBER]) as connection:
        yield connection


@pytest.fixture(scope="session")
def report(shop, tmp_path_factory):
    return report_of(shop, tmp_path_factory.mktemp("report"))
