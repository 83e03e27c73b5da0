"""From a gap to a quantity that a supplier will take."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel

_HAIR = 1e-7  # of a pack: what floating point leaves of an exact sum orders no further one
_FITS = 1e-4  # of a pack: what single precision takes from an exact forecast costs none


class Lots(NamedTuple):
    """By stock: the quantities in which it can be ordered."""

    minimum: Floats
    pack: Floats
    unit: Floats
    """The least part of a pack."""
    is_discontinued: Bools
    """It cannot be ordered at all."""


@lean_kernel
def rounded_up(gap: float, minimum: float, pack: float) -> float:
    """Raised to the minimum, then to whole packs. No gap, no order."""
    return np.ceil(max(gap, minimum) / pack - _HAIR) * pack if gap > _HAIR * pack else 0.0


@lean_kernel
def order_for(lots: Lots, row: int, gap: float, need: float, room: float) -> float:
    """Where the room is less, the whole packs that fit. One is broken only if none fits and the plan has a `need`."""
    if lots.is_discontinued[row]:
        return 0.0
    quantity, pack, unit = rounded_up(gap, lots.minimum[row], lots.pack[row]), lots.pack[row], lots.unit[row]
    if quantity <= room:
        return quantity
    packs = np.floor(room / pack + _FITS)
    return packs * pack if packs > 0 or need <= _HAIR * unit else np.floor(room / unit + _FITS) * unit


@kernel
def orders_for(lots: Lots, gaps: Floats, needs: Floats, rooms: Floats) -> Floats:
    quantities = np.empty(len(gaps))
    for row in range(len(gaps)):
        quantities[row] = order_for(lots, row, gaps[row], needs[row], rooms[row])
    return quantities


def in_units(stock: Floats, unit: Floats) -> Floats:
    """Rounded up, but not for what single precision adds to an exact forecast."""
    return np.round(np.ceil(stock * (1 - 1e-6) / unit) * unit, 9) + 0.0


def significant_unit(stock: Floats) -> Floats:
    """For goods that are weighed or poured: three digits of the stock, and whole units from 100 up."""
    return 10.0 ** np.clip(np.floor(np.log10(np.where(stock > 0, stock, 100.0))) - 2, -6, 0)
