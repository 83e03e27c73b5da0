"""The pipeline's arrays in the home's cache. What is missing there is made again, so the folder can be deleted."""

import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.core.execution import ArrayCache, MemoryCache
from shelfcast.pipeline.core.stage import Asset, Intermediate
from shelfcast.pipeline.evaluation import Keeper
from shelfcast.running.keys import code_of
from shelfcast.warehouse.cache import SHELF, DiskCache

SHELF_BYTES = 160 << 20


class DiskKeeper(Keeper):
    def __init__(self, disk: DiskCache, keys: Mapping[str, str]) -> None:
        self._disk, self._keys = disk, keys

    def cache(self, asset: Asset) -> ArrayCache:
        return _Part(self._disk, f"{asset.name}.{code_of(asset)}")

    def shelf(self, asset: Asset) -> ArrayCache:
        return _Shelf(_Part(self._disk, f"{SHELF}.{self._keys[asset.name]}"))

    def kept(self, asset: Intermediate, make: Callable[[], Any]) -> Any:
        part = _Part(self._disk, f"{asset.name}-whole")
        if (found := part.get(self._keys[asset.name])) is not None:
            return pickle.loads(found.data)
        made = make()
        part.put(self._keys[asset.name], np.frombuffer(pickle.dumps(made, pickle.HIGHEST_PROTOCOL), np.uint8))
        return made


class _Part(ArrayCache):
    def __init__(self, disk: DiskCache, prefix: str) -> None:
        self._disk, self._prefix = disk, prefix

    def get(self, key: str) -> NDArray[Any] | None:
        return self._disk.get(f"{self._prefix}.{key}")

    def put(self, key: str, array: NDArray[Any]) -> None:
        self._disk.put(f"{self._prefix}.{key}", array)

    def discard(self, key: str) -> None:
        self._disk.discard(f"{self._prefix}.{key}")


class _Shelf(MemoryCache):
    """In memory, until that is full."""

    def __init__(self, overflow: ArrayCache) -> None:
        super().__init__()
        self._overflow, self._room = overflow, SHELF_BYTES

    def get(self, key: str) -> NDArray[Any] | None:
        return held if (held := super().get(key)) is not None else self._overflow.get(key)

    def put(self, key: str, array: NDArray[Any]) -> None:
        self._room -= array.nbytes
        (super().put if self._room >= 0 else self._overflow.put)(key, array)
