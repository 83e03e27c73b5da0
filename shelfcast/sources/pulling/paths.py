"""The files that a source's `path` names: a file, a folder or a pattern, on this machine or in S3."""

import os
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path, PurePosixPath
from urllib.parse import parse_qsl, unquote

from pyarrow import fs

from shelfcast.connections.retries import LostConnectionError, Result, retried
from shelfcast.connections.secrets import expanded, expanded_url, scrubbed
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.reading.files.sources import is_table
from shelfcast.sources.inbox import finished_files, is_passed_over
from shelfcast.sources.session import Session

_S3 = re.compile(r"(?i)s3://(?:(?P<key>[^:/@]*):(?P<secret>[^@]*)@)?(?P<path>.*?)(?:\?(?P<options>\w+=.*))?")
_S3_OPTIONS = {"endpoint_override", "region", "scheme"}
_WILDCARD = re.compile(r"[*?[]")
_LOST = re.compile("NETWORK_CONNECTION|curlCode|TIMEOUT|SLOW_DOWN|SERVICE_UNAVAILABLE|INTERNAL_FAILURE")
_CONNECT_SECONDS, _SILENT_SECONDS = 20, 60


@dataclass(frozen=True)
class FoundFile:
    name: str
    """From the folder that the path starts with."""
    stamp: str
    """A line for the record of its load. It changes when the file does."""
    local: Callable[[], Path]
    """Downloads it if need be."""


def find_files(session: Session, kind: str, scratch: Path) -> list[FoundFile]:
    """Oldest first, so that a later file corrects an earlier one."""
    source, where = session.config.sources[kind], f"sources.{kind}"
    assert source.path
    system, path = _located(source.path, where, session.home.base, source.time_limit)

    def reach(work: Callable[[], Result]) -> Result:
        def attempt(seconds: float) -> Result:
            try:
                return work()
            except (OSError, ValueError) as error:
                reason = scrubbed(str(error)).rstrip(".")
            if _LOST.search(reason):
                raise LostConnectionError(reason)
            raise ShelfcastError(f"{where}: {reason}. Check the path, and the rights to read it.")

        return retried(attempt, where, source.time_limit)

    def found(name: str, entry: fs.FileInfo) -> FoundFile:
        def downloaded() -> Path:
            copy = scratch.joinpath(kind, *(part for part in name.split("/") if part != ".."))
            copy.parent.mkdir(parents=True, exist_ok=True)
            reach(lambda: fs.copy_files(entry.path, str(copy), system, fs.LocalFileSystem()))
            return copy

        changed = datetime.fromtimestamp(entry.mtime_ns / 1e9, UTC)
        stamp = f"File: {name}, {entry.size:,} bytes, changed {changed:%Y-%m-%d %H:%M:%S.%f} UTC."
        return FoundFile(name, stamp, (lambda: Path(entry.path)) if is_local else downloaded)

    is_local, entries = isinstance(system, fs.LocalFileSystem), reach(lambda: _entries(system, path))
    if not entries:
        raise ShelfcastError(scrubbed(f"{where}: there is no CSV, Excel or Parquet file at {path}. Check the path."))
    if is_local and _had_to_wait(session, where, [Path(entry.path) for entry in entries.values()]):
        entries = reach(lambda: _entries(system, path))
    return [found(*each) for each in sorted(entries.items(), key=lambda each: (each[1].mtime_ns, each[0]))]


def _located(path: str, where: str, base: Path, time_limit: float) -> tuple[fs.FileSystem, str]:
    if "://" not in (plain := expanded(path, f"{where}.path").removeprefix("file://")):
        return fs.LocalFileSystem(), (base / Path(plain).expanduser()).absolute().as_posix()
    address = _S3.fullmatch(expanded_url(path, f"{where}.path"))
    options = dict(parse_qsl(address["options"] or "")) if address else {}
    if address is None or options.keys() - _S3_OPTIONS or "@" in address["path"].partition("/")[0]:
        raise ShelfcastError(
            f"{where}.path is neither a path on this machine nor an address such as s3://bucket/folder. "
            f"The options that may follow a ? are {', '.join(sorted(_S3_OPTIONS))}."
        )
    for option, variables in (
        ("endpoint_override", ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")),
        ("region", ("AWS_REGION", "AWS_DEFAULT_REGION")),
    ):
        if value := next(filter(None, map(os.environ.get, variables)), None):
            options.setdefault(option, value)
    if address["key"]:
        options |= {"access_key": unquote(address["key"]), "secret_key": unquote(address["secret"])}
    try:
        if not options.keys() & {"region", "endpoint_override"}:
            options["region"] = fs.resolve_s3_region(address["path"].partition("/")[0])
        system = fs.S3FileSystem(
            connect_timeout=min(time_limit, _CONNECT_SECONDS),
            request_timeout=min(time_limit, _SILENT_SECONDS),
            retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=1),
            **options,
        )
    except (OSError, ValueError) as error:
        raise ShelfcastError(scrubbed(f"{where}: {error}. Check the path, or set AWS_REGION.")) from None
    return system, address["path"].rstrip("/")


def _entries(system: fs.FileSystem, path: str) -> dict[str, fs.FileInfo]:
    """By name. A folder stands for the tables in and below it."""
    entry, parts = system.get_file_info(path), path.split("/")
    if entry.type == fs.FileType.File:
        return {entry.base_name: entry}
    is_folder = entry.type == fs.FileType.Directory
    fixed = parts if is_folder else list(takewhile(lambda part: not _WILDCARD.search(part), parts))
    folder, pattern = "/".join(fixed) or "/", parts[len(fixed) :]
    if not (is_folder or pattern):
        return {}
    is_deep = is_folder or len(pattern) > 1 or pattern == ["**"]
    listed = system.get_file_info(fs.FileSelector(folder, allow_not_found=True, recursive=is_deep))
    files = {PurePosixPath(each.path).relative_to(folder): each for each in listed if each.type == fs.FileType.File}
    return {
        str(name): each
        for name, each in files.items()
        if not any(map(is_passed_over, name.parts)) and (is_table(name) if is_folder else _fits(name.parts, pattern))
    }


def _fits(parts: tuple[str, ...], pattern: list[str]) -> bool:
    """`**` stands for any number of folders."""
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return not pattern[1:] or any(_fits(parts[skipped:], pattern[1:]) for skipped in range(len(parts)))
    return fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _had_to_wait(session: Session, where: str, paths: list[Path]) -> bool:
    """A file that is still being written would pass for one that has lost rows."""
    settle = session.config.inbox.settle_seconds
    if finished_files(paths, settle) == paths:
        return False
    session.listener.aside(f"A file of {where} has only just changed. Waiting {settle:.0f} s for it to be complete.")
    time.sleep(settle + 0.05)
    if unfinished := set(paths) - set(finished_files(paths, settle)):
        names = some_names(sorted(path.name for path in unfinished))
        raise ShelfcastError(f"{where}: {names} is still being written. Run again when the export has ended.")
    return True
