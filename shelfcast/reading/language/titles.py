"""How well a column's title suits a field of a planner's file."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from shelfcast.reading.language.time_units import without_unit
from shelfcast.reading.language.vocabulary import folded, plain_words, squashed, words_in

Holds = Literal["units", "money", "numbers", "dates", "times", "anything"]

_COUNTING = "qty|qtys|qnty|quantity|quantities|units|pcs|pieces|menge|anzahl|stuck|quantite|qte|cantidad|cant|unidades"
_COUNTING += "|aantal|quantita|qta|quantidade|qtd|qtde|antal|ilosc"
_FILLER = re.compile(rf"{_COUNTING}|q|ta|total|of|the|de|already|bereits|noch|deja|ya|gia|reeds")
_AFFIX = re.compile(r"^(?:total)?(?:qty|quantity)?|(?:qty|quantity)$")
_REMARK = re.compile(r"(?<=[\w.])\s*[(\[].*[)\]]$")
_NOT_UNITS = re.compile(
    r"[$€£¥₹%?]|\b(?:value|val|valuation|cost|price|amount|amt|rate|usd|eur|gbp|inr|chf|\w*wert|\w*preis|valeur|valor"
    r"|montant|importe|importo|\w*betrag|valore|waarde|varde|days?|weeks?|months?|wks|tage|jours|dias|cover|coverage|supply|percent|pct|date|ratio)\b"
)
_ANOTHER_FIGURE = re.compile(
    r"\b(?:min|minimum|max|maximum|safety|opening|beginning|initial|reorder|target|alert|new|low|previous|prior|last"
    r"|avg|average|projected|forecast\w*|future|virtual|not|non|no|out|id|code|per|sold|turns?|aged?|ideal|optimal"
    r"|desired|buffer|variance|difference|change|adjustment|preferred|recommended|suggested|excess|blocked|damaged)\b"
)


@dataclass(frozen=True)
class Field:
    name: str
    """As in `--map`. A column with this title is always the field's."""
    titles: tuple[str, ...] = ()
    """The best first. Those of units need not list the words for a quantity: `on hand` covers `Qty. on Hand`."""
    holds: Holds = "anything"
    amid: tuple[str, ...] = ()
    """Titles that count among other words too, as in `Supplier lead time`. A star is the rest of a word."""
    unlike: str = ""
    """A pattern of words that rule a title out."""


class Fit(NamedTuple):
    """The least is the best."""

    is_amid: bool
    place: int
    distance: int


def listed(titles: str) -> tuple[str, ...]:
    return tuple(" ".join(title.split()) for title in titles.split(","))


@lru_cache(maxsize=1 << 16)
def fit(field: Field, title: str) -> Fit | None:
    """Case, accents, spaces, a remark in brackets and a path such as `Order Lines/` do not count."""
    if not title:
        return None
    title = without_unit(title) if field.holds == "times" else title
    places, words = _places(field), plain_words(title)
    if (place := places.get(squashed(title))) is not None and "?" not in title[-1:] * (field.holds == "units"):
        return Fit(False, place, 1 - (field.holds == "units" and counts_units(title)))
    if (field.unlike and re.search(rf"\b(?:{field.unlike})\b", words)) or (
        field.holds == "units" and not may_be_units(title)
    ):
        return None
    bare = _REMARK.sub("", title)
    for distance, form in enumerate((bare, re.sub(r"^.{4,}/", "", bare))):
        if (place := places.get(_core(form) if field.holds == "units" else squashed(form))) is not None:
            is_plain = field.holds == "units" and counts_units(form) and "total" not in words and form == title
            return Fit(False, place, 0 if is_plain else 2 + distance)
    if not names_another_figure(title):
        for place, phrase in enumerate(field.amid):
            if re.search(_as_pattern(phrase), words):
                return Fit(True, place, 0)
    return None


def may_be_units(title: str) -> bool:
    """Not money, days of cover, a share or a yes."""
    return not _NOT_UNITS.search(" ".join([*words_in(title), *re.findall("[$€£¥₹%?]", title)]))


def names_another_figure(title: str) -> bool:
    """Such as a minimum, an opening balance or a forecast."""
    return _ANOTHER_FIGURE.search(plain_words(title)) is not None


def counts_units(title: str) -> bool:
    return re.search(rf"\b(?:{_COUNTING})\b|qty|quantity|menge\b", plain_words(title)) is not None


def beside(title: str, phrase: str) -> str | None:
    """The rest of a title that starts or ends with a phrase: `On hand` for `On hand (York)`."""
    words = r"[\W_]*".join(map(re.escape, words_in(phrase)))
    pattern, text = rf"^[\W_]*{words}(?![^\W_])[\W_]*|[\W_]*(?<![^\W_]){words}[\W_]*$", folded(title)
    if not words or not (match := re.search(pattern, text)):
        return None
    return (title if len(text) == len(title) else text)[
        slice(match.end(), None) if not match.start() else slice(match.start())
    ]


@lru_cache(maxsize=1 << 10)
def _as_pattern(phrase: str) -> str:
    return r"\b" + r"\w*".join(map(plain_words, phrase.split("*"))) + r"\b"


def _core(title: str) -> str:
    kept = "".join(word for word in words_in(title) if not _FILLER.fullmatch(word))
    return _AFFIX.sub("", kept) or ("quantity" if counts_units(title) else squashed(title))


@lru_cache
def _places(field: Field) -> dict[str, int]:
    forms = (squashed, _core) if field.holds == "units" else (squashed,)
    numbered = list(enumerate((field.name, *field.titles)))
    return {form(title): place for place, title in reversed(numbered) for form in forms}
