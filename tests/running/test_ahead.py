import gc
import threading
import weakref
from contextlib import closing
from itertools import count

import numpy as np
import polars as pl
import pytest

from shelfcast.running import ahead
from shelfcast.running.ahead import Ahead, batches
from shelfcast.warehouse.store import Store


def test_a_failure_reaches_the_table_that_it_belongs_to():
    def broken():
        yield 3
        raise ValueError("no")

    tables = Ahead({"first": [1, 2], "empty": [], "broken": broken()}, threading.Event())
    assert (list(tables.pieces("first")), list(tables.pieces("empty"))) == ([1, 2], [])
    with pytest.raises(ValueError, match="no"):
        list(tables.pieces("broken"))


def test_it_stays_a_few_pieces_ahead_and_stops_when_abandoned():
    endless, abandoned = count(), threading.Event()
    tables = Ahead({"endless": endless}, abandoned)
    assert next(tables.pieces("endless")) == 0
    abandoned.set()
    tables.join()
    assert next(endless) <= ahead.MOST_WAITING + 3


def test_written_pieces_are_let_go_before_the_transaction_ends(tmp_path):
    numbers = np.arange(1000.0)
    still_held = weakref.ref(numbers)
    with closing(Store(tmp_path / "warehouse.duckdb")) as store, store.transaction():
        store.append("raw_sales", pl.DataFrame({"quantity": numbers}), {"load": 1})
        del numbers
        store.append("raw_sales", pl.DataFrame({"quantity": [0.0]}), {"load": 1})  # polars frees at its next call
        gc.collect()
        assert still_held() is None
        assert store.value("SELECT sum(quantity) FROM stored.raw_sales") == 499_500


def test_batches_keep_every_row_in_order(monkeypatch):
    monkeypatch.setattr(ahead, "BATCH_BYTES", 20)
    joined = batches(pl.DataFrame({"number": [number]}) for number in range(7))
    assert [batch["number"].to_list() for batch in joined] == [[0, 1, 2], [3, 4, 5], [6]]
