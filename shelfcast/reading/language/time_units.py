"""Words for days, weeks, months, quarters and years, in a title or beside a number."""

import re

from shelfcast.reading.language.vocabulary import plain_words

WORKING_DAYS = "working days"
_DAYS = r"days?|tagen?|tag|jours?|dias?|giorn[oi]|gg|dagen|dag|dagar|dni"
_UNITS = {
    WORKING_DAYS: r"(?:working|business|work) ?days?|wd|(?:arbeits|werk)tagen?|jours? ouvr\w+|dias? (?:habiles|uteis)"
    r"|giorni lavorativi|werkdagen",
    "d": rf"(?:calendar |kalender)?(?:{_DAYS})",
    "w": r"weeks?|wks?|wochen?|semaines?|semanas?|settiman[ae]|weken|veckor",
    "m": r"months?|mos?|mths?|monaten?|monat|mois|mes(?:es|[ei])?|maand(?:en)?",
    "q": r"quarters?",
    "y": r"years?|yrs?|jahren?|jahr|ans?|anos?|ann[oi]|jaar",
}
_LETTERS = {"t": "d", "j": "d", "s": "w", **{unit: unit for unit in "dwmqy"}}  # Business Central translates them


def unit_in(text: str, is_cell: bool = False) -> str | None:
    """One letter, or `WORKING_DAYS`. Beside a number, nothing else may stand with it."""
    words = plain_words(text)
    has_letter = is_cell or re.search(r"[(\[_][dwm][)\]]?$", text)
    if has_letter and (letter := _LETTERS.get(words if is_cell else words[-1])):
        return letter
    search = re.fullmatch if is_cell else re.search
    return next(
        (unit for unit, names in _UNITS.items() if search(rf"(?:\b|(?<=time)|(?<=life))(?:{names})\b", words)), None
    )


def without_unit(title: str) -> str:
    if not unit_in(title):
        return title
    unit = rf"(?:\b(?:in|en|em) )?(?:\b|(?<=time)|(?<=life))(?:{'|'.join(_UNITS.values())})\b| [dwm]$"
    return re.sub(unit, "", plain_words(title)).strip()
