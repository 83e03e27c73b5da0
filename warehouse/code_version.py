"""The version of the code is a hash of its source and its libraries' versions, so no release can forget to raise it."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from shelfcast import pipeline

LIBRARIES = ("holidays", "lightgbm", "numba", "numpy", "polars", "scipy")
_FOLDER = Path(pipeline.__file__).parent
_IMPORT = re.compile(rb"^ *from shelfcast\.pipeline([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def code_version() -> str:
    """Covers everything that computes a result."""
    return _digest(_FOLDER, _FOLDER.rglob("*.py"), library_versions())


@cache
def module_version(module: str) -> str:
    """Covers one module of the pipeline, and all that it imports."""
    found: set[Path] = set()
    waiting = _files(module.removeprefix(pipeline.__name__))
    while waiting:
        found |= waiting
        waiting = {each for path in waiting for each in _imported_by(path)} - found
    return _digest(_FOLDER, found, library_versions())


@cache
def source_digest(folder: Path) -> str:
    return _digest(folder, [*folder.rglob("*.py"), *folder.rglob("*.sql")], "")


@cache
def library_versions() -> str:
    return ", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES)


@cache
def _imported_by(path: Path) -> set[Path]:
    found: set[Path] = set()
    for module, names in _IMPORT.findall(_source(path)):
        for name in ("", *re.findall(r"\b[a-z]\w*", names.decode())):
            found |= _files(f"{module.decode()}.{name}")
    return found


@cache
def _files(module: str) -> set[Path]:
    """None for a name that is not a module's."""
    path = _FOLDER.joinpath(*module.split("."))
    return {each for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file()}


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def _digest(folder: Path, paths: Iterable[Path], libraries: str) -> str:
    digest = hashlib.sha256(libraries.encode())
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.as_posix()[len(folder.as_posix()) + 1 :].encode())  # `relative_to` is slow
        digest.update(_source(path))
    return digest.hexdigest()[:12]
