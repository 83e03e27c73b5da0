from datetime import date

import polars as pl
import pytest

from shelfcast.connections import retries
from tests.homes import aged
from tests.sources.pulling.erp import ITEMS, PullingHome, lines, summed

MARCH, APRIL = lines(date(2024, 3, 1), date(2024, 3, 31)), lines(date(2024, 4, 1))
MAY = lines(date(2024, 5, 1), date(2024, 5, 2))


def as_csv(rows, columns=("date", "item", "quantity")):
    return pl.DataFrame(rows, columns, orient="row").write_csv().encode()


def put(path, *content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(as_csv(*content))
    return path


@pytest.mark.parametrize("path", ["exports", "${EXPORTS}/**/sales*.csv"])
def test_the_files_at_a_path_are_the_truth(tmp_path, monkeypatch, path):
    folder = tmp_path / "home" / "exports"
    monkeypatch.setenv("EXPORTS", str(folder))
    put(folder / "03" / "sales.csv", MARCH)
    put(folder / "04" / "sales.csv", APRIL)
    put(folder / "04" / "sales.csv.part", MAY)
    home = PullingHome(tmp_path / "home", sales={"path": path})
    assert home.pull()
    assert not home.pull()
    fewer = [row for row in APRIL if row[1] != "Tea"]
    put(folder / "04" / "sales.csv", fewer)
    put(folder / "05" / "sales.csv", MAY)
    assert home.pull()
    assert home.sales() == summed(MARCH + fewer + MAY)
    (folder / "03" / "sales.csv").unlink()  # archived
    assert not home.pull()


def test_files_that_differ_need_the_setting_overlap(tmp_path):
    branded = ("date", "item", "quantity", "brand")
    put(tmp_path / "in" / "a.csv", [(*row, "Own") for row in MARCH], branded)
    put(tmp_path / "in" / "b.csv", [(*row[:2], 50, "Own") for row in MARCH], branded)
    assert 'overlap = "add" above the first' in PullingHome(tmp_path / "home", sales={"path": "../in"}).refusal()
    home = PullingHome(tmp_path / "home", {"overlap": "add", "groups": ["brand"]}, sales={"path": "../in"})
    assert home.pull()
    assert home.sales() == {key: sold + 100 for key, sold in summed(MARCH).items()}
    assert set(home.seen("raw_groups", "item", "value")) >= {(item, "Own") for item in ITEMS}


def test_a_stock_file_that_nobody_exported_again_is_no_new_count(tmp_path):
    def count(name, on_hand):
        return put(tmp_path / "stock" / name, [(item, on_hand) for item in ITEMS], ("item", "on_hand"))

    put(tmp_path / "sales.csv", APRIL)
    aged(count("b.csv", 1), 60)
    count("a.csv", 2)
    home = PullingHome(tmp_path / "home", sales={"path": "../sales.csv"}, stock={"path": "../stock"})
    assert home.pull()
    assert set(home.seen("raw_stock", "on_hand")) == {(2,)}
    put(tmp_path / "sales.csv", APRIL + MAY)
    assert home.pull()
    assert "Warning: No file of sources.stock has changed since load 3" in home.told
    count("a.csv", 2)
    assert home.pull()
    assert len(home.loads()) == 5


def test_a_path_with_no_file_or_with_an_unfinished_one_fails(tmp_path):
    home = PullingHome(tmp_path / "home", sales={"path": "*.csv"})
    assert "there is no CSV, Excel or Parquet file at" in home.refusal()
    with put(tmp_path / "home" / "sales.csv", APRIL).open("ab"):
        assert "'sales.csv' is still being written" in home.refusal()


def test_files_are_pulled_from_s3(tmp_path, s3, monkeypatch):
    def upload(name, rows):
        with s3.filesystem().open_output_stream(f"pulled/März/{name}") as file:
            file.write(as_csv(rows))

    s3.filesystem().create_dir("pulled")
    upload("03.csv", MARCH)
    upload("04.csv", APRIL)
    home = PullingHome(tmp_path / "home", sales={"path": "s3://pulled/März/"})
    assert home.pull()
    upload("05.csv", MAY)
    keys = "${AWS_ACCESS_KEY_ID}:${AWS_SECRET_ACCESS_KEY}"
    home.use(sales={"path": f"s3://{keys}@pulled/*/0?.csv?endpoint_override={s3.endpoint}"})
    assert home.pull()
    assert home.sales() == summed(MARCH + APRIL + MAY)
    assert not home.pull()

    monkeypatch.setattr(retries, "PAUSES", (0,))
    s3.kill()
    assert "the connection failed in 2 attempts" in home.refusal()
