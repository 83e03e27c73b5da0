"""One supplier's proposed order, or one location's transfers, with the quantities that a buyer has typed."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from shelfcast.actions.order_book import Party
from shelfcast.actions.order_editing import Edit, Stock
from shelfcast.app.order_figures import VALUE, Orders, of_party, orders_now, sums_of
from shelfcast.app.screens.orders.seen import Seen
from shelfcast.app.visit import NotFound, Visit
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted

IS_LISTED = (pl.col("saved") > 0) | (pl.col("proposed") > 0)
_QUANTITY = re.compile(r"(?:\d{1,14}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.\d*)?|\.\d+", re.ASCII)
_TYPED = pl.Schema({"id": pl.String(), "typed": pl.Float64(), "was": pl.Float64(), "is_by_hand": pl.Boolean()})
_UNREADABLE = "The quantities cannot be read, so nothing was changed. Reload the page, and try again."
_PACKS = pl.col("quantity") / pl.col("pack")
_HALF_CENT = 0.005


@dataclass(frozen=True)
class Order:
    orders: Orders
    party: Party
    typed: pl.DataFrame
    """By line's `id`. `typed` is null where the text is no quantity."""

    @classmethod
    def of(cls, visit: Visit) -> "Order":
        source = visit.text("source")
        party = Party(source=source) if source else Party(visit.text("supplier"))
        return cls(orders_now(visit.results), party, _typed(visit.given.get("edits", [])))

    @classmethod
    def without_edits(cls, orders: Orders, row: dict[str, Any]) -> "Order":
        """The one that a line belongs to."""
        return cls(orders, Party.of(row), _TYPED.to_frame())

    @cached_property
    def lines(self) -> pl.DataFrame:
        """All of the party's stocks. `quantity` is the typed one, or else the `saved` one."""
        lines = of_party(self.orders.lines, self.party).with_columns(saved="quantity")
        if lines.is_empty() and not self.party.source:
            raise NotFound(
                f"No item in stock is bought from {quoted(self.party.name)}. Choose a supplier under Orders."
            )
        edits = self.typed.join(lines.filter("is_surplus"), "id", "anti")
        lines = lines.join(edits, "id", "left", maintain_order="left").with_columns(
            quantity=pl.coalesce("typed", "quantity")
        )
        return lines.with_columns(value=VALUE, cover=pl.col("position").clip(0) / pl.col("daily"))

    @cached_property
    def edited(self) -> pl.DataFrame:
        return self.lines.filter(pl.col("was").is_not_null())

    @cached_property
    def seen(self) -> Seen:
        """As it is saved now."""
        references = frozenset(of_party(self.orders.approved_lines, self.party)["reference"].unique())
        return Seen.of(self.party, self.lines.with_columns(quantity="saved"), references)

    def edits(self) -> dict[Stock, Edit]:
        """For an action, which must not pass over any."""
        if (bad := self.edited.filter(pl.col("typed").is_null())).height:
            raise ShelfcastError(
                f"What you typed for {quoted(bad['item'][0])} is no quantity. Type a number such as 1200 or 12.5, "
                "or 0 for no order."
            )
        return {row[:3]: Edit(*row[3:]) for row in self.edited.select(*SERIES_KEYS, "typed", "was").iter_rows()}

    @cached_property
    def sums(self) -> dict[str, Any]:
        """Those of `sums_of`, and how they stand against the supplier's terms and the budget."""
        terms, is_bought = self.orders.terms, not self.party.source
        sums = self.lines.select(
            *sums_of(),
            saved_value=(pl.col("saved") * pl.col("unit_cost")).sum(),
            own=(pl.col("quantity") != pl.col("proposed")).sum(),
        ).row(0, named=True)
        limits = terms.limits.filter(pl.col("supplier").eq_missing(self.party.supplier))
        sums |= limits.row(0, named=True) if limits.height else dict.fromkeys(limits.columns)
        sums = with_limits(sums, self.orders.spent.get(self.party.supplier, 0.0) * is_bought)
        unsaved = (sums["value"] or 0.0) - sums["saved_value"]
        has_budget = is_bought and terms.budget is not None
        return sums | {"budget_left": budget_left(self.orders) - unsaved if has_budget else None}

    @cached_property
    def cautions(self) -> list[tuple[str, int, dict[str, Any]]]:
        """What is odd about some lines, each with their number and the first of them."""
        quantity = pl.col("quantity")
        sizes = [size for size in ("weight", "volume") if self.sums[f"load_{size}"]]
        faults = {
            "with no valid quantity": pl.col("was").is_not_null() & pl.col("typed").is_null(),
            "not in whole packs": (_PACKS - _PACKS.round()).abs() > 1e-6,
            "under the item's minimum": (quantity > 0) & (quantity < pl.col("minimum")) & (not self.party.source),
            **{f"with no {size}": (quantity > 0) & pl.col(size).is_null() for size in sizes},
        }
        found = {
            words: self.lines.select(*SERIES_KEYS, fault.alias("is_odd")).filter("is_odd")
            for words, fault in faults.items()
        }
        return [
            (words, rows.height, rows.drop("is_odd").row(0, named=True)) for words, rows in found.items() if rows.height
        ]

    def with_source_stock(self, lines: pl.DataFrame) -> list[dict[str, Any]]:
        """Some lines as rows. `at_source` is what the location that sends a transfer has on hand."""
        if not self.party.source:
            return lines.to_dicts()
        held = self.orders.lines.filter(location=self.party.source, is_surplus=False)
        held = held.group_by("item").agg(at_source=pl.sum("on_hand"))
        return lines.join(held, "item", "left", maintain_order="left").to_dicts()


def with_limits(sums: dict[str, Any], approved: float) -> dict[str, Any]:
    """Adds what an order is `lacking` of the minimum, beside what is `approved` for today, and its `loads`."""
    lacking = (sums["minimum_value"] or 0.0) - approved - (sums["value"] or 0.0)
    loads = [sums[size] / sums[f"load_{size}"] for size in ("weight", "volume") if sums[f"load_{size}"]]
    return sums | {
        "approved": approved,
        "lacking": lacking if lacking > _HALF_CENT else 0.0,
        "loads": max(loads, default=None),
    }


def budget_left(orders: Orders) -> float:
    """After the approved orders of the day, and all that are proposed."""
    proposed = orders.proposed.filter(pl.col("source").is_null())["value"].sum()
    return round((orders.terms.budget or 0.0) - sum(orders.spent.values()) - float(proposed), 2)


def _typed(edits: Any) -> pl.DataFrame:
    """From the page's list of `id`, `text`, `was` and `byHand`."""
    try:
        rows = [
            (str(each["id"]), _quantity(each["text"]), float(each["was"]), bool(each.get("byHand"))) for each in edits
        ]
        typed = pl.DataFrame(rows, _TYPED, orient="row")
    except (TypeError, KeyError, ValueError, OverflowError):
        raise ShelfcastError(_UNREADABLE) from None
    if typed["id"].n_unique() < typed.height or not all(math.isfinite(row[2]) for row in rows):
        raise ShelfcastError(_UNREADABLE)
    return typed


def _quantity(text: object) -> float | None:
    """A comma may only set off thousands, so that `1,5` is never taken for 15."""
    return float(found[0].replace(",", "")) if (found := _QUANTITY.fullmatch(str(text).strip())) else None
