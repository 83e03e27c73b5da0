"""What a person can say of how a kind of file is read: its words on the screen, and its meaning as settings.

A choice is an option's name and a text. One table serves the answers to the reader's questions and the form.
"""

import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from shelfcast.app.screens.data.kinds import FILE_KINDS, SALES
from shelfcast.config import ASKED, Config, Values, merged
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.reading.options import FIELDS, KIND_FIELDS, FileOptions

Choices = Mapping[str, str]
COLUMN = "columns."
GRAIN_WORDS = {each: each.title() for each in ("day", "week", "month", "quarter", "year")} | {"period": "Fiscal period"}


class Option(NamedTuple):
    label: str
    control: Literal["select", "text", "lines", "ticks"] = "select"
    words: Mapping[str, str] = {}
    """For the values that it usually takes."""
    hint: str = ""
    is_rare: bool = False


OPTIONS = {
    "sheet": Option("Sheet"),
    "grain": Option("Grain", words=GRAIN_WORDS, hint="The period to forecast by"),
    "date_order": Option("Date order", words={"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}),
    "decimal": Option("Decimal mark", words={".": "Point, as in 1,234.5", ",": "Comma, as in 1.234,5"}),
    "skip_bad_rows": Option("Skip bad rows", words={"yes": "Yes, load the rest"}),
    "overlap": Option("Overlap", words={"replace": "Replace the earlier figures", "add": "Add to the earlier figures"}),
    "replaces": Option(
        "Replaces", words={"all": "All earlier sales on these dates", "none": "None, it adds to the earlier sales"}
    ),
    "keep": Option("Keep rows", "lines", hint="Status=Paid, one a line. Status=* keeps all.", is_rare=True),
    "drop": Option("Drop rows", "lines", hint="Customer=Staff, one a line", is_rare=True),
    "same_items": Option("Same item", "lines", hint="Old code=New code, one a line", is_rare=True),
    "encoding": Option("Encoding", "text", hint="Such as cp1250, if letters look wrong", is_rare=True),
    "first_period": Option("First period", "text", hint="The date of W0 or d_1: 2024-01-29", is_rare=True),
    "calendar": Option(
        "Fiscal calendar", words={each: each for each in ("4-4-5", "4-5-4", "5-4-4", "13x4", "months")}, is_rare=True
    ),
    "year_start": Option("Start of the fiscal year", "text", hint="Any year's first day: 2024-02-04", is_rare=True),
    "drivers": Option("Drivers: columns with prices or promotions", "ticks", is_rare=True),
}
_FIELD_LABELS = {"id": "Alert", "due": "Due date", "set": "Set to", "like": "Sells like", "unmet": "Unmet demand"}


def field_label(name: str) -> str:
    return _FIELD_LABELS.get(name) or name.replace("_", " ").capitalize()


def fields_of(kind: str) -> list[str]:
    return list(FIELDS) if kind == SALES else KIND_FIELDS[kind].split()


def options_of(kind: str) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if kind == SALES or name in FileOptions.model_fields}


def choices_in(settings: Values) -> dict[str, str]:
    """Of an `Answer`'s settings, whichever kind of file they are nested under."""
    found: dict[str, str] = {}
    for name, value in settings.items():
        if name == "columns":
            found |= {COLUMN + field: column for field, column in value.items()}
        elif isinstance(value, tuple):
            found[name] = "\n".join(value)
        else:
            found |= choices_in(value) if isinstance(value, Mapping) else {name: str(value)}
    return found


def remembered(config: Config, kind: str) -> dict[str, str]:
    """What the settings keep of earlier answers. Their columns count only where a file has them, so are left out."""
    options = config.input if kind == SALES else config.files.get(kind, FileOptions())
    kept = options.model_dump(include=set(OPTIONS), exclude_defaults=True)
    return choices_in({name: "yes" if value is True else value for name, value in kept.items()})


def label_of(name: str) -> str:
    if name.startswith(COLUMN):
        return f"Column for {field_label(name.removeprefix(COLUMN)).lower()}"
    return OPTIONS[name].label


def words_for(name: str, value: str) -> str:
    if name.startswith(COLUMN):
        return value or ("None: each row is one unit" if name == f"{COLUMN}quantity" else "None")
    if name == "replaces" and value[:1].isdecimal():
        return f"Load{'s' * (',' in value)} {value.replace(',', ', ')}"
    return OPTIONS[name].words.get(value, value.replace("\n", ", "))


def described(choices: Choices) -> str:
    return "; ".join(f"{label_of(name)}: {words_for(name, value)}" for name, value in choices.items())


def flags_for(kind: str, choices: Choices) -> dict[str, Any]:
    """As the command line would give them. An overlap is said of these files, and never becomes a setting."""
    flags: dict[str, Any] = {}
    for name, text in choices.items():
        if name.startswith(COLUMN) and name.removeprefix(COLUMN) in fields_of(kind):
            own: dict[str, Any] = {"columns": {name.removeprefix(COLUMN): text}}
        elif name in options_of(kind):
            own = {name: _value(name, text)}
        else:
            raise ShelfcastError(f"{quoted(name)} cannot be chosen for {FILE_KINDS[kind].title}. Reload the page.")
        is_general = name in Config.model_fields or name == "replaces"
        flags = merged(flags, {"files": {kind: own}} if kind != SALES else own if is_general else {"input": own})
    return flags | ({ASKED: ["overlap"]} if "overlap" in flags else {})


def without_remedy(question: str) -> str:
    """Without the sentences that name flags, since the answers are offered beside it."""
    sentences = re.split(r"(?<=[.?])\s+(?=[A-Z])", question)
    return " ".join(each for each in sentences if not re.search(r"(?<!\S)--[a-z]", each)) or question


def _value(name: str, text: str) -> Any:
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    if name == "same_items":
        pairs = [(old.strip(), new.strip()) for old, _, new in (line.partition("=") for line in lines)]
        if not all(map(all, pairs)):
            raise ShelfcastError(f"{OPTIONS[name].label}: write each as Old code=New code, on a line of its own.")
        return dict(pairs)
    if name == "skip_bad_rows":
        return text == "yes"
    return lines if OPTIONS[name].control in ("lines", "ticks") else text
