"""The words of sales files: names of columns, of totals and of missing values, without case or accents."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from shelfcast.reading.files.limits import MOST_COLUMNS
from shelfcast.reading.language import words

OWN, LIKELY, POSSIBLE = range(3)
TIME_FIELDS = ("date", "day", "week", "month", "quarter", "year")
MISSING = ["na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "#nv", "nan", "null", "(null)", "none", "nil", "\\n"]
MISSING += ["-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "\u2026", ":", "?", "x", "*", "nd", "n.d.", "n/d"]
MISSING += ["np", ": c", ": z", "k.a.", "missing", "(blank)", "[x]", "[c]", "[z]", "(na)", "(s)", "(d)"]
UNIT = "pcs|pc|pieces?|units?|ea|each|stk|st|stück|uds?|un|pz|szt|kg|g|lbs?|l|ml|hl|t|box|boxes|cases?|packs?|шт"
FOOTNOTE = r" [bepru]{1,2}|\*+"  # provisional, estimated and the like
_NUMBER = re.compile(
    r"(?!\d+\.\d\d?\.\d)"  # a date
    rf"[-+(\u2212'\s]*(?:[a-z]{{0,2}}[$€£¥₹]|usd|eur|gbp|chf|kr)?[-(\s]*[.,]?\d[\d.,'\u2019\s]*(?:e[+-]?\d+)?"
    rf"\s*(?:[$€£¥₹]|usd|eur|gbp|chf|kr|zł|{UNIT}|{FOOTNOTE})?[-).\s]*",
    re.IGNORECASE,
)


class Meaning(NamedTuple):
    field: str
    """A field, or `other` for a column that is known to be none."""
    rank: int
    whole: bool = True
    """The whole title says so, not just one of its words."""


def folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", "".join(letters)).casefold().replace("\u0131", "i").replace("ł", "l")


def words_in(title: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)))


def plain_words(title: str) -> str:
    return " ".join(words_in(title))


def squashed(title: str) -> str:
    return "".join(words_in(title)) or title


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _set(listed: str) -> frozenset[str]:
    return frozenset(folded(listed).split())


_MEANINGS = {
    word: Meaning(field, rank)
    for rank, lists in ((POSSIBLE, words.POSSIBLE), (LIKELY, words.LIKELY))
    for field, listed in lists.items()
    for word in _set(listed)
} | {field: Meaning(field, OWN) for field in ("date", "line", "location", "quantity")}
_CODES, _LABELS, _OTHER, _JOINERS = map(_set, (words.CODES, words.LABELS, words.OTHER, words.JOINERS))
_PAPERWORK = _set(words.PAPERWORK)
_MONEY = re.compile(r"[$€£¥₹]|\b(?:usd|eur|gbp|chf|inr|dollars?|euros?|amount|value|revenue)\b")
_AFFIXES = tuple(sorted(_CODES | _LABELS, key=lambda affix: (-len(affix), affix)))
_TOTALS = "|".join(sorted(_set(words.TOTALS), key=len, reverse=True))
_TOTAL_WORD = re.compile(
    rf"(?:\b(?:grand|sub|overall)[\s-]?)?\b(?:{_TOTALS})\b(?:\s+(?:for|of|general|geral|generale)\b)?"
)
_ALL = re.compile(r"\W*(?:all|alle|tous|todos|tutti)\b")
_DERIVED, _SUMMARY, _NOT_SOLD = map(re.compile, (words.DERIVED, words.SUMMARIES, words.NOT_SOLD))


@lru_cache(maxsize=2 * MOST_COLUMNS)
def meaning_of(title: str) -> Meaning | None:
    found = words_in(re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", title))
    without_joiners = [word for word in found if word not in _JOINERS]
    meaning = _whole_meaning("".join(found)) or _whole_meaning("".join(without_joiners)) or _by_words(without_joiners)
    if not meaning and "/" in title.strip("/"):  # a path, such as `Order Lines/Product`
        meaning = _whole_meaning("".join(words_in(title.rpartition("/")[2])))
        meaning = meaning if meaning and meaning.field == "item" else None
    if meaning and meaning.field == "quantity" and _counts_something_else(title, found):
        return Meaning("other", LIKELY, whole=False)
    is_money = meaning and meaning.field == "quantity" and _MONEY.search(folded(title).replace("_", " "))
    return meaning._replace(rank=POSSIBLE) if meaning and is_money else meaning


def _counts_something_else(title: str, found: list[str]) -> bool:
    """`found` is the title's words without a remark in brackets, which only a lone word needs: `Volume (ml)`."""
    return _NOT_SOLD.search(" ".join(found if len(found) > 1 else words_in(title)[:2])) is not None


def _by_words(title: list[str]) -> Meaning | None:
    """English puts the noun last (order date), most other languages first (date de vente)."""
    found = [word for word in title if word not in _CODES and word not in _LABELS]
    if not found:
        return None
    last, first = (_MEANINGS.get(word) or _compound(word) for word in (found[-1], found[0]))
    measured = [each for each in (last, first) if each and each.field == "date"]
    measured += [last] if last and last.field in TIME_FIELDS and "per" not in title else []
    measured += [each for each in (last, first) if each and each.field == "quantity"]
    if not _OTHER.isdisjoint(found) or (not _PAPERWORK.isdisjoint(found) and not measured):
        return Meaning("other", LIKELY, whole=(_OTHER | _PAPERWORK).issuperset(found))
    if last and last.field in ("line", "location") and not (first and first.field == "date"):
        measured = [last]
    return Meaning(measured[0].field, max(measured[0].rank, LIKELY), whole=False) if measured else None


def names_a_code(title: str) -> bool:
    """Such as `Member number`."""
    found = words_in(title)
    return (len(found) > 1 and found[-1] in _CODES) or (bool(found) and title.endswith("#"))


def names_other_measure(title: str) -> bool:
    meaning = meaning_of(title)
    return bool(_MONEY.search(folded(title)) or (meaning and meaning.field == "other") or is_derived(title))


def _whole_meaning(title: str) -> Meaning | None:
    if title in _MEANINGS:
        return _MEANINGS[title]
    for affix in _AFFIXES if title.startswith(_AFFIXES) or title.endswith(_AFFIXES) else ():
        for stem in (title.removesuffix(affix), title.removeprefix(affix)):
            if stem in _MEANINGS and stem != "y":
                meaning = _MEANINGS[stem]
                if meaning.field == "quantity" or (stem == "line" and affix not in ("name", "code")):
                    return Meaning("other", LIKELY)  # a sale's id, an invoice's line number
                return Meaning(meaning.field, max(meaning.rank, LIKELY) + (affix in _LABELS))
    return Meaning("other", LIKELY) if title in _OTHER else None


def _compound(word: str) -> Meaning | None:
    if word.startswith(words.BEGINNINGS):
        return Meaning("quantity", LIKELY)
    return next((Meaning(field, LIKELY) for end, field in words.ENDINGS.items() if word.endswith(end)), None)


def is_summary(label: str) -> bool:
    """Unlike `Total`, no product is called so."""
    return _SUMMARY.fullmatch(folded(label).rstrip(": ")) is not None


def beside_total(label: str) -> str | None:
    """What a label says besides its word for a total: `drinks` for `Total Drinks`. None if it has no such word."""
    if is_summary(label):
        return ""
    text = folded(label)
    rest = _TOTAL_WORD.sub("", text)
    if rest == text:
        return _ALL.sub("", text).strip() if _ALL.match(text) else None
    return re.sub(r"^\W+|\W+$", "", rest)


def is_all(label: str) -> bool:
    """Such as `All stores`, which need not be a sum."""
    return _ALL.match(folded(label)) is not None


def is_derived(label: str) -> bool:
    """Whether a label marks figures worked out from sales, or planned, such as `Seasonally adjusted` or `Budget`."""
    return _DERIVED.fullmatch(folded(label)) is not None
