"""What an asset of the pipeline is: a pure function, whose parameters are all that it can reach.

A parameter's name says what it is given: another asset, a source, a value that follows from the settings (`horizon`,
`steps`), or one of `TOOLS`, which changes no result. `settings` holds only what its annotation names.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from shelfcast.pipeline.core.settings.section import Section

AnySection = TypeVar("AnySection", bound=Section)
TOOLS = ("workers", "cache", "member_cache", "shelf", "progress")


class Only:
    """For `Annotated[Settings, Only("costs", "lines.model")]`. Reading any other setting raises `AttributeError`."""

    def __init__(self, *paths: str) -> None:
        self.paths = paths

    def of(self, settings: AnySection) -> AnySection:
        return _restricted(settings, self.paths)


@dataclass(frozen=True)
class Asset:
    name: str
    description: str
    compute: Callable[..., Any]

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.compute).parameters)

    @cached_property
    def settings(self) -> Only:
        if "settings" not in self.parameters:
            return Only()
        return inspect.signature(self.compute, eval_str=True).parameters["settings"].annotation.__metadata__[0]


@dataclass(frozen=True)
class Intermediate(Asset):
    """Arrays that later assets read, and must not change."""

    kept: bool = True
    """Whether it is pickled into the cache. One that is not is cheap, or a handle to arrays that it cached itself."""
    held_until: str | None = None
    """Its last reader. Once that is made, this one's memory is given back."""


@dataclass(frozen=True)
class Stage:
    group: str
    """Its place in the lineage."""
    lead: str
    """The table that stands for the stage's arrays in the lineage."""
    task: str
    """What a run's progress says while its tables are made."""
    assets: tuple[Asset, ...]
    """Each after those that it reads."""


def _restricted(section: AnySection, paths: Iterable[str]) -> AnySection:
    inner: dict[str, list[str]] = {}
    for path in sorted(paths):
        name, _, rest = path.partition(".")
        inner.setdefault(name, []).append(rest)
    copy = section.model_copy()
    vars(copy).clear()
    for name, rests in inner.items():
        value = getattr(section, name)
        if "" in rests:
            vars(copy)[name] = value
        elif isinstance(value, dict):
            each = {key: _restricted(value[key], rests) for key in sorted(value)}
            vars(copy)[name] = {key: one for key, one in each.items() if set(vars(one).values()) != {None}}
        else:
            vars(copy)[name] = _restricted(value, rests)
    return copy
