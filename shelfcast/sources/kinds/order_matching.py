"""What a new list of open orders, or a new count of stock, shows of the approved orders.

That is worked out once, when the file is loaded, and stored as events under its load.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import counted, some
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.supply.orders.purchases import CHOICE
from shelfcast.reading.language.vocabulary import squashed
from shelfcast.sources.kinds.kind import Known, PlannerFile, with_final_codes
from shelfcast.sources.kinds.purchase_orders import SCHEMA

Row = dict[str, Any]
DAYS_APART = 14  # between an order's due date and that of a listed row which is taken for it
SHOWN, NOT_SHOWN = 0.5, 0.25  # of an order: a rise of stock that proves its arrival, and a gain too small for one
_RATE_DAYS = 91


def with_matches(file: PlannerFile, known: Known) -> list[PlannerFile]:
    """The file, with notes on what it shows, and then the events if there are any."""
    has_counts = file.kind in ("stock", "items") and file.rows["on_hand"].count() > 0
    orders = known.source("purchase_orders") if has_counts or file.kind == "open_orders" else None
    if orders is None or known.panel is None:
        return [file]
    lines, rows = orders.filter(pl.col("status") != CHOICE), with_final_codes(file.rows, known)
    events, notes = _by_count(lines, rows.drop_nulls("on_hand"), known) if has_counts else _by_list(lines, rows, known)
    file = replace(file, notes=[*file.notes, *(type(note)(f"{file.name}: {note}") for note in notes)])
    return [file, *[PlannerFile("purchase_orders", file.name, pl.DataFrame(events, schema=SCHEMA))] * bool(events)]


def _event(line: Row, action: str, **more: object) -> Row:
    return {"action": action, "reference": line["reference"], "position": line["position"], **more}


def _named(lines: list[Row]) -> str:
    references = dict.fromkeys(line["reference"] for line in lines)
    return f"{counted(len(lines), 'line')} of {some(references)}"


def _by_list(lines: pl.DataFrame, rows: pl.DataFrame, known: Known) -> tuple[list[Row], list[str]]:
    """By reference, or else by item, quantity and date. A row that an earlier list had is no newer order."""
    before, free = known.source("open_orders"), defaultdict[str, list[Row]](list)
    old = set() if before is None else set(before.select("item", "reference", "quantity", "due").rows())
    old_references = {(item, reference) for item, reference, _, _ in old if reference}
    for row in rows.filter(pl.col("quantity") > 0, pl.col("item").is_in(lines["item"].implode())).to_dicts():
        key = (row["item"], row["reference"])
        free[row["item"]].append(row | {"is_old": key in old_references or (*key, row["quantity"], row["due"]) in old})
    live, found = lines.filter(pl.col("item").is_in(list(free)) | _IS_LIVE).to_dicts(), dict[int, list[Row]]()
    for match in (_by_reference, _by_likeness):
        for at, line in enumerate(live):
            here = [
                row
                for row in free[line["item"]]
                if None in (line["location"], row["location"]) or row["location"] == line["location"]
            ]
            if at not in found and (matched := match(line, here)):
                found[at] = matched
                free[line["item"]] = [row for row in free[line["item"]] if all(row is not each for each in matched)]
    events, told = [], defaultdict[str, list[Row]](list)
    for at, line in enumerate(live):
        was_listed = bool(line["listed"]) and not line["is_in_count"]
        if at in found or was_listed:
            matched = found.get(at, [])
            listed = {
                "quantity": sum(row["quantity"] for row in matched),
                "listed_as": matched[0]["reference"] if matched else None,
            }
            listed["due"] = max((row["due"] for row in matched if row["due"]), default=line["due"])
            if not was_listed or tuple(listed.values()) != (line["listed"], line["listed_as"], line["due"]):
                events.append(_event(line, "listed", **listed))
        if at in found:
            is_ended = line["status"] == "cancelled" or (line["status"] == "received" and line["uncounted"] > 0)
            told["ended" if is_ended else "new" if line["status"] == "approved" else ""].append(line)
        elif line["status"] == "approved":
            told["alike" if any(not row["is_old"] for row in free[line["item"]]) else "absent"].append(line)
        elif was_listed and line["status"] == "confirmed":
            told["gone"].append(line)
    return events, [
        _OF_LIST[what].format(_named(each)) if what not in _WARNED else Caution(_OF_LIST[what].format(_named(each)))
        for what, each in told.items()
        if what
    ]


_IS_LIVE = (pl.col("outstanding") > 0) | (pl.col("listed") > 0).fill_null(False)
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


def _by_likeness(line: Row, rows: list[Row]) -> list[Row]:
    """A line that a list without references had before is found again by its date, though a part may have come."""

    def apart(row: Row) -> int:
        return abs((row["due"] - line["due"]).days) if row["due"] and line["due"] else DAYS_APART

    if line["listed"] and not line["is_in_count"]:
        alike = [row for row in rows if not row["reference"] and row["quantity"] <= line["listed"]]
        alike = [row for row in alike if row["due"] == line["due"] or row["quantity"] == line["listed"]]
    elif line["outstanding"] > 0 or line["uncounted"] > 0:
        sizes = (line["quantity"], line["outstanding"])
        alike = [
            row
            for row in rows
            if not row["is_old"] and apart(row) <= DAYS_APART and np.isclose(row["quantity"], sizes).any()
        ]
    else:
        alike = []
    return sorted(alike, key=lambda row: (row["quantity"] != line["listed"], apart(row)))[:1]


def _by_count(lines: pl.DataFrame, rows: pl.DataFrame, known: Known) -> tuple[list[Row], list[str]]:
    """It holds what was received before it. It may also show an order among its units on order, or as arrived."""
    lines = lines.filter(_IS_LIVE | (pl.col("uncounted") > 0))
    stocks: dict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for line in lines.sort("due", "reference", "position", nulls_last=True).to_dicts():
        stocks[line["item"], line["location"]].append(line)
    events, told = [], defaultdict[str, list[Row]](list)
    for change in _changes(list(stocks), rows, known):
        for action, line, more in _shown(stocks[change["item"], change["location"]], change):
            events += [_event(line, action, **more)] * (action != "late")
            told[
                action
                if action != "in_count"
                else "delivered"
                if not more["quantity"]
                else action
                if line["listed"] is None
                else ""
            ].append(line)
    return events, [_OF_COUNT[what].format(_named(each)) for what, each in told.items() if what in _OF_COUNT]


_OF_COUNT = {
    "delivered": "It is taken to hold the goods of {}, which are now received.",
    "in_count": "Its units on order include {}.",
    "late": "It shows no sign of {}, though due, so those still count as on order.",
}


def _shown(lines: list[Row], change: Row) -> Iterator[tuple[str, Row, Row]]:
    """`rise` is how the stock on hand has changed since the last count, and `gain` is that with the sales between."""
    rise, gain, on_order, ordered = change["rise"], change["gain"], change["on_order"], change["ordered"]
    for line in lines:
        if line["uncounted"] and (line["received_on"] or date.min) <= change["date"]:
            rise, gain, ordered = (
                rise - line["uncounted"],
                gain - line["uncounted"],
                ordered - (line["listed"] is None) * line["uncounted"],
            )
            yield "counted", line, {}
    for line in (line for line in reversed(lines) if line["listed"]):  # the oldest are the first to have come
        listed, on_order = min(line["listed"], on_order), max(on_order - line["listed"], 0.0)
        if line["is_in_count"] and change["has_orders"] and listed != line["listed"]:
            yield "in_count", line, {"quantity": listed}
    for line in lines:
        units, is_due = line["outstanding"], line["due"] is not None and line["due"] <= change["date"]
        if line["status"] != "approved" and not (line["is_in_count"] and units and not change["has_orders"]):
            continue
        if on_order >= units and (ordered >= SHOWN * units or on_order == units):
            on_order, ordered = on_order - units, ordered - units
            yield "in_count", line, {"quantity": units}
        elif (rise >= SHOWN * units and not change["had_others"]) or (is_due and not gain < NOT_SHOWN * units):
            rise, gain = rise - units, gain - units
            yield "in_count" if line["is_in_count"] else "delivered", line, {"quantity": 0.0}
        elif is_due:
            yield "late", line, {}


def _changes(stocks: list[tuple[str, str | None]], rows: pl.DataFrame, known: Known) -> list[Row]:
    """For each of those that the count has. Without an earlier count, the changes are NaN, and prove nothing."""
    if not stocks or known.panel is None:
        return []
    keys = pl.DataFrame(stocks, {"item": pl.String, "location": pl.String}, orient="row")
    earlier, listed = known.source("stock"), known.source("open_orders")
    sums = (pl.col("on_hand").clip(0).sum(), pl.sum("on_order"), pl.max("date").fill_null(known.first_day_ahead))
    now, was = _of_stocks(keys, rows, *sums), _of_stocks(keys, rows.clear() if earlier is None else earlier, *sums)
    others = _of_stocks(keys, rows.clear() if listed is None else listed, pl.len().alias("listed"))
    both = now.join(was, keys.columns, "left", nulls_equal=True, suffix="_was").join(
        others, keys.columns, "left", nulls_equal=True
    )
    rise, sold = (pl.col("on_hand") - pl.col("on_hand_was")).fill_null(np.nan), _sold_between(both, known.panel)
    return (
        both.select(
            *keys.columns,
            "date",
            "on_order",
            rise=rise,
            gain=rise + sold,
            ordered=(rise + sold + pl.col("on_order") - pl.col("on_order_was")).fill_null(pl.col("on_order")),
            has_orders=pl.lit(bool(rows["on_order"].sum() > 0)) | (pl.col("on_order_was") > 0).fill_null(False),
            had_others=pl.col("listed").is_not_null() | (pl.col("on_order_was") > 0).fill_null(False),
        )
        .sort(keys.columns)
        .to_dicts()
    )


def _of_stocks(keys: pl.DataFrame, rows: pl.DataFrame, *sums: pl.Expr) -> pl.DataFrame:
    """A stock with no location is all of its item's."""
    pairs = keys.join(rows.rename({"location": "at"}), on="item")
    return (
        pairs.filter(pl.col("location").is_null() | (pl.col("location") == pl.col("at")))
        .group_by(keys.columns)
        .agg(*sums)
    )


def _sold_between(counts: pl.DataFrame, panel: Panel) -> pl.Series:
    """From `date_was` to `date`. Past the end of the sales, at their recent rate."""
    series = panel.keys.select("item", "location", series=pl.int_range(pl.len()))
    members = _of_stocks(counts.select("item", "location"), series, pl.col("series"))
    rows = counts.join(members, on=["item", "location"], how="left", nulls_equal=True, maintain_order="left")
    edges, sold = panel.calendar.dates(1).astype(np.float64), np.zeros(counts.height)
    for at, (own, first, last) in enumerate(rows.select("series", "date_was", "date").iter_rows()):
        if own and first:
            running = np.append(0.0, panel.sales[own].sum(axis=0).cumsum())
            rate = (running[-1] - np.interp(edges[-1] - _RATE_DAYS, edges, running)) / _RATE_DAYS
            days = np.array([first, last], "datetime64[D]").astype(np.float64)
            sold[at] = np.diff(np.interp(days, edges, running) + rate * np.maximum(days - edges[-1], 0.0))[0]
    return pl.Series(sold)
