"""Shelfcast's own processes queue on a lock: one writer, or any number of readers. A killed holder frees it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import ReadWriteLock, Timeout

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.listener import Listener

PATIENCE = 0.2  # seconds for one attempt, so that Ctrl-C is heard
GLANCE = 0.02  # seconds for the one attempt of a command that will not wait, such as a decision


@contextmanager
def holding(path: Path, listener: Listener, *, write: bool, wait: bool = True) -> Iterator[bool]:
    """Gives whether the lock is held, which it always is when `wait` is set."""
    with closing(ReadWriteLock(path, is_singleton=False)) as lock:
        held = _attempt(lock, write, PATIENCE if wait else GLANCE)
        if wait and not held:
            listener.aside("Another Shelfcast command is using this home. Waiting for it to finish.")
            while not held:
                held = _attempt(lock, write, PATIENCE)
        yield held


def _attempt(lock: ReadWriteLock, write: bool, seconds: float) -> bool:
    try:
        (lock.acquire_write if write else lock.acquire_read)(seconds)
    except Timeout:
        return False
    except sqlite3.Error as error:
        raise ShelfcastError(
            f"The home's lock, {lock.lock_file}, cannot be taken ({error}). Run Shelfcast as the home's owner, "
            "on a disk that can be written to. Others can open published.duckdb."
        ) from error
    return True
