"""Finding approved orders in a list of open orders."""

from collections import defaultdict
from math import isclose

import polars as pl

from shelfcast.pipeline.core.questions import Caution
from shelfcast.reading.language.vocabulary import squashed
from shelfcast.sources.kinds.kind import Known
from shelfcast.sources.kinds.matching.lines import IS_LIVE, Row, event, named

DAYS_APART = 14  # between an order's due date and that of a listed row which is taken for it


def by_list(lines: pl.DataFrame, rows: pl.DataFrame, known: Known) -> tuple[list[Row], list[str]]:
    """By reference, or else by item, quantity and date. A row that an earlier list had is no newer order."""
    before, free = known.source("open_orders"), defaultdict[str, list[Row]](list)
    old = set() if before is None else set(before.select("item", "reference", "quantity", "due").rows())
    old_references = {(item, reference) for item, reference, _, _ in old if reference}
    for row in rows.filter(pl.col("quantity") > 0, pl.col("item").is_in(lines["item"].implode())).to_dicts():
        key = (row["item"], row["reference"])
        free[row["item"]].append(row | {"is_old": key in old_references or (*key, row["quantity"], row["due"]) in old})
    live, found = lines.filter(pl.col("item").is_in(list(free)) | IS_LIVE).to_dicts(), dict[int, list[Row]]()
    for match in (_by_reference, _by_quantity, _by_date):
        for at, line in enumerate(live):
            here = [
                row
                for row in free[line["item"]]
                if row["location"] == line["location"]
                or (None in (line["location"], row["location"]) and not line["source"])
            ]
            if at not in found and (matched := match(line, here)):
                found[at] = matched
                free[line["item"]] = [row for row in free[line["item"]] if all(row is not each for each in matched)]
    events, told = [], defaultdict[str, list[Row]](list)
    for at, line in enumerate(live):
        was_listed = _was_listed(line)
        if at in found or was_listed:
            matched = found.get(at, [])
            listed = {
                "quantity": sum(row["quantity"] for row in matched),
                "listed_as": matched[0]["reference"] if matched else None,
            }
            listed["due"] = max((row["due"] for row in matched if row["due"]), default=line["due"])
            if not was_listed or tuple(listed.values()) != (line["listed"], line["listed_as"], line["due"]):
                events.append(event(line, "listed", **listed))
        if at in found:
            is_ended = line["status"] == "cancelled" or (line["status"] == "received" and line["uncounted"] > 0)
            told["ended" if is_ended else "new" if line["status"] == "approved" else ""].append(line)
        elif line["status"] == "approved":
            told["alike" if any(not row["is_old"] for row in free[line["item"]]) else "absent"].append(line)
        elif was_listed and line["status"] == "confirmed":
            told["gone"].append(line)
    return events, [
        _OF_LIST[what].format(named(each)) if what not in _WARNED else Caution(_OF_LIST[what].format(named(each)))
        for what, each in told.items()
        if what
    ]


_OF_LIST = {
    "new": "It confirms {}, and speaks for those from now on.",
    "gone": "It no longer has {}, so those are taken as received.",
    "absent": "It lacks {}, which still count as on order.",
    "alike": "It lacks {}, which still count as on order, but has other new rows for those items. If those are the "
    "same "
    "orders, give them our reference, or end ours with `shelfcast orders cancel`.",
    "ended": "It still has {}, which were cancelled or received here, and do not count as on order.",
}
_WARNED = ("alike", "ended")


def _by_reference(line: Row, rows: list[Row]) -> list[Row]:
    ours = {squashed(each) for each in (line["reference"], line["listed_as"]) if each}
    return [row for row in rows if row["reference"] and squashed(row["reference"]) in ours]


def _by_quantity(line: Row, rows: list[Row]) -> list[Row]:
    if _was_listed(line):
        rows, sizes = [row for row in rows if not row["reference"]], (line["listed"], line["outstanding"])
    elif line["outstanding"] > 0 or line["uncounted"] > 0:
        rows = [row for row in rows if not row["is_old"] and _days_apart(line, row) <= DAYS_APART]
        sizes = (line["quantity"], line["outstanding"])
    else:
        return []
    alike = [row for row in rows if any(isclose(row["quantity"], size) for size in sizes)]
    return sorted(alike, key=lambda row: _days_apart(line, row))[:1]


def _by_date(line: Row, rows: list[Row]) -> list[Row]:
    """A line that a list without references had before is found again, though a part has come."""
    if not (_was_listed(line) and line["outstanding"] > 0):
        return []
    rows = [row for row in rows if not row["reference"] and row["due"] == line["due"]]
    return [row for row in rows if row["quantity"] < line["listed"]][:1]


def _was_listed(line: Row) -> bool:
    return bool(line["listed"]) and not line["is_in_count"]


def _days_apart(line: Row, row: Row) -> int:
    return abs((row["due"] - line["due"]).days) if row["due"] and line["due"] else DAYS_APART
