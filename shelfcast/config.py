"""Everything in `shelfcast.toml`: the settings that shape results, and beside them those that only steer a run."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import time as Time
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from shelfcast.connections.retries import TIME_LIMIT
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.notation import parse_duration
from shelfcast.pipeline.core.settings.section import Section
from shelfcast.reading.options import FileOptions, ReadOptions, checked_kinds
from shelfcast.warehouse.home import KINDS, Home

Values = Mapping[str, Any]
"""Settings, nested as in the file."""

FILLED_BY_SHELFCAST = {
    ("stock", "item_terms"): "Did you mean item_file?",
    ("stock", "supplier_terms"): "Use --suppliers.",
}
ASKED = "asked"
"""Among a command's flags, the names of those that answered a question on the spot."""
NEVER_SETTINGS = ("replaces", ASKED)
_FLAG_NAMES = {
    "groups": "group",
    "columns": "map",
    "files": "map",
    "same_items": "same-item",
    "item_file": "item-terms",
}


class ScheduleSettings(Section):
    time: Time = Field(default=Time(2), description="When `shelfcast ui` starts the nightly run")
    timezone: str = Field(default="UTC", description='The time zone of that time, such as "Europe/Paris"')

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone. Name one like "Europe/Paris" or "UTC"') from None
        return name


class InboxSettings(Section):
    settle_seconds: float = Field(
        default=5, ge=0, description="How long a file must lie unchanged before it is taken as complete"
    )


class SourceSettings(Section):
    url: str | None = Field(default=None, description="The database, as in postgresql://user:${PASSWORD}@host/database")
    query: str | None = Field(default=None, description="A SELECT. That of the sales may use :since")
    path: str | None = Field(default=None, description="In place of those: a file, folder, pattern or S3 address")
    look_back: str | None = Field(default=None, description="How far back sales may still change; 35d with :since")
    time_limit: float = Field(default=TIME_LIMIT, gt=0, le=86_400, description="Seconds for a pull, with its retries")

    @field_validator("url", "path", mode="before")
    @classmethod
    def _is_text(cls, address: object) -> object:
        if not isinstance(address, str):
            raise ValueError("it should be one address, in double quotes")  # without the value, and its secrets
        return address

    @field_validator("look_back", mode="before")
    @classmethod
    def _is_duration(cls, span: object) -> str:
        return str(parse_duration(str(span), "span of time"))

    @model_validator(mode="after")
    def _names_one_place(self) -> Self:
        given = {name for name in ("url", "query", "path") if (getattr(self, name) or "").strip()}
        if given not in ({"url", "query"}, {"path"}):
            raise ValueError("a source has both url and query, or else path")
        return self


def _checked_sources(sources: dict[str, SourceSettings]) -> dict[str, SourceSettings]:
    for kind, source in sources.items():
        if kind != "sales" and kind not in KINDS:
            raise ValueError(f"{kind!r} is not a kind of source; the kinds are sales, {', '.join(KINDS)}")
        if kind != "sales" and source.look_back:
            raise ValueError(f"only the sales have a look_back. The {kind} are pulled whole, so remove it there")
    return sources


class CheckSettings(Section):
    fresh_days: int | None = Field(
        default=None, ge=0, description="Warn when the sales end more days ago than this; a period and a week if unset"
    )


class RetentionSettings(Section):
    origins: int | None = Field(
        default=None, ge=1, description="Keep the papers' tables for this many latest origins only; for all if unset"
    )
    replaced: int | None = Field(
        default=None, ge=0, description="Keep this many of the versions that later ones replaced; all if unset"
    )


class StudySettings(Section):
    every: int = Field(
        default=1, ge=0, description="Make the papers' tables once in this many periods; 0 makes the plan alone"
    )


class DestinationSettings(Section):
    url: str = Field(description="The database, as in postgresql://user:${PASSWORD}@host/database")
    table: str | None = Field(default=None, description="TABLE or SCHEMA.TABLE; shelfcast_ and the name if unset")
    time_limit: float = Field(default=TIME_LIMIT, gt=0, le=86_400, description="Seconds for a write, with its retries")

    @field_validator("table")
    @classmethod
    def _has_every_part(cls, name: str) -> str:
        if not re.fullmatch(r"([^.]+\.)*[^.]+", name) or not name.isprintable() or name != name.strip():
            raise ValueError(f'{name!r} is not a table\'s name. Write it like "shelfcast_orders" or "planning.orders"')
        return name

    def table_for(self, name: str) -> str:
        return self.table or f"shelfcast_{name}"


class NotifySettings(Section):
    urls: tuple[str, ...] = Field(
        default=(), description="Apprise URLs that are told of each nightly run and each failure; ${NAME} for secrets"
    )

    @field_validator("urls", mode="before")
    @classmethod
    def _one_or_several(cls, urls: object) -> object:
        if not isinstance(urls, str | list | tuple) or not all(isinstance(url, str) for url in urls):
            raise ValueError("it should be a list of URLs, each in double quotes")  # without the value, and its secrets
        return [urls] if isinstance(urls, str) else urls


class Config(Settings):
    grain: Grain | None = Field(
        default=None, description="day, week, month, period, quarter or year; that of the sales if unset"
    )
    overlap: Literal["replace", "add"] | None = Field(
        default=None, description='Where files differ: "replace" (the later corrects) or "add" (stores); ask if unset'
    )
    same_items: dict[str, str] = Field(
        default_factory=dict, description='Codes that are one item, the old before the new: {"A-1" = "B-1"}'
    )
    scheduler: str | None = Field(
        default=None, description='The address of a Dask scheduler, or "local"; this machine\'s threads if unset'
    )
    input: ReadOptions = ReadOptions()
    files: Annotated[dict[str, FileOptions], AfterValidator(checked_kinds)] = Field(
        default_factory=dict, description="How each kind of planner's file is read, where it cannot speak for itself"
    )
    sources: Annotated[dict[str, SourceSettings], AfterValidator(_checked_sources)] = Field(
        default_factory=dict, description="Where the sales and each kind of planner's file are pulled from"
    )
    schedule: ScheduleSettings = ScheduleSettings()
    inbox: InboxSettings = InboxSettings()
    checks: CheckSettings = CheckSettings()
    studies: StudySettings = StudySettings()
    retention: RetentionSettings = RetentionSettings()
    notify: NotifySettings = NotifySettings()
    destinations: dict[str, DestinationSettings] = Field(
        default_factory=dict, description="Where each table is written after a publication"
    )

    @field_validator("destinations")
    @classmethod
    def _each_has_its_own_table(cls, destinations: dict[str, DestinationSettings]) -> dict[str, DestinationSettings]:
        places: dict[tuple[str, str], str] = {}
        for name, each in destinations.items():
            if not re.fullmatch(r"\w+", name, re.ASCII):
                raise ValueError(f"{name!r} is no table of Shelfcast's. Name one, as in [destinations.orders]")
            if (first := places.setdefault((each.url, each.table_for(name).casefold()), name)) != name:
                raise ValueError(f"{first} and {name} would replace each other's rows. Give each a table of its own")
        return destinations

    @field_validator("same_items")
    @classmethod
    def _lead_somewhere(cls, codes: dict[str, str]) -> dict[str, str]:
        final_codes(codes)
        return codes

    @property
    def for_results(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    def require_sources(self, kinds: Iterable[str]) -> None:
        for kind in (kind for kind in kinds if kind not in self.sources):
            raise ShelfcastError(
                f"The settings have no [sources.{kind}]. They have {', '.join(self.sources) or 'none'}."
            )


def read_config(home: Home, flags: Values | None = None) -> Config:
    """The settings file, if there is one, under the flags of this run."""
    flags = {name: value for name, value in (flags or {}).items() if name not in NEVER_SETTINGS}
    try:
        return Config.model_validate(merged(read_settings_file(home), flags))
    except ValidationError as error:
        problems = {_explain(problem, home, flags): None for problem in error.errors()}
        raise ShelfcastError("\n".join(problems)) from None


def usable_config(home: Home) -> Config:
    """Of a file with a slip in it, what can be read of the schedule and the notices, so that the slip can be told."""
    with suppress(ShelfcastError, OSError):
        return read_config(home)
    text, usable = "", {}
    with suppress(OSError):
        text = home.settings_file.read_text(encoding="utf-8-sig", errors="replace")
    for part in [text, *re.split(r"(?m)^(?=[ \t]*\[)", text)]:
        for name, section in (("schedule", ScheduleSettings), ("notify", NotifySettings)):
            with suppress(ValueError, LookupError, AttributeError):
                known = {key: value for key, value in tomllib.loads(part)[name].items() if key in section.model_fields}
                usable[name] = section.model_validate(known)
    return Config.model_validate(usable)


def merged(values: Values, over: Values) -> dict[str, Any]:
    result = dict(values)
    for name, value in over.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
        result[name] = merged(result[name], value) if nested else value
    return result


def read_settings_file(home: Home) -> Values:
    try:
        values = tomllib.loads(home.settings_file.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except UnicodeDecodeError:
        raise ShelfcastError(f"{home.settings_file} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ShelfcastError(f"{home.settings_file} cannot be read: {error}. Text needs double quotes.") from None
    for path, remedy in FILLED_BY_SHELFCAST.items():
        if _holds(values, path):
            raise ShelfcastError(f"In {home.settings_file}, {path[-1]} is not a setting. {remedy}")
    return values


def _holds(values: Any, path: tuple[str | int, ...]) -> bool:
    return not path or (isinstance(values, Mapping) and path[0] in values and _holds(values[path[0]], path[1:]))


def _explain(problem: ErrorDetails, home: Home, flags: Values) -> str:
    path = problem["loc"]
    name = ".".join(str(part) for part in path if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"In {home.settings_file}, {name} is not a setting. {_nearest_setting(path)}"
    if problem["type"] == "value_error":
        reason = problem["msg"].removeprefix("Value error, ")
    elif problem["type"] == "tuple_type":
        reason = f"it should be a list in square brackets, not {problem['input']!r}"
    elif problem["type"] in ("model_type", "dict_type"):
        reason = f"it should be a heading, [{name}], with its settings below"
    elif problem["type"] == "missing":
        reason = "it is missing. Add it"
    elif problem["type"] == "too_short":
        reason = "the list is empty. Name at least one, or remove the setting"
    else:
        reason = f"{problem['msg'].replace('Input should', 'it should')}, not {problem['input']!r}"
    if _holds(flags, path):
        return f"--{_FLAG_NAMES.get(str(path[-1]), str(path[-1]).replace('_', '-'))}: {reason.rstrip('.')}."
    return f"In {home.settings_file}, {name}: {reason.rstrip('.')}."


def _nearest_setting(path: tuple[str | int, ...]) -> str:
    """A setting under the wrong heading is as common a slip as a misspelt one."""
    places = dict(_places(Config, ""))
    close = difflib.get_close_matches(str(path[-1]), places, n=1)
    if not close:
        return "Remove it. The comments in that file list every setting."
    return f"Did you mean {close[0]}, {places[close[0]]}?"


def _places(section: type[BaseModel], heading: str) -> list[tuple[str, str]]:
    """Each setting's name and where it stands. Of two with one name, the more general comes last."""
    own, named = [], []
    for name, field in section.model_fields.items():
        own.append((name, f"under [{heading}]" if heading else "above the first heading"))
        if inner := section_of(field.annotation):
            own = _places(inner, name) + own
        elif inner := section_of(next(reversed(get_args(field.annotation)), None)):
            named += _places(inner, f"{name}.NAME")
    return named + own


def section_of(annotation: object) -> type[Section] | None:
    return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
