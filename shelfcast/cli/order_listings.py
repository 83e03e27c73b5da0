"""What `orders` prints."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shelfcast.actions.deciding import Row, waiting_rows
from shelfcast.actions.order_book import OrderBook
from shelfcast.cli.results import opened
from shelfcast.cli.terminal import Terminal
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount, counted, quoted, some_names, units
from shelfcast.warehouse.home import Home

if TYPE_CHECKING:
    from shelfcast.actions.action import Outcome
    from shelfcast.sources.session import Session

_NO_SUPPLIER = "No supplier"


@contextmanager
def _book(home: Home) -> Iterator[tuple[OrderBook, Terminal]]:
    with opened(home.path) as (store, terminal):
        yield OrderBook(store, waiting_rows(home, store, "purchase_orders")), terminal


def show_orders(home: Home, supplier: str | None) -> None:
    with _book(home) as (book, terminal):
        proposals = book.proposals()
        placed = [vars(line) | {"status": line.status, "quantity": line.outstanding} for line in book.open_lines()]
        reasons = book.reasons()
        if supplier is not None:
            known = {name.casefold(): name for row in (*proposals, *placed) if (name := row["supplier"])} | {
                name.casefold(): name for name in reasons
            }
            if (name := known.get(supplier.strip().casefold())) is None:
                raise ShelfcastError(
                    f"There are no orders for {quoted(supplier)}. There are for: "
                    f"{some_names(known.values()) or 'none'}.{book.unpublished_need()}"
                )
            proposals, placed = ([row for row in rows if row["supplier"] == name] for rows in (proposals, placed))
            reasons = {name: reasons[name]} if name in reasons else {}
        if later := book.later_files():
            terminal.warn(f"The proposals were made before {some_names(later)} came. Make them anew: shelfcast run")
        if need := book.unpublished_need():
            terminal.warn(need.strip())
        terminal.say("Proposed" if proposals else "Nothing is proposed.", "bold")
        if proposals and supplier:
            _show_lines(terminal, proposals, "proposed")
        elif proposals:
            _show_sums(terminal, proposals, ("supplier",))
        for name, reason in reasons.items():
            terminal.say(f"  {name}: {reason}")
        if placed:
            terminal.heading("Approved, and still to come")
            _show_lines(terminal, placed, "reference") if supplier else _show_sums(
                terminal, placed, ("reference", "supplier", "status")
            )
        if proposals:
            terminal.say(
                "\nNext: shelfcast orders --supplier NAME, orders set --item NAME --quantity UNITS, orders approve "
                "--supplier NAME"
            )


def show_set(terminal: Terminal, rows: list[Row]) -> None:
    [row] = rows
    item, quantity = (
        quoted(row["item"]) + (f" at {quoted(row['location'])}" if row["location"] else ""),
        row["quantity"],
    )
    if quantity is None:
        terminal.say(f"The order for {item} is as proposed again.")
        return
    lasts = "It holds until it is approved." if quantity else f"It holds until {row['until']}."
    terminal.say(f"The order for {item} is {amount(quantity)}, where {amount(row['proposed'])} was proposed. {lasts}")
    if row["pack"] and abs(quantity / row["pack"] - round(quantity / row["pack"])) > 1e-6:
        terminal.warn(f"That is no whole number of packs of {amount(row['pack'])}.")


def show_approved(terminal: Terminal, rows: list[Row]) -> None:
    terminal.say("Approved", "bold")
    _show_sums(terminal, rows, ("reference", "supplier"))
    for lines in _grouped(rows, ("reference",)):
        value, minimum = _value(lines), lines[0]["minimum_value"]
        if minimum and value is not None and value < minimum - 0.005:
            terminal.warn(
                f"{lines[0]['reference']} is worth {value:,.2f}, under its supplier's minimum of {minimum:,.2f}."
            )
    terminal.say(f"To send it: shelfcast orders export {rows[0]['reference']} -o order.xlsx (or .html, or .csv)")


def show_ended(terminal: Terminal, rows: list[Row]) -> None:
    done = "Cancelled" if rows[0]["action"] == "cancel" else "Received"
    terminal.say(
        f"{done} {units(sum(row['quantity'] for row in rows))} of {rows[0]['reference']}, "
        f"in {counted(len(rows), 'line')}."
    )


def show_loaded(terminal: Terminal, session: "Session", outcome: "Outcome") -> None:
    if outcome.is_new:
        terminal.say(f"Published the results from {outcome.origins[0]} with it. `shelfcast orders` shows the orders.")


def export_approved(home: Home, reference: str | None, supplier: str | None, output: Path | None) -> None:
    from shelfcast.export.purchase_orders import export_purchase_orders

    with _book(home) as (book, terminal):
        references = (
            [book.found(reference)] if reference else dict.fromkeys(line.reference for line in book.open_lines())
        )
        lines = [line for line in book.lines(*references) if not line.is_cancelled]
        lines = [
            line for line in lines if not supplier or (line.supplier or "").casefold() == supplier.strip().casefold()
        ]
        if not lines:
            what = f"{book.found(reference)} is cancelled" if reference and not supplier else "No such order is open"
            raise ShelfcastError(f"{what}, so there is nothing to send. `shelfcast orders approve` makes one.")
        export_purchase_orders(lines, output)
        if output:
            terminal.aside(f"Wrote {output}")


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


def _show_sums(terminal: Terminal, rows: list[Row], keys: tuple[str, ...]) -> None:
    def day(lines: list[Row], name: str) -> object:
        return min((line[name] for line in lines if line[name]), default=None)

    sums = [
        (
            *(lines[0][key] or _NO_SUPPLIER for key in keys),
            *(day(lines, name) for name in ("order_date", "due")),
            *(f"{len(lines):,}", amount(sum(line["quantity"] for line in lines)), _money(lines)),
        )
        for lines in _grouped(rows, keys)
    ]
    titles = (*map(str.capitalize, keys), "Order date", "Due", "Lines", "Units", "At cost")
    terminal.table(titles, sums, right=range(len(titles) - 3, len(titles)))


def _show_lines(terminal: Terminal, rows: list[Row], further: str) -> None:
    def cell(value: object) -> object:
        return amount(value) if isinstance(value, float) else value

    names = ("item", "location", "due", further, "quantity", "pack")
    lines = [(*(cell(row[name]) for name in names), _money([row])) for row in rows]
    lines.append(("Total", "", "", "", amount(sum(row["quantity"] for row in rows)), "", _money(rows)))
    terminal.table((*map(str.capitalize, names), "At cost"), lines, right=range(3, len(names) + 1))
