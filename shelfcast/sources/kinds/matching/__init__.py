"""What a new list of open orders, or a new count of stock, shows of the approved orders.

That is worked out once, when the file is loaded, and stored as events under its load.
"""

from dataclasses import replace

import polars as pl

from shelfcast.pipeline.supply.orders.purchases import CHOICE
from shelfcast.sources.kinds.kind import Known, PlannerFile, with_final_codes
from shelfcast.sources.kinds.matching.counts import by_count
from shelfcast.sources.kinds.matching.lists import by_list
from shelfcast.sources.kinds.purchase_orders import SCHEMA


def with_matches(file: PlannerFile, known: Known) -> list[PlannerFile]:
    """The file, with notes on what it shows, and then the events if there are any."""
    has_counts = file.kind in ("stock", "items") and file.rows["on_hand"].count() > 0
    orders = known.source("purchase_orders") if has_counts or file.kind == "open_orders" else None
    if orders is None or known.panel is None:
        return [file]
    lines, rows = orders.filter(pl.col("status") != CHOICE), with_final_codes(file.rows, known)
    events, notes = by_count(lines, rows.drop_nulls("on_hand"), known) if has_counts else by_list(lines, rows, known)
    file = replace(file, notes=[*file.notes, *(type(note)(f"{file.name}: {note}") for note in notes)])
    return [file, *[PlannerFile("purchase_orders", file.name, pl.DataFrame(events, schema=SCHEMA))] * bool(events)]
