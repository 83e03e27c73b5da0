"""The series that kits and customers' orders add to the plan, among an origin's sources."""

from collections.abc import Mapping

import polars as pl

from shelfcast.sources.kinds.kind import Known
from shelfcast.sources.kinds.supplier_groups import SUPPLIER, supplier_rows

_COUNTS = ("raw_stock", "raw_open_orders", "raw_customer_orders")


def with_required_series(sources: Mapping[str, pl.DataFrame], known: Known) -> dict[str, pl.DataFrame]:
    """Gives that source, and those that change with it. A new list remakes the plan only if it adds a series.

    Such a series has no line in the sales, so a count finds it whatever line its own system files it under.
    """
    if (required := known.required) is None:
        return {}
    line = pl.when(~pl.col("item").is_in(required["item"].implode()).fill_null(False)).then("line")
    found = {name: sources[name].with_columns(line) for name in _COUNTS if name in sources}
    if (groups := sources.get("raw_groups")) is not None and known.items is not None and SUPPLIER in groups["column"]:
        found["raw_groups"] = pl.concat([groups, supplier_rows(required, known.items)], how="diagonal")
    return found | {"required_series": required}
