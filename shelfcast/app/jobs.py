"""Long work, such as a run, queued for a worker process, with its progress and its messages."""

import logging
import multiprocessing
import queue
import signal
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Literal, NamedTuple

import psutil

from shelfcast.actions.action import Action, perform
from shelfcast.app.worker import Work, fault_of, work_off
from shelfcast.pipeline.core.questions import Answer
from shelfcast.running.failures import SAFE
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

KEPT_JOBS = 200
WORKER_BYTES = 1 << 30  # a worker that holds more after a job is ended, to give the memory back
_log = logging.getLogger(__name__)


class Message(NamedTuple):
    level: Literal["said", "note", "warning"]
    text: str


class Question(NamedTuple):
    text: str
    answers: list[Answer]


@dataclass(frozen=True)
class Perform:
    """An action, as work for a job."""

    action: Action

    def __call__(self, home: Home, listener: Listener) -> None:
        perform(home, self.action, listener)


@dataclass
class Job:
    title: str
    work: Work
    author: str | None = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    asked_at: datetime = field(default_factory=now)
    state: Literal["queued", "running", "done", "failed"] = "queued"
    task: str = "Waiting for its turn"
    done: int = 0
    count: int = 0
    """Of the task's steps; 0 if they cannot be counted."""
    messages: list[Message] = field(default_factory=list)
    result: Any = None
    failure: str | None = None
    questions: list[Question] = field(default_factory=list)
    """If it failed because a file can be read in several ways."""

    @property
    def is_open(self) -> bool:
        return self.state in ("queued", "running")


class JobQueue:
    """Does its jobs one after the other. `after_each` runs before a job counts as ended."""

    def __init__(self, home: Home, after_each: Callable[[], None] = lambda: None) -> None:
        self._home, self._after_each = home, after_each
        self._queue: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._worker: tuple[BaseProcess, Connection] | None = None
        self._lock, self._is_closed = threading.RLock(), False
        self.jobs: list[Job] = []
        """Oldest first."""
        self.revision = 0
        """Rises when a job is added, starts or ends."""
        threading.Thread(target=self._work_off, daemon=True).start()

    def add(self, job: Job) -> Job:
        with self._lock:
            self.jobs = [*self.jobs[-KEPT_JOBS:], job]
            self.revision += 1
            self._queue.put(job)
        return job

    def once(self, job: Job) -> Job:
        """Adds it, unless a job with its id is known. An id that names the inputs thus keeps a result."""
        with self._lock:
            return self.find(job.id) or self.add(job)

    def find(self, key: str) -> Job | None:
        return next((job for job in self.jobs if job.id == key), None)

    def open_jobs(self) -> list[Job]:
        return [job for job in self.jobs if job.is_open]

    def close(self) -> None:
        self._is_closed = True
        self._queue.put(None)
        self._end_worker()

    def _work_off(self) -> None:
        while (job := self._queue.get()) and not self._is_closed:
            job.state, job.task = "running", "Starting"
            self.revision += 1
            try:
                self._follow(job)
            except (EOFError, OSError):
                job.failure = f"The work was cut off, perhaps for lack of memory. {SAFE} Start it again."
                self._end_worker()
            except Exception as error:  # this thread must live on, or every later job would wait for ever
                job.failure = fault_of(error)
                self._end_worker()
            job.task, job.count = "Opening the results", 0
            try:
                self._after_each()
            except Exception:
                _log.exception("The results could not be opened.")
            job.state = "failed" if job.failure else "done"
            self.revision += 1

    def _follow(self, job: Job) -> None:
        process, pipe = self._started_worker()
        pipe.send(job.work)
        while True:
            kind, *content = pipe.recv()
            if kind == "working":
                job.task, job.done, job.count = content
            elif kind == "message":
                job.messages.append(Message(*content))
            else:
                break
        if kind == "done":
            [job.result] = content
        else:
            job.failure, job.questions = content[0], [Question(*each) for each in content[1]]
        if process.is_alive() and psutil.Process(process.pid).memory_info().rss > WORKER_BYTES:
            self._end_worker()

    def _started_worker(self) -> tuple[BaseProcess, Connection]:
        if not self._worker or not self._worker[0].is_alive():
            context = multiprocessing.get_context("spawn")  # a fork would inherit DuckDB's open files and threads
            ours, theirs = context.Pipe()
            process = context.Process(target=work_off, args=(self._home, theirs), name="shelfcast-worker")
            _keep_from_interrupts()
            process.start()
            theirs.close()
            self._worker = process, ours
        return self._worker

    def _end_worker(self) -> None:
        worker, self._worker = self._worker, None
        if worker:
            worker[0].kill()
            worker[0].join()


def _keep_from_interrupts() -> None:
    """Processes that this thread starts never get Ctrl-C, neither while they import nor under Dagster's handler."""
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # starting it would let the signal through again
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
