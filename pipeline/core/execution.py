"""Where pure functions run and where their arrays are kept. Callers supply a cluster or a disk."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray

from shelfcast.pipeline.core.errors import ShelfcastError

Result = TypeVar("Result")
Progress = Callable[[int, int], None]
"""Told how many fits are done, and how many there are."""


class Workers(Protocol):
    def map(self, work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """`work(*task)` for each task, in order. Only a few tasks are drawn ahead, which bounds memory."""

    def by_block(
        self, work: Callable[[Any], Result], tasks: Sequence[tuple[int, Any]], keeps: bool = False
    ) -> Iterator[Result]:
        """`work(task)` for each block and task, in order, on the machine that has the block's arrays in its cache.

        `work` may be a closure. A cluster runs a copy of it, so it must change nothing but a cache. With `keeps`, the
        block's later tasks need what it cached.
        """


class ArrayCache(Protocol):
    """Arrays by the hash of what made them. A caller must not change an array that it gets."""

    def get(self, key: str) -> NDArray[Any] | None: ...

    def put(self, key: str, array: NDArray[Any]) -> None: ...

    def discard(self, key: str) -> None:
        """Give up an array that no later run will want, if it is there."""

    def required(self, key: str) -> NDArray[Any]:
        if (array := self.get(key)) is None:
            raise ShelfcastError("The cache of fits was emptied during the run. Run again.")
        return array


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    def __init__(self, count: int | None = None) -> None:
        self.count = count or usable_cores()

    def map(self, work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        pool = ThreadPoolExecutor(self.count)
        running: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                running.append(pool.submit(work, *task))
                if len(running) > 2 * self.count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def by_block(
        self, work: Callable[[Any], Result], tasks: Sequence[tuple[int, Any]], keeps: bool = False
    ) -> Iterator[Result]:
        return self.map(work, ((task,) for _, task in tasks))


class MemoryCache(ArrayCache):
    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}

    def get(self, key: str) -> NDArray[Any] | None:
        return self._arrays.get(key)

    def put(self, key: str, array: NDArray[Any]) -> None:
        self._arrays[key] = array.view()
        self._arrays[key].flags.writeable = False  # like a mapped file, so that the same compiled kernels serve both

    def discard(self, key: str) -> None:
        self._arrays.pop(key, None)
