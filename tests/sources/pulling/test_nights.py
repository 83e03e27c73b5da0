"""Whole runs that pull."""

import dagster as dg
import pytest
import tomlkit

import shelfcast as package
from shelfcast.assets.ui.instance import open_instance
from shelfcast.config import read_config
from shelfcast.connections.secrets import _escaped
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import Home
from tests.homes import ITEMS, NEXT, SETTINGS, fingerprint, query, sales, shelfcast, stored


def test_nights_from_a_database(empty_home, postgresql, password, capfd):
    def add(rows):
        postgresql.execute("INSERT INTO sold VALUES (:date, :line, :item, :quantity)", rows.to_dicts())

    home = empty_home
    postgresql.execute("CREATE TABLE sold (date date, line text, item text, quantity numeric)")
    postgresql.execute("CREATE TABLE stock (item text, on_hand int)")
    postgresql.execute("INSERT INTO stock VALUES (:item, 20)", [{"item": item} for _, item in ITEMS])
    add(sales())
    sources = {
        "sales": {"url": postgresql.url, "query": "SELECT * FROM sold WHERE date >= :since"},
        "stock": {"url": postgresql.url, "query": "SELECT * FROM stock"},
    }
    (home / "shelfcast.toml").write_text(SETTINGS + tomlkit.dumps({"studies": {"every": 0}, "sources": sources}))

    printed = [shelfcast(home, "sources")]
    assert "Green" in printed[0]
    assert not (home / "warehouse.duckdb").exists()
    printed.append(shelfcast(home, "run"))
    assert query(home, "SELECT count(*) FROM orders WHERE quantity > 0") == [(len(ITEMS),)]
    published, versions = fingerprint(home / "published.duckdb"), stored(home, "FROM stored.versions")
    printed.append(shelfcast(home, "run"))
    assert "Nothing new" in printed[-1]

    add(sales(NEXT, NEXT))
    postgresql.execute("DELETE FROM stock")
    printed += [shelfcast(home, "run", fails=True), shelfcast(home, "sources", fails=True)]
    assert "sources.stock: the pull has no rows" in printed[-2]
    assert "Nothing was forecast or published" in printed[-2]
    assert "Nothing new" in shelfcast(home, "run", "--no-pull")

    postgresql.execute("DROP TABLE stock")
    definitions = package.definitions(home)
    with open_instance(Home(home)) as instance:
        night = definitions.resolve_job_def("nightly").execute_in_process(instance=instance, raise_on_error=False)
        assert "sources.stock: the database answered" in instance.get_run_by_id(night.run_id).tags["failed_because"]
        assert instance.get_latest_materialization_event(dg.AssetKey("stock_source"))
    assert (fingerprint(home / "published.duckdb"), stored(home, "FROM stored.versions")) == (published, versions)
    graph = definitions.resolve_asset_graph()
    for kind in sources:
        assert graph.get(dg.AssetKey(f"raw_{kind}")).parent_keys == {dg.AssetKey(f"{kind}_source")}

    texts = [*(each.encode() for each in (*printed, *capfd.readouterr()))]
    texts += [path.read_bytes() for path in home.rglob("*") if path.is_file()]
    assert not any(secret.encode() in text for text in texts for secret in (password, _escaped(password)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[sources.sales]\nurl = "x://u:hunter22@db"', "both url and query, or else path"),
        ('[sources.sales]\nurl = ["x://u:hunter22@db"]\nquery = "q"', "one address"),
        ('[sources.stocks]\npath = "a"', "'stocks' is not a kind of source"),
        ('[sources.stock]\npath = "a"\nlook_back = "3d"', "only the sales have a look_back"),
        ('[sources.sales]\npath = "a"\nlook_back = "soon"', "'soon' is not a span of time"),
        ('[sources.sales]\npath = "a"\nlookback = "3d"', "Did you mean look_back"),
    ],
)
def test_a_slip_in_a_source_is_named(tmp_path, text, message):
    (tmp_path / "shelfcast.toml").write_text(text)
    with pytest.raises(ShelfcastError, match=message) as caught:
        read_config(Home(tmp_path))
    assert "hunter22" not in str(caught.value)


def test_only_a_source_can_be_accepted(empty_home):
    assert "no [sources.stock]" in shelfcast(empty_home, "run", "--accept", "stock", fails=True)
