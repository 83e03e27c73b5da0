"""What `orders` prints."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.actions.deciding import Row, waiting_rows
from shelfcast.actions.order_book import OrderBook
from shelfcast.actions.ordering import party_of
from shelfcast.cli.results import opened
from shelfcast.cli.terminal import Terminal
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount, counted, quoted, some_names, units
from shelfcast.warehouse.home import Home

if TYPE_CHECKING:
    from shelfcast.actions.action import Outcome
    from shelfcast.sources.session import Session

_NO_SUPPLIER = "No supplier"
_TITLES = {"source": "Transfers from", "location": "To"}


@contextmanager
def _book(home: Home) -> Iterator[tuple[OrderBook, Terminal]]:
    with opened(home.path) as (store, terminal):
        yield OrderBook(store, waiting_rows(home, store, "purchase_orders")), terminal


def show_orders(home: Home, supplier: str | None, source: str | None = None) -> None:
    with _book(home) as (book, terminal):
        proposals, reasons, party = book.proposals(), book.reasons(), _party(supplier, source)
        placed = [vars(line) | {"status": line.status, "quantity": line.outstanding} for line in book.open_lines()]
        if party:
            known = {party_of(row): row[party[0]] for row in (*proposals, *placed) if row[party[0]]}
            known |= {("supplier", name.casefold()): name for name in reasons if supplier}
            if party not in known:
                what, word = ("orders", "for") if supplier else ("transfers", "from")
                raise ShelfcastError(
                    f"There are no {what} {word} {quoted(supplier or source)}. There are {word}: "
                    f"{some_names(known.values()) or 'none'}.{book.unpublished_need()}"
                )
            proposals, placed = ([row for row in rows if party_of(row) == party] for rows in (proposals, placed))
            reasons = {name: reason for name, reason in reasons.items() if supplier and name == known[party]}
        if later := book.later_files():
            terminal.warn(f"The proposals were made before {some_names(later)} came. Make them anew: shelfcast run")
        if need := book.unpublished_need():
            terminal.warn(need.strip())
        terminal.say("Proposed" if proposals else "Nothing is proposed.", "bold")
        _show_lines(terminal, proposals, "proposed") if party else _show_sums(terminal, proposals)
        for name, reason in reasons.items():
            terminal.say(f"  {name}: {reason}")
        if placed:
            terminal.heading("Approved, and still to come")
            _show_lines(terminal, placed, "reference") if party else _show_sums(terminal, placed, "reference", "status")
        for at, key in enumerate(dict.fromkeys(party_of(row)[0] for row in proposals)):
            place = " --location NAME" * (key == "source")
            terminal.say(
                ("  or: " if at else "\nNext: ")
                + f"shelfcast orders --{key} NAME, orders set --item NAME{place} --quantity UNITS, "
                f"orders approve --{key} NAME"
            )


def show_set(terminal: Terminal, rows: list[Row]) -> None:
    [row] = rows
    item, quantity = quoted(row["item"]), row["quantity"]
    what = f"The order for {item}" + (f" at {quoted(row['location'])}" if row["location"] else "")
    if row["source"]:
        what = f"The transfer of {item} from {quoted(row['source'])} to {quoted(row['location'])}"
    if quantity is None:
        terminal.say(f"{what} is as proposed again.")
        return
    lasts = "It holds until it is approved." if quantity else f"It holds until {row['until']}."
    terminal.say(f"{what} is {amount(quantity)}, where {amount(row['proposed'])} was proposed. {lasts}")
    if row["source"] and quantity > row["proposed"]:
        terminal.say("It comes before that source's other transfers, but no more is sent than is there.")
    if row["pack"] and abs(quantity / row["pack"] - round(quantity / row["pack"])) > 1e-6:
        terminal.warn(f"That is no whole number of packs of {amount(row['pack'])}.")


def show_approved(terminal: Terminal, rows: list[Row]) -> None:
    terminal.say("Approved", "bold")
    _show_sums(terminal, rows, "reference")
    for lines in _grouped(rows, ("reference",)):
        value, minimum = _value(lines), lines[0]["minimum_value"]
        if minimum and value is not None and value < minimum - 0.005:
            terminal.warn(
                f"{lines[0]['reference']} is worth {value:,.2f}, under its supplier's minimum of {minimum:,.2f}."
            )
    if not rows[0]["source"]:
        terminal.say(f"To send it: shelfcast orders export {rows[0]['reference']} -o order.xlsx (or .html, or .csv)")
    if source := rows[-1]["source"]:
        terminal.say(
            f"To pick: shelfcast orders export --source {shlex.quote(source)} -o pick.html (or .xlsx, or .csv)"
        )


def show_ended(terminal: Terminal, rows: list[Row]) -> None:
    done = "Cancelled" if rows[0]["action"] == "cancel" else "Received"
    terminal.say(
        f"{done} {units(sum(row['quantity'] for row in rows))} of {rows[0]['reference']}, "
        f"in {counted(len(rows), 'line')}."
    )


def show_loaded(terminal: Terminal, session: "Session", outcome: "Outcome") -> None:
    if outcome.is_new:
        terminal.say(f"Published the results from {outcome.origins[0]} with it. `shelfcast orders` shows the orders.")


def export_approved(
    home: Home, reference: str | None, supplier: str | None, output: Path | None, source: str | None = None
) -> None:
    from shelfcast.export.purchase_orders import export_purchase_orders

    with _book(home) as (book, terminal):
        party = _party(supplier, source)
        lines = book.to_send(reference, lambda line: party in (None, party_of(vars(line))))
        if not lines:
            what = f"{book.found(reference)} is cancelled" if reference and not party else "No such order is open"
            what = "No such transfer is yet to leave" if source else what
            raise ShelfcastError(f"{what}, so there is nothing to send. `shelfcast orders approve` makes one.")
        export_purchase_orders(lines, output)
        if output:
            terminal.aside(f"Wrote {output}")


def _party(supplier: str | None, source: str | None) -> tuple[str, str] | None:
    if supplier and source:
        raise ShelfcastError("--supplier chooses orders, and --source transfers. Give one of them.")
    name = (supplier or source or "").strip()
    return party_of({"supplier": name, "source": source and name}) if supplier or source else None


def _grouped(rows: list[Row], keys: tuple[str, ...]) -> Iterable[list[Row]]:
    groups: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups.values()


def _value(rows: list[Row]) -> float | None:
    values = [row["quantity"] * row["unit_cost"] for row in rows if row["unit_cost"] is not None]
    return sum(values) if values else None


def _money(rows: list[Row]) -> str:
    """A plus sign says that some lines have no cost."""
    value = _value(rows)
    return "" if value is None else f"{value:,.2f}" + "+" * any(row["unit_cost"] is None for row in rows)


def _show_sums(terminal: Terminal, rows: list[Row], *further: str) -> None:
    """A table of the purchases, and one of the transfers. Of the `further` keys, the first leads."""

    def day(lines: list[Row], name: str) -> object:
        return min((line[name] for line in lines if line[name]), default=None)

    purchases, transfers = ([row for row in rows if bool(row["source"]) == each] for each in (False, True))
    for at, part in enumerate(filter(None, (purchases, transfers))):
        is_transfer = bool(part[0]["source"])
        parties = ("source", *["location"] * bool(further)) if is_transfer else ("supplier",)
        keys = (*further[:1], *parties, *further[1:])
        sums = [
            (
                *(lines[0][key] or _NO_SUPPLIER for key in keys),
                *(day(lines, name) for name in ("order_date", "due")),
                *(f"{len(lines):,}", amount(sum(line["quantity"] for line in lines))),
                *[_money(lines)] * (not is_transfer),
            )
            for lines in _grouped(part, keys)
        ]
        days = ("Ship date" if is_transfer else "Order date", "Due")
        titles = (*(_TITLES.get(key, key.capitalize()) for key in keys), *days, "Lines", "Units")
        if at:
            terminal.say("")
        terminal.table((*titles, *["At cost"] * (not is_transfer)), sums, right=range(len(titles) - 2, len(titles) + 1))


def _show_lines(terminal: Terminal, rows: list[Row], further: str) -> None:
    if not rows:
        return

    def cell(value: object) -> object:
        return amount(value) if isinstance(value, float) else value

    names = ("item", "location", "due", further, "quantity", "pack")
    lines = [(*(cell(row[name]) for name in names), _money([row])) for row in rows]
    lines.append(("Total", "", "", "", amount(sum(row["quantity"] for row in rows)), "", _money(rows)))
    terminal.table((*map(str.capitalize, names), "At cost"), lines, right=range(3, len(names) + 1))
