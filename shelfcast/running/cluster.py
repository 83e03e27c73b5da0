"""Dask as the workers of a run. A block's fits stay on its worker; the driver alone writes the warehouse.

Tasks and results travel as pickles, so the scheduler needs no Shelfcast, and a cluster must be one that you trust.
A task's inputs stay with the scheduler until it is done, so the work of a lost worker is simply given to another.
"""

import logging
import pickle
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.execution import Workers, usable_cores
from shelfcast.running.shipping import ClusterRun, packed_job, run_task, trim_own_cache
from shelfcast.warehouse.code_version import code_version, library_versions

Result = TypeVar("Result")

LOCAL = "local"
CONNECT_SECONDS = 10
SILENCE_SECONDS = 120  # how long a scheduler may be mute, or without workers, before the run gives up
POLL_SECONDS = 2
TASKS_PER_THREAD = 2  # one at work and one on its way
DASK_SETTINGS = {
    # Dask has glibc hand back all freed memory, so that each of a worker's arrays would cost page faults.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
    "distributed.admin.large-graph-warning-threshold": "1TB",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def dask_workers(scheduler: str, cache: Path | None = None) -> Iterator[Workers]:
    """`scheduler` is an address such as `tcp://host:8786`, or `local` for a process a core on this machine.

    Workers that can see the folder `cache` keep their fits there.
    """
    if find_spec("distributed") is None:
        raise ShelfcastError('A scheduler needs Dask. In Shelfcast\'s source folder, run: pip install ".[dask]"')
    import dask

    with dask.config.set(DASK_SETTINGS), _dask_logs_off(), ExitStack() as stack:
        address = stack.enter_context(_local_cluster()).scheduler_address if scheduler == LOCAL else scheduler
        workers = DaskWorkers(stack.enter_context(_connect(address)), address, stack.enter_context(_run(cache)))
        workers.require_same_code()
        yield workers
        workers.trim_caches()


@contextmanager
def _run(cache: Path | None) -> Iterator[ClusterRun]:
    run = ClusterRun(f"run-{uuid.uuid4().hex}", cache and cache.absolute())
    with ExitStack() as stack:
        if cache:
            cache.mkdir(parents=True, exist_ok=True)
            (cache / run.name).touch()
            stack.callback((cache / run.name).unlink, missing_ok=True)
        yield run


@cache
def worker_code() -> str:
    """All that decides what a worker computes."""
    return f"Shelfcast source {code_version()}, {library_versions()}, pydantic {version('pydantic')}"


class DaskWorkers:
    def __init__(self, client: Any, address: str, run: ClusterRun) -> None:
        self._client, self._address, self._run = client, address, run
        self._kept: dict[int, list[Any]] = defaultdict(list)
        self._checked_run = _checked_run(worker_code())

    def require_same_code(self) -> None:
        """Fail before any work is sent. Workers that join later are checked with each task."""
        with self._failures_explained():
            self._threads()
            answers = self._client.run(self._checked_run, None, on_error="return", callback_timeout=SILENCE_SECONDS)
        for answer in answers.values():
            if not isinstance(answer, Exception):  # a worker that has just left is no reason to stop
                _require_same_code(*answer[:2])

    def map(self, work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Dask cancels a task when its future is dropped, so a caller may stop early."""
        running: deque[Any] = deque()
        with self._failures_explained():
            most_running = TASKS_PER_THREAD * self._threads()
        for task in tasks:
            running.append(self._submit(work, task))
            if len(running) >= most_running:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def by_block(
        self, work: Callable[[Any], Result], tasks: Sequence[tuple[int, Any]], keeps: bool = False
    ) -> Iterator[Result]:
        """Each block has its worker. An idle one takes tasks over, with the fits that they need, as for a huge line."""
        if not tasks:
            return
        running: deque[Any] = deque()
        with self._failures_explained():
            self._threads()
            addresses = sorted(self._client.nthreads(callback_timeout=SILENCE_SECONDS)) or [None]
            job = self._client.submit(bytes, packed_job(work, self), key=f"job-{uuid.uuid4().hex}")
            for block, task in tasks:
                place = {"workers": addresses[block % len(addresses)], "allow_other_workers": bool(addresses[0])}
                needed = () if keeps else self._kept[block]
                future = self._submit(run_task, (self._run, task, keeps), job, *needed, **place)
                if keeps:
                    self._kept[block].append(self._part(future, 3))
                running.append(self._part(future, slice(3)) if keeps else future)
        while running:
            yield self._result(running.popleft())

    def trim_caches(self) -> None:
        self._kept.clear()
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(trim_own_cache, self._run, on_error="ignore", callback_timeout=CONNECT_SECONDS)

    def _submit(self, work: Callable[..., Any], task: tuple[Any, ...], *futures: Any, **place: object) -> Any:
        call = pickle.dumps((work, task), pickle.HIGHEST_PROTOCOL)
        with self._failures_explained():
            key = f"{work.__name__}-{uuid.uuid4().hex}"
            return self._client.submit(self._checked_run, call, *futures, key=key, **place)

    def _part(self, future: Any, part: int | slice) -> Any:
        return self._client.submit(getitem, future, part, key=f"part-{uuid.uuid4().hex}", priority=1)

    def _result(self, future: Any) -> Any:
        with self._failures_explained():
            while not _finishes_soon(future):
                self._threads()
            worker, code, result = future.result()[:3]
        _require_same_code(worker, code)
        return pickle.loads(result)

    def _threads(self) -> int:
        """How many tasks can run at once. Waits for a worker if there is none."""
        deadline = time.monotonic() + SILENCE_SECONDS
        while not (threads := sum(self._client.nthreads(callback_timeout=SILENCE_SECONDS).values())):
            if time.monotonic() > deadline:
                raise ShelfcastError(
                    f"The Dask scheduler at {self._address} has had no worker for {SILENCE_SECONDS} seconds. "
                    f"Start one with: dask worker {self._address}"
                )
            time.sleep(POLL_SECONDS / 10)
        return threads

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise ShelfcastError(
                "Several Dask workers died on the same task, most likely for want of memory. "
                "Give each worker more memory or fewer threads, and run again."
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise ShelfcastError(
                f"The Dask scheduler at {self._address} stopped answering. "
                "Start it and run again, or run without a scheduler."
            ) from error


def _checked_run(expected: str) -> Callable[..., tuple[str, str, bytes | None, object]]:
    """A nested function travels by value, so even a worker without Shelfcast can run this one and say so.

    It gives the host, its code, the result, and what a job's task leaves on the worker.
    """

    def run(call: bytes | None, *job: object) -> tuple[str, str, bytes | None, object]:
        import socket

        try:
            from shelfcast.running import cluster

            code = cluster.worker_code()
        except ImportError:
            code = "no Shelfcast that it can import"
        if call is None or code != expected:
            return socket.gethostname(), code, None, None
        work, task = pickle.loads(call)
        result, kept = work(*task, *job) if job else (work(*task), None)
        return socket.gethostname(), code, pickle.dumps(result, pickle.HIGHEST_PROTOCOL), kept

    return run


def _require_same_code(host: str, code: str) -> None:
    if code != worker_code():
        raise ShelfcastError(
            f"A Dask worker on {host} has another version: {code}. This run has {worker_code()}. "
            "Install the same versions on every worker, and restart the workers."
        )


def _finishes_soon(future: Any) -> bool:
    """Asking for the result itself would also put a limit on the time that its transfer may take."""
    with suppress(TimeoutError):
        future.exception(timeout=POLL_SECONDS)
    return future.done()


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise ShelfcastError(
            f"No Dask scheduler answers at {address!r}. Check that it is running, and give its address "
            f'in the form tcp://HOST:PORT, or "{LOCAL}" for a cluster on this machine.'
        ) from error


def _local_cluster() -> Any:
    """Dask opens an HTTP port even without a dashboard, and on every interface unless it is given one."""
    from distributed import LocalCluster

    return LocalCluster(  # type: ignore[no-untyped-call]
        n_workers=usable_cores(),
        threads_per_worker=1,
        memory_limit=None,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def _dask_logs_off() -> Iterator[None]:
    """Dask logs tracebacks for failures that it recovers from, or that are explained here."""
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL):
        yield
