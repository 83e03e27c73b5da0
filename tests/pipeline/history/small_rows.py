"""Rows of sales for tests."""

from datetime import date, timedelta

import polars as pl


def rows_of(days, quantity=1.0, line="Tea", item="Green", **keys):
    days = [date.fromisoformat(day) if isinstance(day, str) else day for day in days]
    return pl.DataFrame({"date": days, "line": line, "item": item, **keys, "quantity": quantity}, strict=False).cast(
        {"line": pl.String, "quantity": pl.Float64}
    )


def every(first, last, step=1):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [first + timedelta(days=offset) for offset in range(0, (last - first).days + 1, step)]


def months(count, day=1):
    return [date(2022 + month // 12, month % 12 + 1, day) for month in range(count)]
