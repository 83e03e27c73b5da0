"""The regressors of the lift: each driver, and what it was just before. Each is about 1 in a usual promotion.

Scales and ranges come from the periods up to the origin alone, so a plan changes no term in the past.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.grains import plain_grain
from shelfcast.pipeline.drivers.values import PRICE, REGULAR_PRICE, DriverForm, DriverGrid, Drivers, Singles, Track

USUAL_DISCOUNT = 0.3  # on the logarithm
_RAREST = 0.001  # of a driver's values, which are taken for mistakes
_BEYOND = 1.25  # times the past range, at which an effect stops growing
_LARGE = 0.9  # the quantile of a large value
_SLIP_TIMES = 4.0  # times a large value, beyond which one is taken for a slip of the pen
HELD, SLIP = 1, 2
_LEAST_PRICE_RANGE = 0.2
_MOSTLY = 0.9  # of the periods have a value other than zero, if a number is a measure
_MOST_LABELS = 24
_SPREAD = {"depth": 0.1, "regular": 0.3, "after": 0.2, "label": 0.3}
_AFTER = {"day": (1, 7), "week": (1, 1), "month": (1, 1)}


class Role(Enum):
    EVENT = "zero where nothing happens"
    MEASURE = "the departure from its usual value, as for a temperature"
    LABEL = "what one kind adds to its event"
    DEPTH = "what a deep discount adds"
    AFTER = "in the period after"


@dataclass(frozen=True)
class Term:
    driver: str
    role: Role
    grid: DriverGrid
    spread: float
    """How large the coefficient is expected to be, either way."""
    label: str | None = None
    unit: float = 1.0
    """The driver's value for which the term is 1."""
    lags: tuple[int, int] = (0, 0)
    """The term is the mean of the grid from so many periods back, to so many."""
    wild: DriverGrid | None = None
    """`HELD` where the value lay outside the past range, and `SLIP` where it is too far outside to be believed."""


def terms_of(drivers: Drivers, calendar: Calendar) -> list[Term]:
    """The calendar ends at the origin. A driver that never varied in it has no term."""
    length, by_form = calendar.length, {track.form: track.grid for track in drivers.tracks}
    terms = (
        list(_price_terms(by_form[DriverForm.PRICE], by_form[DriverForm.REGULAR_PRICE], length))
        if PRICE in drivers.names
        else []
    )
    for track in drivers.tracks:
        if track.form is DriverForm.NUMBER:
            terms += _number_terms(track, calendar)
            terms += _label_terms(track, drivers, length)
    varied = [term for term in terms if np.ptp(_past(term.grid, length)[0], axis=1).max() > 1e-6]
    return varied + [
        replace(term, role=Role.AFTER, lags=_AFTER[plain_grain(calendar.grain)], spread=_SPREAD["after"], wild=None)
        for term in varied
        if term.role is Role.EVENT and plain_grain(calendar.grain) in _AFTER
    ]


def _price_terms(price: DriverGrid, regular: DriverGrid, length: int) -> Iterator[Term]:
    usual, row = np.log(regular.of()), np.arange(len(regular.row))
    discount, wild = _bounded(DriverGrid(np.nan_to_num(usual - np.log(price.of())), row), length, _LEAST_PRICE_RANGE)
    discount /= USUAL_DISCOUNT
    yield Term(PRICE, Role.EVENT, DriverGrid(discount, row), 1.0, unit=USUAL_DISCOUNT, wild=wild)
    yield Term(PRICE, Role.DEPTH, DriverGrid(np.maximum(discount, 0) ** 2, row), _SPREAD["depth"])
    fall, wild = _bounded(
        DriverGrid(np.nan_to_num(usual[:, length - 1 : length] - usual), row), length, _LEAST_PRICE_RANGE
    )
    yield Term(
        REGULAR_PRICE,
        Role.MEASURE,
        DriverGrid(fall / USUAL_DISCOUNT, row),
        _SPREAD["regular"],
        unit=USUAL_DISCOUNT,
        wild=wild,
    )


def _number_terms(track: Track, calendar: Calendar) -> Iterator[Term]:
    grid, length = track.grid, calendar.length
    past, count = _past(grid, length)
    happens = np.abs(past) > 0
    since = np.maximum.accumulate(happens, axis=1)
    is_measure = count @ happens.sum(axis=1) > _MOSTLY * (count @ since.sum(axis=1)) and (past[happens] != 1).any()
    is_measure = is_measure and np.ptp(past[happens]) > 0 and count @ since.sum(axis=1) > 6 * (count @ since[:, -1])
    values = grid.values - _usual(grid.values, calendar) if is_measure else grid.values
    grid = DriverGrid(np.nan_to_num(values).astype(np.float32), grid.row)
    if unit := float(_quantiles(DriverGrid(np.abs(grid.values), grid.row), length, [0.95 if is_measure else 0.5])[0]):
        held, wild = _bounded(grid, length, 0.0)
        role, spread = (Role.MEASURE, 0.3) if is_measure else (Role.EVENT, 1.0)
        yield Term(track.driver, role, DriverGrid(held / unit, grid.row), spread, unit=unit, wild=wild)


def _label_terms(event: Track, drivers: Drivers, length: int) -> Iterator[Term]:
    """A label seen in one period only, as a campaign's name is, takes the effect of all its kind."""
    labels = [track for track in drivers.tracks if track.form is DriverForm.LABEL and track.driver == event.driver]
    periods = {track.name: int((_past(track.grid, length)[0] > 0).any(axis=0).sum()) for track in labels}
    labels = sorted((track for track in labels if periods[track.name]), key=lambda track: -periods[track.name])
    if len(labels) > 1:
        unit = float(_quantiles(event.grid, length, [0.5])[0])
        for track in labels[:_MOST_LABELS]:
            grid = DriverGrid(np.nan_to_num(track.grid.values) / unit, track.grid.row)
            yield Term(track.driver, Role.LABEL, grid, _SPREAD["label"], track.label, unit)


def _usual(values: Singles, calendar: Calendar) -> Floats:
    """A measure's mean and yearly wave, which belong to the baseline: without a plan, the season stays."""
    angle = 2 * np.pi * np.arange(values.shape[1]) / calendar.facts.per_year
    has_wave = calendar.length >= 1.5 * calendar.facts.per_year > 3
    known, usual = ~np.isnan(values[:, : calendar.length]), np.zeros(values.shape)
    for shape in [np.ones_like(angle), *([np.sin(angle), np.cos(angle)] if has_wave else [])]:
        left = np.where(known, (values - usual)[:, : calendar.length], 0.0)
        size = (known * shape[: calendar.length] ** 2).sum(axis=1)
        usual += ((left * shape[: calendar.length]).sum(axis=1) / np.maximum(size, 1))[:, None] * shape
    usual[~known.any(axis=1)] = np.nan
    return usual


def _bounded(grid: DriverGrid, length: int, least: float) -> tuple[Singles, DriverGrid]:
    """The values held near the past range of the whole catalogue, and where that changed them."""
    slips, values = _slips(grid, length, least), grid.values
    if slips.any():
        low, high = _quantiles(
            DriverGrid(np.where(slips, np.float32(0), values), grid.row), length, [1 - _LARGE, _LARGE]
        )
        values = np.where(slips, np.clip(values, np.float32(min(low, -least, 0)), np.float32(max(high, least))), values)
    low, high = _quantiles(DriverGrid(values, grid.row), length, [_RAREST, 1 - _RAREST])
    held = np.clip(values, np.float32(min(low * _BEYOND, -least)), np.float32(max(high * _BEYOND, least)))
    return held, DriverGrid(np.where(slips, SLIP, (held != values) * HELD).astype(np.float32), grid.row)


def _slips(grid: DriverGrid, length: int, least: float) -> Bools:
    """Values many times a large one of the catalogue's, and the usual one of their own series."""
    size = np.abs(grid.values)
    large = max(float(_quantiles(DriverGrid(size, grid.row), length, [_LARGE])[0]), 2 * least)
    slips = size > _SLIP_TIMES * large
    for row in np.flatnonzero(slips[:, :length].any(axis=1)):
        own = size[row, :length]
        slips[row] &= size[row] > _SLIP_TIMES * np.quantile(own[own > 0], 0.5, method="lower")
    return slips


def _quantiles(grid: DriverGrid, length: int, levels: list[float]) -> Floats:
    """Of the past values other than zero, over all series."""
    past, count = _past(grid, length)
    row, period = np.nonzero(np.abs(past) > 0)
    if not len(row):
        return np.zeros(len(levels))
    weights = count[row] if count.max() > 1 else None
    return np.quantile(past[row, period], levels, method="inverted_cdf", weights=weights).astype(np.float64)


def _past(grid: DriverGrid, length: int) -> tuple[Singles, Floats]:
    """The rows that series have, and how many have each."""
    rows, count = np.unique(grid.row, return_counts=True)
    return grid.values[rows, :length], count.astype(np.float64)
