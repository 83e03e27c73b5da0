"""How likely a column is to name the items, where no title settles it. This only orders the choices of a question."""

import re
import zoneinfo
from collections.abc import Mapping
from functools import cache

import polars as pl

from shelfcast.reading.files.grid import names
from shelfcast.reading.language.vocabulary import folded, meaning_of, words_in
from shelfcast.reading.tables.table import RawTable

PROBED_ROWS = 20_000
_PLACE = re.compile(
    r"city|town|country|countries|state|province|county|district|region|territory|area|zone|market|zip|postcode|postal"
    r"|stadt|ort|land|bundesland|plz|ville|pays|ciudad|pais|provincia|citta|paese|cidade|stad|plaats|miasto|kraj"
)
_PARTY = re.compile(
    r"customer|client|account|buyer|member|user|company|retailer|dealer|distributor|reseller|supplier|vendor|carrier"
    r"|seller|salesman|rep|agent|manager|person|staff|segment|channel|payment|mode|method|priority"
    r"|kunde|lieferant|cliente|klant|fournisseur|proveedor"
)
_GOODS = re.compile(r"goods|flavou?r|style|variety|dish|drink|menu|book|drug|medicine|commodity|brand|sorte|ware")
_PRICE = re.compile(r"price|cost|msrp|preis|prix|precio|preco|prezzo|prijs|pris|cena")
_CODE = re.compile(r"[A-Za-z]+[-_ ]?\d[\w-]*")
_SIZE = re.compile(r"(?i)\d\s?(?:[mc]?l|k?g|oz|lbs?|[mc]m|gb|pack|pk|ct)\b")


def item_evidence(table: RawTable, column: str, chosen: Mapping[str, str]) -> int:
    """An item settles its price and its line. A city settles its country, and a customer where it is served."""
    cells, sample = table.cells.head(PROBED_ROWS), set(table.samples[column])

    def settles(*others: str | None) -> bool:
        own = names(cells[column])
        pairs = (pl.DataFrame([own, names(cells[other])]) for other in others if other and other != column)
        return 2 * own.n_unique() <= len(own) and any(
            each.n_unique() == own.n_unique() and each.to_series(1).n_unique() > 1 for each in pairs
        )

    def titled(words: re.Pattern[str]) -> list[str]:
        return [each for each in table.filled if any(map(words.fullmatch, words_in(table.titles[each])))]

    def mostly(count: int) -> bool:
        return 2 * count > len(sample)

    fields = {meaning.field for word in words_in(table.titles[column]) if (meaning := meaning_of(word))}
    places = titled(_PLACE)
    signs = (
        (2, "item" in fields or column in titled(_GOODS)),
        (3, settles(*titled(_PRICE))),
        (2, settles(chosen.get("line"))),
        (1, mostly(sum(bool(_CODE.fullmatch(cell) or _SIZE.search(cell)) for cell in sample))),
        (-4, column in places or column in titled(_PARTY) or "location" in fields),
        (-2, settles(*places, chosen.get("location"))),
        (-3, mostly(len(set(map(folded, sample)) & _known_places()))),
    )
    return sum(weight for weight, holds in signs if holds)


@cache
def _known_places() -> frozenset[str]:
    """The countries that have holidays, and the cities that name a time zone."""
    from holidays.registry import COUNTRIES

    cities = (zone.rpartition("/")[2] for zone in zoneinfo.available_timezones() if "/" in zone)
    return frozenset(name.replace("_", " ").lower() for name in (*COUNTRIES, *cities))
