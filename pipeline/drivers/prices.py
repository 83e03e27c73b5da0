"""The shelf price and the regular price of every series and period, from whichever of them is given."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.drivers.row_values import Canvas, held
from shelfcast.pipeline.drivers.values import PRICE, REGULAR_PRICE, DriverForm, Track

_RECALLED_YEARS, _FEWEST_RECALLED = 0.25, 6  # the prices from which a regular one is inferred
_REGULAR_RANK = 0.8  # among them, from the lowest


def price_tracks(canvas: Canvas, calendar: Calendar) -> tuple[Track, Track]:
    """The canvas holds the rows of both. A gap takes the last known price; ahead, it takes the regular one."""
    shelf, listed = (
        canvas.winners((pl.col("driver") == name) & (pl.col("value") > 0)) for name in (PRICE, REGULAR_PRICE)
    )
    given, regular = canvas.values(shelf, pl.col("value")), held(canvas.values(listed, pl.col("value")))
    has_lapsed = np.isnan(given) & (held(canvas.values(shelf, pl.col("lapses"))) == 1) & ~np.isnan(regular)
    price = np.where(has_lapsed, np.nan, held(given))
    ahead = canvas.period_starts[calendar.length]
    price[:, ahead:] = given[:, ahead:]
    price = np.where(np.isnan(price), regular, price)

    known, past = canvas.mean(~np.isnan(price) * 1.0), slice(calendar.length)
    price = ratio(canvas.mean(np.nan_to_num(price)), known)
    inferred = _inferred(price[:, past], calendar)
    # A plan's gaps would hide a lasting change, so ahead the inferred price stays as it was.
    inferred = np.pad(inferred, ((0, 0), (0, price.shape[1] - calendar.length)), mode="edge")
    regular = canvas.mean(regular)
    regular = np.where(np.isnan(regular), inferred, regular)
    blended = known * np.nan_to_num(price) + (1 - known) * regular
    price[:, calendar.length :] = blended[:, calendar.length :]
    return Track(PRICE, DriverForm.PRICE, canvas.grid(price)), Track(
        REGULAR_PRICE, DriverForm.REGULAR_PRICE, canvas.grid(regular)
    )


def _inferred(price: Floats, calendar: Calendar) -> Floats:
    """Near the highest of the prices up to each period, so that neither a promotion nor a slip moves it."""
    from scipy.ndimage import rank_filter  # slow to import, for a run without prices

    window = max(round(_RECALLED_YEARS * calendar.facts.per_year), _FEWEST_RECALLED)
    since_first = held(price[:, ::-1])[:, ::-1]
    padded = np.nan_to_num(np.pad(since_first, ((0, 0), (window, 0)), mode="edge"))
    ranked = rank_filter(padded.ravel(), int(_REGULAR_RANK * window), size=window, origin=(window - 1) // 2)
    return np.where(np.isnan(price), np.nan, ranked.reshape(padded.shape)[:, window:])
