"""What travels to a Dask worker for the work on a block, and what stays there.

A job is a closure with all that it refers to, sent once to each worker. Its cache becomes the worker's: the home's own
where the worker can see that folder, else one in the worker's directory. So fits are made, kept and read in one place.
"""

import io
import pickle
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from shelfcast.pipeline.core.execution import Threads
from shelfcast.warehouse.cache import DiskCache

_touched: ContextVar[dict[str, int]] = ContextVar("touched")


class ClusterRun(NamedTuple):
    name: str
    cache: Path | None
    """The driver's folder. It holds a file with the run's name, by which a worker knows it for the same."""


class Kept:
    """Names arrays in a worker's cache. When Dask sends it to another worker, it arrives as a dict of their pickles.

    Dask unpickles it outside any task, and tries for ever if that fails. So unpickling runs none of Shelfcast's code.
    """

    def __init__(self, cache: DiskCache, sizes: dict[str, int]) -> None:
        self._cache, self._sizes = cache, sizes

    def __sizeof__(self) -> int:
        return sum(self._sizes.values())

    def __reduce__(self) -> tuple[Any, ...]:
        found = ((key, self._cache.get(key)) for key in self._sizes)
        return dict, ([(key, pickle.dumps(array)) for key, array in found if array is not None],)


class _WorkerCache(DiskCache):
    def get(self, key: str) -> NDArray[Any] | None:
        if (array := super().get(key)) is not None:
            _touched.get({})[key] = array.nbytes
        return array

    def put(self, key: str, array: NDArray[Any]) -> None:
        super().put(key, array)
        _touched.get({})[key] = array.nbytes


@lru_cache(maxsize=4)
def cache_of(run: ClusterRun) -> DiskCache:
    from distributed import get_worker

    if run.cache and (run.cache / run.name).exists():
        return _WorkerCache(run.cache)
    return _WorkerCache(Path(get_worker().local_directory) / "shelfcast")


def trim_own_cache(run: ClusterRun) -> None:
    if cache_of(run).folder != run.cache:
        cache_of(run).evict()


def packed_job(work: object, workers: object) -> bytes:
    from cloudpickle import Pickler

    class Packer(Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> str | None:
            return "cache" if isinstance(value, DiskCache) else "workers" if value is workers else None

    with io.BytesIO() as file:
        Packer(file, pickle.HIGHEST_PROTOCOL).dump(work)
        return file.getvalue()


@lru_cache(maxsize=1)
def _unpacked_job(run: ClusterRun, job: bytes) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, name: str) -> object:
            return cache_of(run) if name == "cache" else Threads(1)

    return Unpacker(io.BytesIO(job)).load()


def run_task(
    run: ClusterRun, task: object, keeps: bool, job: bytes, *needed: Kept | dict[str, bytes]
) -> tuple[object, Kept | None]:
    """The result, for the driver; and the arrays that it used, unless every worker sees them anyway."""
    cache, touched = cache_of(run), dict[str, int]()
    for key, pickled in (pair for each in needed if isinstance(each, dict) for pair in each.items()):
        if cache.get(key) is None:
            cache.put(key, pickle.loads(pickled))
    token = _touched.set(touched)
    try:
        result = _unpacked_job(run, job)(task)
    finally:
        _touched.reset(token)
    return result, Kept(cache, {} if cache.folder == run.cache else touched) if keeps else None
