"""From the drivers' rows to `Drivers`. No period's value depends on a later row or a later sale."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import GROUP
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.drivers.prices import price_tracks
from shelfcast.pipeline.drivers.public_holidays import holiday_rows
from shelfcast.pipeline.drivers.row_values import DRIVER_SCHEMA, LOAD, Canvas, held
from shelfcast.pipeline.drivers.values import (
    IGNORE,
    IN_STOCK,
    OPEN,
    PRICE,
    REGULAR_PRICE,
    DriverForm,
    DriverGrid,
    Drivers,
    Track,
)

HolidaySettings = Annotated[Settings, Only("holidays", "locations.holidays")]
_MOST_LABELS = 40  # of one driver, in their order of first use; later ones take the effect of all its kind
_ALWAYS = 0.95  # of the periods, for a value's presence to betray a sale
_HABIT_TURNS = 8  # weeks or periods, which show the days on which a shop is always closed
_AS_A_RULE = 0.75  # of the last year
_HAS_VALUE = pl.col("value").is_not_null()


def past_drivers(
    item_sales: Panel, raw_drivers: pl.DataFrame | None, raw_groups: pl.DataFrame | None, settings: HolidaySettings
) -> Drivers:
    return align(item_sales, [raw_drivers], 0, settings, raw_groups)


def drivers(
    item_sales: Panel,
    raw_drivers: pl.DataFrame | None,
    planned_drivers: pl.DataFrame | None,
    raw_groups: pl.DataFrame | None,
    steps: int,
    settings: HolidaySettings,
) -> Drivers:
    return align(item_sales, [raw_drivers, planned_drivers], steps, settings, raw_groups)


def align(
    panel: Panel, sources: list[pl.DataFrame | None], steps: int, settings: Settings, groups: pl.DataFrame | None = None
) -> Drivers:
    parts = [rows for rows in (*sources, holiday_rows(panel, steps, settings)) if rows is not None]
    if not parts:
        return Drivers()
    rows = pl.concat([part.select(*DRIVER_SCHEMA, pl.col(f"^({GROUP}|{LOAD})$")) for part in parts], how="diagonal")
    edges, series = (
        panel.calendar.dates(steps + 1).astype(np.int64),
        with_groups(panel.keys.select(SERIES_KEYS), groups),
    )
    tracks, states = list[Track](), dict[str, DriverGrid]()
    by_driver = rows.with_columns(of=pl.col("driver").replace(REGULAR_PRICE, PRICE)).partition_by("of", as_dict=True)
    for (name,), own in sorted(by_driver.items()):
        canvas = Canvas(own, series, edges)
        if name == PRICE:
            tracks += price_tracks(canvas, panel.calendar)
        elif name in (OPEN, IN_STOCK, IGNORE):
            states[name] = canvas.grid(_state(name, canvas, panel.calendar))
        else:
            tracks += _tracks(str(name), own, canvas, panel)
    shown = [states[name] for name in (IN_STOCK, IGNORE) if name in states]
    both = DriverGrid.sharing(shown[0].of() * shown[1].of()) if len(shown) == 2 else next(iter(shown), None)
    return Drivers(tuple(tracks), states.get(OPEN), both)


def _state(name: str, canvas: Canvas, calendar: Calendar) -> Floats:
    """The share of each period that was open, in stock, or not ignored."""
    values = canvas.values(canvas.winners(_HAS_VALUE), pl.col("value"))
    if name == IGNORE:
        # Whatever happened on some of its days is in the whole period's sales.
        return (canvas.mean(np.nan_to_num(values)) == 0) * 1.0
    share = canvas.mean(np.nan_to_num(values, nan=1.0)).copy()
    if name == OPEN:
        ahead = slice(calendar.length, None)
        usual = _usually_open(share[:, : calendar.length], calendar, share.shape[1] - calendar.length)
        share[:, ahead] = np.minimum(share[:, ahead], np.where(canvas.mean(np.isnan(values) * 1.0)[:, ahead], usual, 1))
    return share


def _usually_open(past: Floats, calendar: Calendar, steps: int) -> Floats:
    """A weekday on which a shop is always closed stays so until the plan opens it. A long closure does not."""
    cycle = 7 if calendar.grain == "day" else 1
    turns = min(_HABIT_TURNS, calendar.length // cycle)
    if turns < _HABIT_TURNS // 2:
        return np.ones((len(past), steps))
    usual = np.quantile(past[:, -turns * cycle :].reshape(len(past), turns, cycle), 0.75, axis=1, method="higher")
    return np.where(usual.mean(axis=1, keepdims=True) > 0.5, usual, 1.0)[:, np.arange(steps) % cycle]


def _tracks(name: str, rows: pl.DataFrame, canvas: Canvas, panel: Panel) -> Iterator[Track]:
    winners = canvas.winners(_HAS_VALUE)
    values = canvas.values(winners, pl.col("value"))
    has_value, by_period = canvas.mean(~np.isnan(values) * 1.0) > 0, canvas.mean(np.nan_to_num(values))
    has_row = canvas.mean((canvas.winners(pl.col("start").is_not_null()) >= 0) * 1.0) > 0
    unknown = np.zeros((len(panel.sales), by_period.shape[1]), np.bool_)
    if len(by_period) == len(panel.sales):
        for present in (has_value, has_row, (by_period != 0) & (by_period != 1)):
            unknown[:, : panel.calendar.length] |= _absent_for_no_sale(present[canvas.class_of], panel.sales)

    stays = _always_on(by_period, has_row, panel.calendar)
    has_value, by_period = has_value | stays, np.where(stays, 1.0, by_period)

    def grid(by_period: Floats) -> DriverGrid:
        if not unknown.any():
            return canvas.grid(np.where(has_value, by_period, np.nan))
        filled = held(np.where(unknown, np.nan, by_period[canvas.class_of]))
        return DriverGrid.sharing(np.where(unknown | has_value[canvas.class_of], filled, np.nan).astype(np.float32))

    yield Track(name, DriverForm.NUMBER, grid(by_period))
    spelled = pl.col("label").str.to_lowercase()
    labels = rows.drop_nulls("label").sort("start", "label").filter(spelled.is_first_distinct())["label"]
    for label in sorted(labels.head(_MOST_LABELS)):
        marked = canvas.values(winners, (spelled == pl.lit(label).str.to_lowercase()) * pl.col("value"))
        yield Track(name, DriverForm.LABEL, grid(canvas.mean(np.nan_to_num(marked))), label)


def _always_on(values: Floats, has_row: Bools, calendar: Calendar) -> Bools:
    """After its last row, a flag stays on where that has been the rule: such a series has few sales without it."""
    last_year = values[:, max(calendar.length - calendar.facts.year_length, 0) : calendar.length]
    is_rule = ((last_year == 1).mean(axis=1) > _AS_A_RULE) & (last_year.shape[1] >= _HABIT_TURNS)
    is_given = np.maximum.accumulate(np.flip(has_row.any(axis=0)))[::-1]
    return is_rule[:, None] & ~is_given & (np.arange(values.shape[1]) >= calendar.length)


def _absent_for_no_sale(present: Bools, sales: Floats) -> Bools:
    """Gaps in a driver that so far has had a value just when something sold. Read as none, they would betray that."""
    present, sold = present[:, : sales.shape[1]], sales != 0
    begun = np.maximum.accumulate(present, axis=1)
    silent = begun & ~sold
    with_sale, sales_so_far, absent, silences = (
        each.sum(axis=0).cumsum() for each in (present & sold, begun & sold, silent & ~present, silent)
    )
    follows_sales = (with_sale >= _ALWAYS * sales_so_far) & (absent >= _ALWAYS * silences)
    return silent & ~present & follows_sales & (sales_so_far > 3 * begun.sum(axis=0))
