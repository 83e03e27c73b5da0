"""One request, as a screen sees it, and what a screen may answer."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple
from urllib.parse import urlencode

from starlette.requests import Request

from shelfcast.app.results import Results
from shelfcast.app.roles import Person, Right
from shelfcast.app.site import Site
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.warehouse.home import Home


class NoResults(ShelfcastError):
    pass


class NotFound(ShelfcastError):
    pass


class NotAllowed(ShelfcastError):
    pass


class View(NamedTuple):
    """A template, and what it is given besides `visit`."""

    template: str
    context: dict[str, Any]


class Undo(NamedTuple):
    """The change that takes another back."""

    path: str
    body: dict[str, Any]


@dataclass(frozen=True)
class Done:
    """A change that is stored. The message is shown to its author, and kept in the log of who changed what."""

    message: str
    go: str | None = None
    """The address to open next. By default the screen is refreshed."""
    undo: Undo | None = None
    more: dict[str, Any] = field(default_factory=dict)
    """For the screen's own script."""


@dataclass
class Visit:
    request: Request
    site: Site
    person: Person
    given: dict[str, Any]
    """The parts of the path, and the query's parameters or the JSON body."""
    key: str | None = None
    """Of a change. It is the same when the browser repeats the request."""

    def __post_init__(self) -> None:
        self.stamp = self.site.stamp()  # before anything is read, so that no later change goes unnoticed
        self.latest = self.site.publications.latest

    @property
    def home(self) -> Home:
        return self.site.home

    @property
    def results(self) -> Results:
        """The same throughout the request."""
        if self.latest is None:
            raise NoResults("There is no forecast yet. Load a sales file first.")
        return self.latest

    def require(self, right: Right) -> None:
        if not self.person.may(right):
            roles = " or ".join(sorted(right, reverse=True))
            raise NotAllowed(f"Your role is {self.person.role}, and this takes a {roles}. Ask your administrator.")

    def text(self, name: str) -> str | None:
        """None if it is empty or left out. So for `number` and `day`."""
        value = self.given.get(name)
        if isinstance(value, list | dict):
            raise ShelfcastError(f"The {_title(name)} is given more than once. Open the screen from the menu.")
        return None if value is None else str(value).encode(errors="replace").decode().strip() or None

    def texts(self, name: str) -> list[str]:
        """Of a field that may be repeated, such as tick boxes."""
        value = self.given.get(name) or []
        return list(map(str, value if isinstance(value, list) else [value]))

    def number(self, name: str) -> float | None:
        if (text := self.text(name)) is None:
            return None
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise ShelfcastError(f"The {_title(name)} cannot be {quoted(text)}. Give a number, such as 12 or 12.5.")

    def day(self, name: str) -> date | None:
        try:
            return date.fromisoformat(text) if (text := self.text(name)) else None
        except ValueError:
            raise ShelfcastError(
                f"The {_title(name)} cannot be {quoted(text)}. Give a day such as 2026-03-31."
            ) from None

    def link(self, **changes: object) -> str:
        """This view's address with some parameters changed, or taken out by None. It starts at the first page."""
        kept = [(name, value) for name, value in self.request.query_params.multi_items() if name != "page"]
        pairs = [*((name, value) for name, value in kept if name not in changes), *changes.items()]
        return _address(self.request.url.path, pairs)


def address(path: str, **parameters: object) -> str:
    """Leaves out the parameters that are None."""
    return _address(path, list(parameters.items()))


def _address(path: str, pairs: list[tuple[str, object]]) -> str:
    query = urlencode([(name, value) for name, value in pairs if value is not None and value != ""])
    return f"{path}?{query}" if query else path


def _title(name: str) -> str:
    return name.replace("_", " ")
