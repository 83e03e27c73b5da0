"""A proposed order as a page showed it. The page holds only a token, since an order may have thousands of lines."""

import hashlib
import threading
from collections import OrderedDict
from typing import NamedTuple

import polars as pl

from shelfcast.actions.order_book import Party
from shelfcast.actions.order_editing import Stock, Terms
from shelfcast.pipeline.core.panel import SERIES_KEYS

_MOST_LINES, _MOST_ORDERS = 1_000_000, 2000  # that are remembered
_COLUMNS = ("id", *SERIES_KEYS, *Terms._fields)
_remembered = OrderedDict[str, "Seen"]()
_lock = threading.Lock()


class Seen(NamedTuple):
    party: Party
    lines: pl.DataFrame
    references: frozenset[str]
    """Of the party's approved orders."""

    @classmethod
    def of(cls, party: Party, lines: pl.DataFrame, references: frozenset[str]) -> "Seen":
        return cls(party, lines.filter(pl.col("quantity") > 0).select(_COLUMNS), references)

    def with_own(self, saved: pl.DataFrame) -> "Seen":
        """A buyer has seen the lines that they saved."""
        others = self.lines.join(saved, "id", "anti")
        return Seen.of(self.party, pl.concat([others, saved.select(_COLUMNS)]), self.references)

    def terms(self) -> dict[Stock, Terms]:
        return {row[:3]: Terms(*row[3:]) for row in self.lines.drop("id").iter_rows()}

    def token(self) -> str:
        """A digest of it, under which it is remembered for a while."""
        digest = hashlib.sha256(repr((self.party, sorted(self.references))).encode())
        digest.update(self.lines.hash_rows().sort().to_numpy().tobytes())
        with _lock:
            _remembered[token := digest.hexdigest()[:32]] = self
            _remembered.move_to_end(token)
            lines = sum(each.lines.height for each in _remembered.values())
            while len(_remembered) > 1 and (len(_remembered) > _MOST_ORDERS or lines > _MOST_LINES):
                lines -= _remembered.popitem(last=False)[1].lines.height
        return token


def recalled(token: str | None, now: Seen) -> Seen | None:
    """None if the order has changed, and how it was is forgotten, as after a restart."""
    now.token()
    with _lock:
        seen = _remembered.get(token or "")
    return seen if seen and seen.party == now.party else None
