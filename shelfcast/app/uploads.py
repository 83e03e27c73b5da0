"""Files that were sent from a browser and are not loaded yet, with what was said of how to read them.

Each upload is a folder that only the server's user may open. A file lies there under a digest, not its own name.
"""

import hashlib
import re
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import IO

from pydantic import BaseModel, Field

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.limits import check_bytes
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.files import swapped_in
from shelfcast.warehouse.home import Home

KEPT_DAYS = 3
MOST_FILES = 200
LONGEST_NAME = 200
_SPARE_BYTES = 200 * 10**6  # for the journal and a run, which a full disk would stop
_RECORD = "upload.json"


class HeldFile(BaseModel):
    id: str
    name: str
    kind: str
    size: int
    is_guess: bool = False
    """Whether its columns are yet to be asked for its kind."""
    set_aside: str | None = None
    """Its path in the inbox, if it is a copy of a file that was set aside there."""


class Upload(BaseModel):
    id: str
    author: str | None
    made_at: datetime = Field(default_factory=now)
    files: list[HeldFile] = []
    choices: dict[str, dict[str, str]] = {}
    """By kind, and then by option."""
    counted_on: date | None = None
    """The day of the stock, where its file has none."""
    tries: int = 0
    """How often someone asked for it to be read again."""
    job: str | None = None
    """The last that was to load it."""


class Incoming:
    """A file while it arrives."""

    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self.name, self.size, self.stream = name, 0, stream
        self.digest = hashlib.sha256(name.encode())

    def write(self, chunk: bytes) -> None:
        self.size += len(chunk)
        _check_size(self.name, self.size)
        self.digest.update(chunk)
        self.stream.write(chunk)


class Uploads:
    def __init__(self, home: Home) -> None:
        self._root = home.uploads
        self.lock = threading.RLock()
        """To hold from reading an upload until it is saved."""

    def find(self, key: str) -> Upload | None:
        try:
            return Upload.model_validate_json((self.folder(key) / _RECORD).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError, ShelfcastError):
            return None

    def all(self) -> list[Upload]:
        found = filter(None, (self.find(folder.name) for folder in self._root.glob("*")))
        return sorted(found, key=lambda upload: upload.made_at, reverse=True)

    def folder(self, key: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{32}", key):
            raise ShelfcastError("That is not the address of an upload. Reload the page, and try again.")
        return self._root / key

    def path(self, upload: Upload, file: HeldFile) -> Path:
        return self.folder(upload.id) / file.id

    def save(self, upload: Upload) -> None:
        """Without files, it is gone."""
        if not upload.files:
            shutil.rmtree(self.folder(upload.id), ignore_errors=True)
            return
        with swapped_in(self.folder(upload.id) / _RECORD) as draft:
            draft.write_text(upload.model_dump_json(), encoding="utf-8")

    @contextmanager
    def receiving(self, name: str, announced: int) -> Iterator[Incoming]:
        """What has not been given to `keep` when the block ends is removed."""
        name = display_name(name)
        _check_size(name, announced)
        self._root.mkdir(0o700, parents=True, exist_ok=True)
        if announced + _SPARE_BYTES > shutil.disk_usage(self._root).free:
            raise ShelfcastError(f"The server's disk has no room for {name}. Ask your administrator to free some.")
        path = self._root / f"{uuid.uuid4().hex}.part"
        try:
            with path.open("xb") as stream:
                yield Incoming(name, stream)
        finally:
            path.unlink(missing_ok=True)

    def keep(
        self, upload: Upload, incoming: Incoming, kind: str, set_aside: str | None = None, is_guess: bool = False
    ) -> None:
        """The same file twice, as after a lost connection, is kept once."""
        incoming.stream.close()
        if not incoming.size:
            raise ShelfcastError(f"{incoming.name} is empty. Export it again.")
        key = incoming.digest.hexdigest()[:32]
        if any(file.id == key for file in upload.files):
            return
        if len(upload.files) >= MOST_FILES:
            raise ShelfcastError(f"At most {MOST_FILES} files are loaded together. Load these, and then the others.")
        upload.files.append(
            HeldFile(id=key, name=incoming.name, kind=kind, size=incoming.size, is_guess=is_guess, set_aside=set_aside)
        )
        self.folder(upload.id).mkdir(exist_ok=True)
        Path(incoming.stream.name).replace(self.folder(upload.id) / key)
        self.save(upload)

    def remove(self, upload: Upload, files: list[HeldFile]) -> None:
        upload.files = [file for file in upload.files if file not in files]
        self.save(upload)
        for file in files:
            self.path(upload, file).unlink(missing_ok=True)

    def sweep(self) -> None:
        """Removes what no one has touched for some days, and what a killed server had half received."""
        for path in self._root.glob("*"):
            with suppress(OSError):
                if path.stat().st_mtime < time.time() - KEPT_DAYS * 86_400:
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def display_name(name: str) -> str:
    """Without folders, and without characters that cannot be shown."""
    last = re.split(r"[/\\]", name)[-1]
    return "".join(each if each.isprintable() else " " for each in last).strip()[-LONGEST_NAME:] or "unnamed"


def _check_size(name: str, size: int) -> None:
    try:
        check_bytes(size, size)
    except ShelfcastError as error:
        raise ShelfcastError(f"{name}: {error}") from None
