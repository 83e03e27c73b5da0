"""Sales as a series-by-period array with its keys. A series is an item, or an item at a location."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar

SERIES_KEYS = ("line", "item", "location")


@dataclass(frozen=True)
class Panel:
    calendar: Calendar
    keys: pl.DataFrame
    """Text columns `line, item, location, seasonal_group`, sorted by the first three. The last two may be all null."""
    sales: Floats
    """Series by period, C-contiguous. Zero wherever nothing was loaded, also before a series' first sale."""
    listed: Ints
    """The period of each series' first row, even one of zero. At earlier origins the series is unknown."""

    @property
    def first_sale(self) -> Ints:
        """The first period with sales or returns; the calendar's length for a series that has none."""
        sold = self.sales != 0
        return np.where(sold.any(axis=1), sold.argmax(axis=1), self.calendar.length)

    @property
    def start(self) -> Ints:
        return history_start(self.first_sale, self.listed, self.calendar.length)

    def until(self, length: int) -> "Panel":
        """What was known when the history had this many periods."""
        known = self.listed < length
        if length == self.calendar.length and known.all():
            return self
        sales = np.ascontiguousarray(self.sales[known, :length])
        return Panel(self.calendar.until(length), self.keys.filter(known), sales, self.listed[known])


def history_start(first_sale: Ints, listed: Ints, length: int) -> Ints:
    """A history starts at the first sale. Until there is one, it is the zeros since the series was listed."""
    return np.where(first_sale < length, first_sale, listed)
