"""Paths into grids. A format is told by a file's first bytes, since names often lie."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePath
from typing import IO

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.delimited import read_delimited
from shelfcast.reading.files.frames import read_parquet
from shelfcast.reading.files.grid import Grid
from shelfcast.reading.files.limits import ALWAYS_UNPACKED, MOST_BYTES, MOST_WORKBOOK_BYTES, check_bytes
from shelfcast.reading.files.workbooks import is_workbook, sheets_of

Sheets = dict[str, Callable[[], Grid]]
"""The tables of a file by name: a workbook's sheets, an archive's members, or the one table under no name."""

SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".parquet", ".pq"}
SUFFIXES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".gz", ".bz2", ".xz"}
DEEPEST_PACKING = 3
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], BufferedIOBase]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh9": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}


def sales_files(paths: Iterable[str | Path]) -> list[Path]:
    """Each file once, in the order given. A folder stands for the tables in and below it, in the order of names."""
    files: dict[Path, Path] = {}
    for path in (Path(given).expanduser() for given in paths):
        if not path.exists():
            raise ShelfcastError(f"{path} does not exist. Check the path.")
        found = _files_in(path) if path.is_dir() else [path]
        if not found:
            raise ShelfcastError(f"The folder {path} holds no CSV, Excel or Parquet file. Name the sales file itself.")
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


@contextmanager
def opened(path: Path, encoding: str | None) -> Iterator[Sheets]:
    with tempfile.TemporaryDirectory(prefix="shelfcast-") as scratch:
        try:
            if not path.is_file():  # a pipe can be read only once
                path = _copied(path.open("rb"), MOST_BYTES, Path(scratch))
            yield _sheets(path, encoding, Path(scratch), DEEPEST_PACKING)
        except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError):
            raise ShelfcastError("It is damaged or cut short. Copy or export it again.") from None
        except OSError as error:
            raise ShelfcastError(
                f"It cannot be read ({error.strerror or error}). Check the path and its rights."
            ) from None


def _files_in(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if is_table(path.relative_to(folder)) and path.is_file())
    homes = {settings.parent for settings in folder.rglob("shelfcast.toml")} - {folder}
    return sorted(path for path in found if homes.isdisjoint(path.parents))


def is_table(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return path.suffix.lower() in SUFFIXES and not hidden and path.stem.lower() not in ("readme", "license", "licence")


def _sheets(path: Path, encoding: str | None, scratch: Path, depth: int) -> Sheets:
    size = path.stat().st_size
    check_bytes(size, size)
    if depth < 0:
        raise ShelfcastError("It is packed several times over. Unpack it first.")
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return {"": partial(read_parquet, path)}
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return sheets_of(path)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_sheets(path, encoding, scratch, depth)
    for mark, unpacker in _UNPACKERS.items():
        if start.startswith(mark):
            with path.open("rb") as packed:
                copy = _copied(unpacker(packed), size, scratch, packed.tell)
            return _sheets(copy, encoding, scratch, depth - 1)
    return {"": partial(read_delimited, path, encoding, scratch)}


def _zipped_sheets(path: Path, encoding: str | None, scratch: Path, depth: int) -> Sheets:
    size = path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        if is_workbook(archive):
            check_bytes(sum(member.file_size for member in archive.infolist()), size, MOST_WORKBOOK_BYTES)
            return sheets_of(path)
        files = [member for member in archive.infolist() if not member.is_dir()]
        members = [member for member in files if len(files) == 1 or is_table(PurePath(member.filename))]
        if not members:
            raise ShelfcastError("The archive holds no CSV, Excel or Parquet file. Unpack it and name the sales file.")
        check_bytes(sum(member.file_size for member in members), size)
        sheets: Sheets = {}
        for member in members:
            try:
                copy = _copied(archive.open(member), size, scratch)
            except RuntimeError:
                raise ShelfcastError("The archive has a password or an unusual packing. Unpack it first.") from None
            for name, sheet in _sheets(copy, encoding, scratch, depth - 1).items():
                sheets[name if name and len(members) == 1 else type(name)(f"{member.filename} {name}".strip())] = sheet
        return sheets


def _copied(
    stream: IO[bytes] | BufferedIOBase, packed: int, scratch: Path, used: Callable[[], int] | None = None
) -> Path:
    """`used` tells how many packed bytes are read so far, so that the start shows what the whole would come to."""
    with stream, tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy:
        while block := stream.read(1 << 22):
            unpacked = copy.tell() + len(block)
            check_bytes(unpacked, used() if used else packed)
            if used and unpacked > ALWAYS_UNPACKED:
                check_bytes(unpacked * packed // used() * 3 // 4, packed)
            copy.write(block)
    return Path(copy.name)
