"""What planners write in place of a figure, or beside it."""

import re

import polars as pl

from shelfcast.pipeline.core.phrases import counted, some
from shelfcast.reading.files.grid import UNCALCULATED
from shelfcast.reading.language.spellings import spellings_of
from shelfcast.reading.language.titles import listed
from shelfcast.reading.language.vocabulary import MISSING, UNIT, is_number, plain_words

PLACEHOLDERS = listed("""
    not stocked, not tracked, untracked, not managed, not applicable, not set, not known, unknown, no data, tbd, tba,
    tbc, t.b.d., t.b.c., to be confirmed, to be advised, asap, pending, on request, poa, unbekannt, nicht geführt,
    nicht auf lager geführt, offen, noch offen, unklar, n/c, nc, n/k, s/d, auf anfrage, sur demande, a confirmar,
    a consultar, sin fecha, da confermare, inconnu, non stocké, à confirmer, desconocido, por confirmar, da definire,
    onbekend, n.v.t., nvt, n.n.b., ??, ???
""")
EMPTY = [*MISSING, *PLACEHOLDERS]
NO_DATE = r"^(?:[0./-]+|.*\b(?:0001|1753|1899|1900)\b.*)$"  # what databases write for none
_PACKS = (
    "cases?|cs|cse|box(?:es)?|bx|cartons?|ctns?|car|packs?|pk|pkg|pallets?|pal|plt|dozens?|doz|dz|crates?|trays?"
    "|bundles?|kartons?|kar|krt|kisten?|paletten?|vpe|colis|caisses?|cajas?|scatol[ae]|carton[ei]|doos|dozen|caixas?|cx"
)
_UNITS = rf"{_PACKS}|{UNIT}|nos?|kgs|ltrs?|mtrs?|pairs?|prs?|sets?|rolls?|bags?|btls?|stuks?|pièces?|unidades"
UNIT_WORD = rf"(?i)\d\s*({_UNITS})\.?$"
_CURRENCIES = """
    AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNY COP CZK DKK DZD EGP EUR GBP GHS HKD HUF IDR ILS INR ISK JOD JPY KES KRW
    KWD KZT LKR MAD MXN MYR NGN NOK NPR NZD OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TND TRY TWD TZS UAH
    UGX USD UYU VND XAF XOF ZAR ZMW
"""
_CODE = "|".join(_CURRENCIES.split()) + "|Rs|RM|Rp|R|Ft|Ksh|lei|Fr|SR|TL"
CURRENCY_CODE = rf"^({_CODE})\.?\s*\d|\d\s*({_CODE})\.?$"
PALLET = r"(?i)pal|plt"
PER_UNIT = r"(?i)\s*(?:/|per )\s*(?:ea|each|unit|pcs?|nos?)\.?$"
_PACK = re.compile(rf"(?:^|[\d ])(?:{_PACKS})(?:$|[\d ])")


def is_figure(cell: str) -> bool:
    """Also with a unit or a currency."""
    if is_number(cell) or cell == UNCALCULATED:
        return True
    bare = re.sub(PER_UNIT, "", cell)
    marked = re.search(UNIT_WORD, bare) or re.search(CURRENCY_CODE, bare)
    return marked is not None and is_number(bare.replace(marked[1] or marked[2], "").lstrip(". "))


def is_money(cell: str) -> bool:
    return bool(re.search("[$€£¥₹]", cell) or (re.search(CURRENCY_CODE, cell) and not re.search(UNIT_WORD, cell)))


def date_count(cells: list[str], is_named: bool) -> int:
    """How many distinct cells are dates. Unless the column's title says so, a plain number is not one."""
    forms = [spelling.form for spelling in spellings_of(set(cells)).values()]
    blanks = {cell for cell in cells if cell == UNCALCULATED or (len(cell) > 1 and re.match(NO_DATE, cell))}
    return sum(is_named or form not in ("serial", "epoch", "year") for form in forms) + len(blanks)


def without_marks(cells: pl.Series) -> pl.Series:
    bare = cells.str.replace(rf"(?i)(\d)\s*(?:{_UNITS})\.?$", "$1")
    return bare.str.replace(rf"^(?:{_CODE})\.?\s*(\d)", "$1").str.replace(rf"(\d)\s*(?:{_CODE})\.?$", "$1")


def some_rows(rows: pl.Series) -> str:
    distinct = rows.unique().sort()
    return f"{counted(len(distinct), 'row')} ({some(distinct)})"


def is_pack(unit: str) -> bool:
    return _PACK.search(plain_words(unit)) is not None


def pack_size(unit: str) -> float | None:
    """Of a unit that states it, as `Box of 12` and `Dozen` do."""
    if not is_pack(unit):
        return None
    if len(sizes := re.findall(r"\d+", unit)) == 1 and not re.search(r"(?i)\d\s*(?:k?g|[mc]?l|lbs?|oz)\b", unit):
        return float(sizes[0])
    return 12.0 if re.fullmatch("dozens?|doz|dz", plain_words(unit)) else None


def marks(cells: pl.Series, pattern: str) -> pl.Series:
    """The unit or the currency that a pattern finds in each cell."""
    found = cells.str.extract_groups(pattern).struct.unnest()
    return found.select(pl.coalesce(pl.all())).to_series()
