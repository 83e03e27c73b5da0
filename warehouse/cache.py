"""Arrays kept on disk between runs, so that a new period costs one fit. The folder can be deleted between runs.

A file is an `.npy` array followed by its checksum. Arrays are mapped afresh at each use, which keeps them out of
the process's memory and its count of open files.
"""

import mmap
import shutil
import uuid
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SPARE_BYTES = 256 << 20  # less the size of what was used
SHELF = "shelf"
"""The owner of arrays that only their own run needs."""
_WORD = 8  # bytes


class _Layout(NamedTuple):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int


class DiskCache:
    """A key begins with the name of its owner and a dot."""

    def __init__(self, folder: Path, borrowed: Path | None = None) -> None:
        """What it lacks is looked for in `borrowed`, another cache, which is left as it is."""
        self._borrowed = borrowed
        self.folder = folder
        self._folder = folder / "arrays"
        self._used: dict[str, _Layout] = {}

    def get(self, key: str) -> NDArray[Any] | None:
        try:
            path = own = self._path(key)
            if self._borrowed and not own.exists():
                path = self._borrowed / own.relative_to(self.folder)
            with path.open("rb", buffering=0) as file:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if key not in self._used:
                self._used[key] = _verified_layout(content)
                if path == own:
                    path.touch()
            dtype, shape, offset = self._used[key]
            return np.ndarray(shape, dtype, content, offset)
        except (OSError, ValueError, TypeError):
            self._used.pop(key, None)
            return None

    def put(self, key: str, array: NDArray[Any]) -> None:
        array = np.asarray(array, order="C")
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = self._path(key).with_suffix(f".{uuid.uuid4().hex}.draft")  # workers may make the same fit at once
        try:
            with draft.open("w+b") as file:
                np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(array))
                offset = file.tell()
                file.seek(0)
                checksum = _checksum(np.frombuffer(file.read(offset), np.uint8), array.reshape(-1).view(np.uint8))
                file.write(array.data)
                file.write(checksum)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        self._used[key] = _Layout(array.dtype, array.shape, offset)

    def discard(self, key: str) -> None:
        self._used.pop(key, None)
        self._path(key).unlink(missing_ok=True)

    def evict(self) -> None:
        """Keep what was used. A small cache also keeps what was used before, so that a trial does not spoil its nights.

        An owner that this run did not need keeps all of its files.
        """
        if not self._used or not self._folder.is_dir():
            return
        for other in set(self._folder.parent.iterdir()) - {self._folder}:
            shutil.rmtree(other, ignore_errors=True)
        for path in self._folder.glob(f"{SHELF}.*"):
            path.unlink()
        owners = {key.partition(".")[0] for key in self._used}
        files = {path: path.stat() for path in self._folder.iterdir() if path.name.partition(".")[0] in owners}
        used = set(map(self._path, self._used)) & files.keys()
        room = SPARE_BYTES - sum(files[path].st_size for path in used)
        for path in sorted(files.keys() - used, key=lambda path: -files[path].st_mtime):
            room -= files[path].st_size
            if room < 0:
                path.unlink()

    def _path(self, key: str) -> Path:
        return _file(self._folder, key)


@lru_cache(maxsize=4096)
def _file(folder: Path, key: str) -> Path:
    """A fit is mapped for each slab, and making its path would take longer than that."""
    return folder / f"{key}.npy"


def _checksum(*parts: NDArray[np.uint8]) -> bytes:
    """The length plus the sum of the words. It finds cut, zeroed and flipped bytes at the speed of memory."""
    total = 1
    for part in parts:
        whole = len(part) - len(part) % _WORD
        total += len(part) + int(part[:whole].view(np.uint64).sum()) + int.from_bytes(part[whole:].tobytes())
    return (total % (1 << 8 * _WORD)).to_bytes(_WORD)


def _verified_layout(content: mmap.mmap) -> _Layout:
    if _checksum(np.frombuffer(content, np.uint8)[:-_WORD]) != content[-_WORD:]:
        raise ValueError("The file is damaged.")
    np.lib.format.read_magic(content)
    shape, _, dtype = np.lib.format.read_array_header_1_0(content)
    return _Layout(dtype, shape, content.tell())
