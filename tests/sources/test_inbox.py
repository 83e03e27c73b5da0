import sys

import polars as pl
import pytest

from shelfcast.sources.inbox import finished_files, waiting_files
from shelfcast.warehouse.home import Home
from tests.homes import NEXT, ORIGIN, aged, correction, results, sales, saved, shelfcast, stored


def names_in(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_file())


def test_bad_files_are_set_aside_and_the_good_one_is_published(home, undisturbed):
    inbox = home / "inbox"
    (inbox / "garbled.csv").write_text("date,line,item,quantity\n2023-03-01,Tea,Green,lots\n")
    aged(saved(sales().with_columns(location=pl.lit("North")), inbox / "other.csv"), 60)
    saved(sales(NEXT, NEXT), inbox / "good.csv")
    printed = shelfcast(home, "run", fails=True)
    assert results(home, NEXT) == undisturbed
    assert "garbled.csv was set aside" in printed
    assert names_in(inbox) == []
    assert names_in(inbox / "loaded") == ["good.csv"]
    assert "lots" in (inbox / "failed" / "garbled.csv.reason.txt").read_text()
    assert "has locations" in (inbox / "failed" / "other.csv.reason.txt").read_text()
    assert "other.csv was set aside" in shelfcast(home, "status")
    assert "Nothing new" in shelfcast(home, "run")


def test_files_that_disagree_are_set_aside_until_a_setting_decides(home):
    def drop():
        aged(saved(correction(ORIGIN, 5), home / "inbox" / "z.csv"), 60)
        saved(correction(ORIGIN, 7), home / "inbox" / "a.csv")

    drop()
    assert "--overlap" in shelfcast(home, "run", fails=True)
    assert stored(home, "SELECT count(*) FROM loads") == [(1,)]
    drop()
    settings = home / "shelfcast.toml"
    settings.write_text('overlap = "replace"\n' + settings.read_text())
    shelfcast(home, "run")
    assert stored(home, f"SELECT quantity FROM item_sales WHERE item = 'Green' AND period = '{ORIGIN}'") == [(7,)]


def test_a_missing_item_list_leaves_the_files_waiting(home):
    saved(sales(NEXT, NEXT), home / "inbox" / "good.csv")
    settings = home / "shelfcast.toml"
    settings.write_text(settings.read_text().replace("[input]", '[input]\nitem_list = "gone.csv"'))
    assert "gone.csv does not exist" in shelfcast(home, "run", fails=True)
    assert names_in(home / "inbox") == ["good.csv"]


def test_a_file_of_the_same_name_never_overwrites_an_earlier_one(home):
    for _ in range(2):
        saved(sales(), home / "inbox" / "export.csv")
        assert "Nothing new" in shelfcast(home, "run")
    assert names_in(home / "inbox" / "loaded") == ["2-export.csv", "export.csv"]


def test_half_transferred_and_hidden_files_are_not_sales(tmp_path):
    home = Home(tmp_path)
    home.create()
    for name in ("a.csv.part", ".a.csv.X81h", "~$book.xlsx", "Thumbs.db", "a.csv"):
        (home.inbox / name).touch()
    assert [path.name for path in waiting_files(home)] == ["a.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows how a file is open")
def test_a_file_that_is_open_for_writing_is_unfinished_however_long_it_pauses(tmp_path):
    path = tmp_path / "slow.csv"
    with path.open("w"):
        assert finished_files([aged(path, 60)], 5) == []
    with path.open():
        assert finished_files([path], 5) == [path]
