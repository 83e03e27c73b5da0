"""The published file is a whole copy, however the file system lets it be made."""

import os

import pytest

from shelfcast.warehouse import publishing
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.schema import mark_unpublished
from shelfcast.warehouse.store import Store


@pytest.mark.parametrize("size", [0, 5 << 16, (5 << 16) + 4096, (5 << 16) + 7])
def test_a_copy_is_whole_whatever_its_last_chunk(tmp_path, monkeypatch, size):
    monkeypatch.setattr(publishing, "_CHUNK", 1 << 16)
    (tmp_path / "source").write_bytes(content := os.urandom(size))
    publishing._copy(tmp_path / "source", tmp_path / "target")
    assert (tmp_path / "target").read_bytes() == content


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no open file")
def test_a_file_that_is_open_stays_as_it_was(tmp_path):
    home = Home(tmp_path)
    store = Store(home.warehouse)
    publishing.publish(store, home)
    before = home.published.read_bytes()
    with home.published.open("rb") as held:
        for note in ("one", "two"):
            with store.transaction():
                store.insert("notes", {"note": note})
                mark_unpublished(store.connection)
            publishing.publish(store, home)
        assert held.read() == before != home.published.read_bytes()
    store.close()
