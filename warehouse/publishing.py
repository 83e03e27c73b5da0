"""`published.duckdb` is the warehouse's file, copied at a moment when it is whole and swapped in.

A plain copy encodes nothing twice, and doubles as a backup. Whoever has the old file open goes on reading the old one.
"""

import mmap
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.files import swapped_in
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.store import Store

_FICLONE = 0x40049409  # from linux/fs.h
_CHUNK = 64 << 20


def is_published(store: Store, home: Home) -> bool:
    """Told without opening the published file, which another program may have locked."""
    stamp = store.value("SELECT published_stamp FROM stored.warehouse")
    return home.published.exists() and stamp == stamp_of(home.published)


def publish(store: Store, home: Home) -> None:
    if is_published(store, home):
        return
    store.settle()
    try:
        with _freed_aside(home.published), swapped_in(home.published) as draft:
            _copy(home.warehouse, draft)
    except PermissionError as error:
        raise ShelfcastError(
            f"{home.published} could not be replaced ({error.strerror}). The results are safe in the warehouse. "
            "Check its permissions, on Windows close the program that has it open, and run again."
        ) from error
    with store.transaction():
        store.rows("UPDATE stored.warehouse SET published_stamp = ?", stamp_of(home.published))


def stamp_of(path: Path) -> str:
    """Differs from one publication to the next."""
    facts = path.stat()
    return f"{facts.st_size} bytes at {facts.st_mtime_ns}"


@contextmanager
def _freed_aside(path: Path) -> Iterator[None]:
    """Freeing a large file that is replaced takes as long as writing one. It falls to whoever closes it last."""
    old = path.open("rb") if os.name == "posix" and os.access(path, os.R_OK) else None
    try:
        yield
    finally:
        if old:
            threading.Thread(target=old.close).start()


def _copy(source: Path, target: Path) -> None:
    if sys.platform == "linux":
        for quick_copy in (_share_blocks, _write_past_cache):
            with suppress(OSError):  # not every file system offers it
                quick_copy(source, target)
                return
    shutil.copyfile(source, target)


def _share_blocks(source: Path, target: Path) -> None:
    """On XFS, Btrfs and ZFS, where it costs next to nothing."""
    import fcntl

    with source.open("rb") as old, target.open("wb") as new:
        fcntl.ioctl(new, _FICLONE, old.fileno())


def _write_past_cache(source: Path, target: Path) -> None:
    """The copy must reach the disk anyway, and filling the page cache on the way takes several times as long."""
    size = source.stat().st_size
    with source.open("rb") as old, open(target, "wb", buffering=0, opener=_open_direct) as new:
        while (done := new.tell()) < size:
            with mmap.mmap(old.fileno(), min(_CHUNK, size - done), access=mmap.ACCESS_READ, offset=done) as chunk:
                new.write(chunk)


def _open_direct(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_DIRECT, 0o666)
