import numpy as np

from shelfcast.pipeline.stages import ASSETS
from shelfcast.running import keeper
from shelfcast.warehouse import cache
from shelfcast.warehouse.cache import DiskCache

FIT = np.arange(24, dtype=np.float32).reshape(2, 3, 4)


def test_a_fit_outlives_its_run(tmp_path):
    DiskCache(tmp_path).put("fit", FIT)
    np.testing.assert_array_equal(DiskCache(tmp_path).get("fit"), FIT, strict=True)
    assert DiskCache(tmp_path).get("another") is None


def test_a_damaged_file_counts_as_missing(tmp_path):
    DiskCache(tmp_path).put("fit", FIT)
    [path] = tmp_path.rglob("*.npy")
    whole = path.read_bytes()
    for damaged in (b"", whole[:-9], whole[:-9] + b"\xff" + whole[-8:]):
        path.write_bytes(damaged)
        assert DiskCache(tmp_path).get("fit") is None


def test_what_a_run_did_not_use_goes_once_there_is_no_room_to_spare(tmp_path, monkeypatch):
    for key in ("fits.used", "fits.unused", "idle.unused"):
        DiskCache(tmp_path).put(key, FIT)
    (tmp_path / "of format 1").mkdir()
    (tmp_path / "of format 1" / "fit.npy").touch()
    run = DiskCache(tmp_path)
    run.get("fits.used")
    run.evict()
    assert {path.stem for path in tmp_path.rglob("*.npy")} == {"fits.used", "fits.unused", "idle.unused"}
    monkeypatch.setattr(cache, "SPARE_BYTES", 0)
    run.evict()
    assert {path.stem for path in tmp_path.rglob("*.npy")} == {"fits.used", "idle.unused"}


def test_a_shelf_overflows_to_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(keeper, "SHELF_BYTES", FIT.nbytes)
    shelf = keeper.DiskKeeper(DiskCache(tmp_path), {"tree": "key"}).shelf(ASSETS["tree"])
    for number in range(3):
        shelf.put(str(number), FIT + number)
    assert [shelf.required(str(number)).min() for number in range(3)] == [0, 1, 2]
    assert len(list(tmp_path.rglob("*.npy"))) == 2
