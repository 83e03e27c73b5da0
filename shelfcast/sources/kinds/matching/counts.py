"""A count of stock names no order. Each is given the fate that best explains how the count has changed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import product
from math import inf
from typing import NamedTuple

import polars as pl

from shelfcast.sources.kinds.kind import Known
from shelfcast.sources.kinds.matching.changes import Change, Stock, changes
from shelfcast.sources.kinds.matching.lines import IS_LIVE, Row, event, named
from shelfcast.sources.kinds.matching.outflows import with_outflows

_SURPRISE = 0.5  # an order that comes early, or is late, weighs like this share of its units unexplained
_TIE = 1e-8  # a day, so that of two like orders the one that was due first is the one that came
_MOST_ORDERS = 6  # of a stock, the first due, whose fates are searched. The others stay as they are
_NO_SIGN = 0.25  # of a shipment that is due: it has stayed only if the count is then explained to within this
_MOST_SHIPMENTS = 4  # more lines than this leave together: those that are due, and the others
_TOLD = {
    "shipped": "The goods of {} have left their source.",
    "unshipped": "The source still seems to hold {}, though due to leave, so those are still kept back.",
    "delivered": "It is taken to hold the goods of {}, which are now received.",
    "in_count": "Its units on order include {}.",
    "late": "It shows no sign of {}, though due, so those still count as on order.",
}


class _Fate(NamedTuple):
    on_order: float = 0.0
    """What it adds to the count's units on order."""
    arrived: float = 0.0
    surprise: float = 0.0
    tolerance: float = inf
    """The most that it may leave unexplained."""


def by_count(lines: pl.DataFrame, rows: pl.DataFrame, known: Known) -> tuple[list[Row], list[str]]:
    """The events, and the notes that tell of them."""
    stocks, leaving = (defaultdict[Stock, list[Row]](list) for _ in range(2))
    shipping = set(lines["source"].drop_nulls())
    lines = lines.sort("due", "reference", "position", nulls_last=True)
    for line in lines.filter(IS_LIVE | (pl.col("uncounted") > 0)).to_dicts():
        stocks[line["item"], line["location"]].append(line)
    for line in lines.filter(pl.col("unshipped") > 0).to_dicts():
        leaving[line["item"], line["source"]].append(line)
        stocks.setdefault((line["item"], line["location"]), [])
    events, told, came = [], defaultdict[str, list[Row]](list), dict[tuple[str, int], date]()
    found = with_outflows(changes(list(stocks | leaving), rows, known), {*stocks, *leaving}, shipping, rows, known)
    for change in sorted(found, key=lambda each: each[:2] in leaving):  # what has arrived has left its source
        own, shipments = stocks[change.item, change.location], _shipments(leaving.get(change[:2], []), came, change)
        held = [line for line in own if line["uncounted"] and (line["received_on"] or date.min) <= change.day]
        events += [event(line, "counted") for line in held]
        if change.gain is not None:
            change = change._replace(gain=change.gain - sum(line["uncounted"] for line in held))
        # The list speaks for the lines that it has.
        free = [line for line in own if line["is_in_count"] or line["status"] == "approved"]
        fates = _best(free, [options for _, options in shipments], change)
        for (sent, _), fate in zip(shipments, fates[len(fates) - len(shipments) :], strict=True):
            events += [event(line, "shipped") for line in sent if fate.arrived]
            told["shipped" if fate.arrived else "unshipped" if fate.surprise else ""] += sent
        for line, fate in _within_count(free, fates, change):
            if fate.arrived:
                came[line["reference"], line["position"]] = change.day
            if fate.arrived and not line["is_in_count"]:
                events.append(event(line, "delivered"))
            elif fate.on_order != (line["listed"] or 0.0):
                events.append(event(line, "in_count", quantity=fate.on_order))
            is_new, is_late = line["status"] == "approved", _is_due(_due(line), change) and not fate.on_order
            what = "delivered" if fate.arrived else "" if not is_new else "late" if is_late else "in_count"
            told[what] += [line] * bool(what != "in_count" or fate.on_order)
    return events, [_TOLD[what].format(named(each)) for what, each in told.items() if what and each]


def _shipments(
    lines: list[Row], came: dict[tuple[str, int], date], change: Change
) -> list[tuple[list[Row], list[_Fate]]]:
    """The transfers from a stock, in groups that share their fate. One that leaves arrives with negative units."""
    groups = defaultdict[tuple[bool, bool, int], list[Row]](list)
    for at, line in enumerate(lines):
        ended = None if line["outstanding"] else line["received_on"] or line["order_date"]
        has_come = (came.get((line["reference"], line["position"]), ended) or date.max) <= change.day
        is_due = line["order_date"] < change.day  # a count is of its day's morning
        groups[has_come, is_due, 0 if has_come or len(lines) > _MOST_SHIPMENTS else at].append(line)
    found = []
    for (has_come, is_due, _), own in groups.items():
        units = sum(line["unshipped"] for line in own)
        gone = _Fate(0.0, -units, _SURPRISE * units * (not is_due))
        stays = _Fate(0.0, 0.0, _SURPRISE * units, _NO_SIGN * units) if is_due else _Fate()
        found.append((own, [gone] if has_come else [stays, gone]))
    return found


def _best(lines: list[Row], shipments: list[list[_Fate]], change: Change) -> tuple[_Fate, ...]:
    """Of the lines first, and of the shipments last. Of equally good fates, the first stands.

    The listed orders take part, since a gain may be theirs.
    """
    options = [_fates(line, change) for line in lines] + [_on_its_way(*each, change) for each in change.listed]
    dues = [line["due"] for line in lines] + [due for _, due in change.listed]
    for at in sorted(range(len(dues)), key=lambda at: dues[at] or date.max)[_MOST_ORDERS:]:
        options[at] = options[at][:1]
    ours = sum(line["listed"] or 0.0 for line in lines) + sum(units for units, _ in change.listed)
    others = max(change.was_on_order - ours, 0.0)

    def unexplained(fates: tuple[_Fate, ...]) -> float:
        *sums, tolerances = zip(*fates, _Fate(), strict=True)
        on_order, arrived, surprise = map(sum, sums)
        gain = 0.0 if change.gain is None else change.gain - arrived
        theirs = min(max(gain, 0.0), others)
        ordered = 0.0 if change.on_order is None else change.on_order - on_order - (others - theirs)
        return inf if abs(gain - theirs) > min(tolerances) else surprise + abs(gain - theirs) + abs(ordered)

    return min(product(*options, *shipments), key=unexplained)


def _within_count(lines: list[Row], fates: tuple[_Fate, ...], change: Change) -> Iterator[tuple[Row, _Fate]]:
    left = change.on_order
    for line, fate in reversed(list(zip(lines, fates, strict=False))):
        if left is not None:  # where a part has come, it is of the oldest
            fate, left = fate._replace(on_order=min(fate.on_order, left)), max(left - fate.on_order, 0.0)
        yield line, fate


def _fates(line: Row, change: Change) -> list[_Fate]:
    waiting, arrived = _on_its_way(line["outstanding"], _due(line), change)
    if not line["is_in_count"]:
        return [waiting._replace(on_order=0.0), *[waiting] * bool(change.on_order), arrived]
    lagging = waiting._replace(on_order=line["listed"])  # it still has what was cancelled or received here
    return [lagging, arrived] if change.on_order is None else list(dict.fromkeys([waiting, lagging, arrived]))


def _on_its_way(units: float, due: date | None, change: Change) -> list[_Fate]:
    is_due = _is_due(due, change)
    sooner = _TIE * ((change.day - due).days if due else 0)
    return [_Fate(units, 0.0, _SURPRISE * units * is_due), _Fate(0.0, units, _SURPRISE * units * (not is_due) - sooner)]


def _due(line: Row) -> date | None:
    """What is sent and comes on one day is not in that morning's count."""
    return line["due"] and line["due"] + timedelta(days=line["due"] == line["order_date"])


def _is_due(due: date | None, change: Change) -> bool:
    return due is not None and due <= change.day
