"""What a unit of each series sells for in each period of the plan."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.matching import ROW_KEYS
from shelfcast.pipeline.drivers.row_values import Canvas, held
from shelfcast.pipeline.drivers.values import PRICE, REGULAR_PRICE, Drivers
from shelfcast.pipeline.plan.item_plan import ItemPlan
from shelfcast.pipeline.plan.items import fact_of

_SINGLE_DIGITS = 7  # the drivers are in single precision, where 9.99 is 9.98999977


def selling_prices(
    item_plan: ItemPlan,
    drivers: Drivers,
    raw_drivers: pl.DataFrame | None,
    planned_drivers: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
    horizon: int,
) -> Floats | None:
    """Series of the plan by step, with NaN for no price; or None if there is none at all.

    Each day takes the first of: the drivers' `price` for that day, their last `regular_price`, the item file's `price`,
    and the regular price that the past prices suggest. A period has the mean of its days that have one.
    """
    lives = item_plan.lives
    listed = fact_of(raw_items, lives.keys, "price").to_numpy()
    prices = np.where(listed > 0, listed, _inferred(drivers, item_plan))[:, None].repeat(horizon, axis=1)
    if (rows := _price_rows(raw_drivers, planned_drivers)) is not None:
        edges = lives.calendar.dates(horizon + 1).astype(np.int64)[lives.calendar.length :]
        all_before = min(rows["start"].to_physical().to_numpy().min(), edges[0] - 1)
        canvas = Canvas(rows, lives.keys, np.append(all_before, edges))
        shelf, regular = (
            canvas.values(canvas.winners(pl.col("driver") == name), pl.col("value")) for name in (PRICE, REGULAR_PRICE)
        )
        by_day = np.where(np.isnan(shelf), held(regular), shelf)
        share, part = (
            canvas.mean(each)[canvas.class_of, 1:] for each in (~np.isnan(by_day) * 1.0, np.nan_to_num(by_day))
        )
        prices = np.where(np.isnan(prices), ratio(part, share), part + (1 - share) * prices)
    return None if np.isnan(prices).all() else prices


def _inferred(drivers: Drivers, item_plan: ItemPlan) -> Floats:
    """By series: the regular price at the origin, as the forecast took it."""
    lives = item_plan.lives
    track = next((each for each in drivers.tracks if each.driver == REGULAR_PRICE), None)
    if track is None:
        return np.full(lives.keys.height, np.nan)
    last = pl.Series(track.grid.values[track.grid.row, lives.calendar.length - 1]).cast(pl.Float64)
    return np.append(last.round_sig_figs(_SINGLE_DIGITS).to_numpy(), np.nan)[lives.known]


def _price_rows(past: pl.DataFrame | None, planned: pl.DataFrame | None) -> pl.DataFrame | None:
    """Those ahead. Of the past, only the last day of each regular price matters."""
    is_given, parts = pl.col("value") > 0, []
    if past is not None:
        regular = past.filter(is_given, driver=REGULAR_PRICE)
        is_last = pl.col("end") == pl.max("end").over(key for key in ROW_KEYS if key in regular)
        parts.append(regular.filter(is_last).with_columns(start="end"))
    if planned is not None:
        parts.append(planned.filter(is_given, pl.col("driver").is_in([PRICE, REGULAR_PRICE])))
    return pl.concat(parts) if any(part.height for part in parts) else None
