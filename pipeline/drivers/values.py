"""Drivers laid out by series and period, beside the sales."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Bools, Ints

Singles = NDArray[np.float32]
PRICE, REGULAR_PRICE, OPEN, IN_STOCK, IGNORE = "price", "regular_price", "open", "in_stock", "ignore"
HOLIDAYS, BEFORE_HOLIDAYS = "holidays", "before holidays"
BASELINE, CANNIBALISATION, REFINEMENT = "baseline", "cannibalisation", "refinement"
LEAST_SHOWN = 0.25  # of a period: sales in less of it are too few to scale up


class DriverForm(Enum):
    PRICE = "the shelf price"
    REGULAR_PRICE = "the price without discount"
    NUMBER = "a flag, a discount, a spend or a temperature"
    LABEL = "one kind of an event"


@dataclass(frozen=True)
class DriverGrid:
    """A number for each series and period. Series that agree, as they do on a holiday, share a row."""

    values: Singles
    row: Ints

    @classmethod
    def sharing(cls, values: Singles) -> "DriverGrid":
        """Equal content gives equal arrays, whatever the rows' order of entry."""
        values = np.ascontiguousarray(values, np.float32)
        _, first, row = np.unique(values.view(f"V{values[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        return cls(values[first], row)

    def of(self, series: Ints | slice = slice(None)) -> Singles:
        return self.values[self.row[series]]

    def take(self, series: Ints | slice, periods: int) -> "DriverGrid":
        return DriverGrid(self.values[:, :periods], self.row[series])

    def tidied(self) -> "DriverGrid":
        """Without rows that no series has, or that differed only in periods since cut off."""
        used, row = np.unique(self.row, return_inverse=True)
        distinct = DriverGrid.sharing(self.values[used])
        return DriverGrid(distinct.values, distinct.row[row])


@dataclass(frozen=True)
class Track:
    driver: str
    form: DriverForm
    grid: DriverGrid
    """NaN where there is no value. A price has one from its first on."""
    label: str | None = None

    @property
    def name(self) -> str:
        return self.driver if self.label is None else f"{self.driver}: {self.label}"


@dataclass(frozen=True)
class Drivers:
    """Rows are the panel's series. Periods are the history's, and then those of the plan. False if there are none."""

    tracks: tuple[Track, ...] = ()
    open: DriverGrid | None = None
    """The share of the period in which something could be sold."""
    shown: DriverGrid | None = None
    """The share of that in which sales showed the demand: in stock, and not ignored."""

    def __bool__(self) -> bool:
        return any(True for _ in self.grids())

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(track.name for track in self.tracks)

    def grids(self) -> Iterator[DriverGrid]:
        yield from (track.grid for track in self.tracks)
        yield from (grid for grid in (self.open, self.shown) if grid is not None)

    def take(self, series: Ints | slice, periods: int) -> "Drivers":
        """Some series, in their first periods."""
        return Drivers(
            tuple(replace(track, grid=track.grid.take(series, periods)) for track in self.tracks),
            *(grid and grid.take(series, periods) for grid in (self.open, self.shown)),
        )

    def digest(self) -> str:
        """Of the content alone. What has not happened yet does not count, so it cannot move a past origin."""
        digest = hashlib.sha256()
        named = [(track.name, track.grid, 0) for track in self.tracks]
        for name, grid, usual in [*named, (OPEN, self.open, 1), (IN_STOCK, self.shown, 1)]:
            if grid is not None and (np.abs((grid := grid.tidied()).values - usual) > 0).any():
                for part in (name.encode(), grid.values.data, grid.row.data):
                    digest.update(part)
        return digest.hexdigest()[:32]

    def dense(self, series: Ints, first: int, last: int) -> Singles:
        """Series by period by track, for the periods from `first` until before `last`."""
        values = np.empty((len(series), last - first, len(self.tracks)), np.float32)
        for position, track in enumerate(self.tracks):
            values[:, :, position] = track.grid.values[track.grid.row[series], first:last]
        return values

    def exposure(self, series: Ints, periods: int) -> Singles:
        """The share of each period's demand that its sales show. Zero where they teach nothing."""
        share = np.ones((len(series), periods), np.float32)
        for grid in (self.open, self.shown):
            if grid is not None:
                share *= grid.take(series, periods).of()
        share[share < LEAST_SHOWN] = 0.0
        return share

    def teaches(self, series: Ints, periods: int) -> Bools:
        """False where a series was closed, out of stock or ignored."""
        return self.exposure(series, periods) > 0
