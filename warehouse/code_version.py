"""The version of the code is a hash of its source and its libraries' versions, so no release can forget to raise it."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from itertools import accumulate
from pathlib import Path

from shelfcast import pipeline

LIBRARIES = ("holidays", "lightgbm", "numba", "numpy", "polars", "scipy")
_FOLDER = Path(pipeline.__file__).parent
# Parsing every file would take a second. This finds the keyword, with its names; `_FROM` finds what is before it.
_IMPORT = re.compile(r"import\b\s*(\((?:#.*|[^)])*|[^;#\n]*)")
_FROM = re.compile(r"\bfrom\b\s*(\.*)\s*([\w.]*)\s*$")


@cache
def code_version() -> str:
    """Covers everything that computes a result."""
    return _digest(_modules())


@cache
def module_version(module: str) -> str:
    """Covers one module of the pipeline, and all that importing it runs."""
    found, waiting = set[str](), _with_packages([module])
    while waiting:
        found |= waiting
        waiting = {each for name in waiting for each in _imported_by(name)} - found
    return _digest(found)


@cache
def source_digest(folder: Path) -> str:
    paths = sorted([*folder.rglob("*.py"), *folder.rglob("*.sql")], key=Path.as_posix)
    return _hash("".join(path.name + path.read_text("utf-8") for path in paths))


@cache
def library_versions() -> str:
    return ", ".join(f"{name} {metadata.version(name)}" for name in LIBRARIES)


def imports_in(source: str, package: str) -> Iterator[str]:
    """The full name of all that it imports, in any form and place. Words of its text or comments may be among them."""
    source = source.replace("\\\n", " ")
    for statement in _IMPORT.finditer(source):
        start, prefix = statement.start(), ""
        if before := _FROM.search(source, source.rfind("\n", 0, start) + 1, start):
            parent = before[1] and package.rsplit(".", len(before[1]) - 1)[0]
            prefix = "".join(f"{part}." for part in (parent, before[2]) if part)
        yield from (prefix + name for name in re.findall(r"[\w.*]+", statement[1]))


@cache
def _modules() -> dict[str, Path]:
    start = len(_FOLDER.as_posix())  # `relative_to` is slow
    names = {path.as_posix()[start:-3].replace("/", "."): path for path in _FOLDER.rglob("*.py")}
    return {pipeline.__name__ + name.removesuffix(".__init__"): path for name, path in names.items()}


@cache
def _imported_by(module: str) -> set[str]:
    package = module if _modules()[module].stem == "__init__" else module.rpartition(".")[0]
    return _with_packages(imports_in(_source(module), package))


def _with_packages(names: Iterable[str]) -> set[str]:
    """The pipeline's modules among these names and the packages that hold them."""
    return {each for name in names for each in accumulate(name.split("."), "{}.{}".format) if each in _modules()}


@cache
def _source(module: str) -> str:
    return _modules()[module].read_text("utf-8")


def _digest(modules: Iterable[str]) -> str:
    return _hash(library_versions() + "".join(name + _hash(_source(name)) for name in sorted(modules)))


@cache
def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
