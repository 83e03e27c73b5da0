"""What a run says of customers' orders that the sales have overtaken."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.phrases import counted, quoted, some, units
from shelfcast.pipeline.core.questions import Caution

_NAMED = 3


def firm_notes(
    calendar: Calendar, sold: pl.DataFrame, orders: pl.DataFrame | None, stock: pl.DataFrame | None
) -> Iterator[str]:
    if sold.height:
        latest = sold.group_by("period", "item").agg(pl.sum("units")).sort(-pl.col("period"), "item")
        named = (
            f"{units(count)} of {quoted(item)} in the {calendar.grain} of {calendar.date_of(period)}"
            for period, item, count in latest.rows()
        )
        yield f"The sales show these extra orders as sold, so they are left out of learning: {some(named, _NAMED)}."
    if orders is None:
        return
    today = max([calendar.date_of(calendar.length), *([] if stock is None else stock["date"].drop_nulls().unique())])
    if (gone := orders.filter(pl.max_horizontal("due", "listed_on") < today)).height:
        yield Caution(
            f"The list of customers' orders is older than the sales or the stock. What was due before {today} is taken "
            f"as delivered: {counted(gone.height, 'row')}, with {units(gone['quantity'].sum())}. Load a new list."
        )
