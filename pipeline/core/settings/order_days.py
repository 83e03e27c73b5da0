"""How users write the days on which a supplier takes orders, and the spans in which it is closed.

Mistakes raise `ValueError`.
"""

import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.phrases import quoted

LAST = -1
LONGEST_GAP = 35  # days from one order day to the next
LONGEST_CLOSURE = 731  # days
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PLACES = {"first": 1, "second": 2, "third": 3, "fourth": 4, "last": LAST}
_PLACES_IN_FIGURES = {"1st": 1, "2nd": 2, "3rd": 3, "4th": 4}
_SHORTHANDS = {"daily": "mon-sun", "weekdays": "mon-fri", "last day": "31", "last": "31"}
_FILLERS = r"\b(?:of (?:the|each|every) month|every|each|the|on)\b"
_DAY = r"(\d{4}-\d\d-\d\d)(?:[ T]00:00:00[.0]*)?"


class OrderDay(NamedTuple):
    """A weekday of every week, a day of every month, or with both the month's first Monday and the like."""

    weekday: int | None
    """Monday is 0."""
    place: int | None

    def __str__(self) -> str:
        if self.weekday is None:
            return str(self.place)
        place = next((f"{word} " for word, each in _PLACES.items() if each == self.place), "")
        return place + _WEEKDAYS[self.weekday][:3].title()


@lru_cache(maxsize=4096)
def parse_order_days(text: str) -> tuple[OrderDay, ...]:
    parts = [" ".join(re.sub(_FILLERS, "", part).split()) for part in re.split(r"[,;/&+]|\band\b", text.lower())]
    try:
        days = {day for part in filter(None, parts) for day in _days_in(_SHORTHANDS.get(part, part))}
    except LookupError:
        days = set()
    if not days or re.search(r"\d/\d", text):  # that may be a date
        raise ValueError(
            f"{quoted(text)} does not name order days. Write weekdays (Mon, Thu), days of the month (1, 15), "
            "or a weekday of the month (first Mon, last Fri)."
        )
    return tuple(sorted(days, key=lambda day: (day.place or 0, day.weekday or 0)))


def _days_in(part: str) -> Iterator[OrderDay]:
    words, places = part.split(), _PLACES | _PLACES_IN_FIGURES
    if len(words) == 2 and words[0] in places and words[1][0].isalpha():
        yield OrderDay(_weekday(words[1]), places[words[0]])
    elif span := re.fullmatch(r"([a-z]+) ?(?:-|\u2013| to ) ?([a-z]+)", part):
        first, last = map(_weekday, span.groups())
        yield from (OrderDay((first + each) % 7, None) for each in range((last - first) % 7 + 1))
    else:
        for word in words:
            number = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:st|nd|rd|th|\.0?)?", word)
            yield OrderDay(None, int(number[1])) if number else OrderDay(_weekday(word), None)


def _weekday(word: str) -> int:
    word = word.rstrip(".")
    return [at for at, name in enumerate(_WEEKDAYS) if len(word) > 1 and f"{name}s".startswith(word)].pop()


def tidy_order_days(text: str) -> str:
    return ", ".join(map(str, parse_order_days(text)))


def mean_gap(text: str) -> float:
    """In days."""
    return 1 / min(sum(1 / (7 if day.place is None else GRAINS["month"].days) for day in parse_order_days(text)), 1)


def is_monthly(text: str) -> bool:
    return all(day.place is not None for day in parse_order_days(text))


@lru_cache(maxsize=4096)
def parse_closures(text: str) -> tuple[tuple[date, date], ...]:
    """The first and the last day of each."""
    return tuple(
        sorted({_closure(part.strip()) for part in re.split("[;,\n]", text) if part.strip()} or {_closure(text)})
    )


def _closure(text: str) -> tuple[date, date]:
    span = re.fullmatch(rf"{_DAY}(?:\s*(?:/|\.\.|to|-|\u2013)\s*{_DAY})?", text)
    try:
        first, last = map(date.fromisoformat, (span[1], span[2] or span[1]) if span else ("", ""))
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a span of days. Write its first and last day as 2027-08-01/2027-08-31, "
            "with ; between spans."
        ) from None
    if last < first:
        raise ValueError(f"The closure {text} ends before it starts. Put its first day first.")
    if (last - first).days > LONGEST_CLOSURE:
        raise ValueError(f"The closure {text} lasts over two years. Mend it, or mark the items as discontinued.")
    return first, last


def tidy_closures(text: str) -> str:
    return "; ".join(f"{first}/{last}" for first, last in parse_closures(text))
