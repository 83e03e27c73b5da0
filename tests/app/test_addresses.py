"""Every screen's links, on names that look like markup or like an address, and with parameters that are odd."""

from urllib.parse import urlsplit

import polars as pl
import pytest

from tests.app.crawling import crawled
from tests.app.served import served
from tests.homes import MONTHS, new_home, saved, shelfcast

pytestmark = pytest.mark.slow

NAMES = ("<marquee onstart=x>", "' onfocus='x' \" onfocus=\"x", "a&b=c#d 100% /?+", " שלום 🍵 ", "{0} `x` --horizon")
ODD_PARAMETERS = ("page=1e308", "page=x", "sort=^.*$&q=%00%ff(", "q=a&q=b", "kind=?&in=?&by=?&id=?&do=order&on=?")


def test_every_link_leads_somewhere_and_no_name_becomes_markup(tmp_path):
    series = pl.DataFrame({"line": NAMES, "item": NAMES, "location": NAMES})
    sales = series.join(pl.DataFrame({"date": MONTHS[:8]}), how="cross").with_columns(quantity=50)
    items = series.select("item", supplier="item", lead_time=pl.lit("14d"))
    files = ["--stock", saved(series.with_columns(on_hand=0), tmp_path / "stock.csv")]
    files += ["--items", saved(items, tmp_path / "items.csv")]
    shelfcast(home := new_home(tmp_path / "home"), "run", saved(sales, tmp_path / "sales.csv"), *files)
    with served(home, publishes=False) as app:
        pages = crawled(app, each=len(NAMES))
        paths = {urlsplit(address).path for address in pages}
        for address in (f"{path}?{odd}" for path in paths for odd in ODD_PARAMETERS):
            assert app.session.get(app.url + address).status_code < 500, address
    tags = [tag for page in pages.values() for tag in page.tags]
    assert [name for name, given in tags if name == "marquee" or {"onfocus", "onstart"} & given.keys()] == []
    assert sum(address.startswith("/item?") for address in pages) >= len(NAMES)
    assert sum(address.startswith("/orders?supplier=") for address in pages) >= len(NAMES)
