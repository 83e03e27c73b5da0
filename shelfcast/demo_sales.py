"""Generated monthly sales of a hardware shop, for trying Shelfcast without a file. None of it is real.

Each line shows something: Paint keeps steady shares among noisy items, Lighting's items drift apart,
Garden has a strong season and a launch, Heating has an item that stopped, and Spare parts sell slowly.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.calendar import Calendar

SEED = 1990
CALENDAR = Calendar("month", date(2021, 1, 1), 60)


class _Item(NamedTuple):
    name: str
    level: float
    """Units in an average month, halfway through the history."""
    growth: float = 0.0
    """A year, on top of its line's."""
    on_sale: range = range(CALENDAR.length)


class _Line(NamedTuple):
    name: str
    season: tuple[int, ...]
    """Per cent of an average month, from January."""
    growth: float
    item_noise: float
    items: tuple[_Item, ...]


_LINES = (
    _Line(
        "Garden",
        season=(38, 52, 104, 158, 186, 164, 138, 116, 92, 70, 46, 36),
        growth=0.07,
        item_noise=0.13,
        items=(
            _Item("Compost 40 L", 2500),
            _Item("Lawn seed 1 kg", 860),
            _Item("Work gloves", 760, growth=0.03),
            _Item("Plant feed 1 L", 620),
            _Item("Watering can 10 L", 340, growth=-0.04),
            _Item("Hose 25 m", 240),
            _Item("Secateurs", 170),
            _Item("Digging spade", 96),
            _Item("Leaf blower", 280, on_sale=range(57, CALENDAR.length)),
        ),
    ),
    _Line(
        "Heating",
        season=(172, 146, 102, 64, 40, 30, 28, 42, 88, 138, 170, 180),
        growth=-0.02,
        item_noise=0.12,
        items=(
            _Item("Wood pellets 15 kg", 820, growth=0.06),
            _Item("Firelighters", 540),
            _Item("Draught strip 5 m", 260),
            _Item("Radiator valve", 150),
            _Item("Fan heater 2 kW", 115),
            _Item("Smart thermostat", 55, growth=0.22),
            _Item("Paraffin 4 L", 130, growth=-0.15, on_sale=range(49)),
        ),
    ),
    _Line(
        "Lighting",
        season=(112, 102, 96, 88, 82, 78, 80, 88, 102, 116, 126, 130),
        growth=0.0,
        item_noise=0.04,
        items=(
            _Item("LED bulb E27", 900, growth=0.16),
            _Item("LED spot GU10", 620, growth=0.09),
            _Item("Halogen bulb E27", 480, growth=-0.34),
            _Item("Fluorescent tube 120 cm", 300, growth=-0.26),
            _Item("Smart bulb", 190, growth=0.38),
            _Item("LED strip 5 m", 160, growth=0.27),
            _Item("Desk lamp", 110, growth=-0.08),
            _Item("Motion floodlight", 90, growth=0.12),
        ),
    ),
    _Line(
        "Paint",
        season=(74, 82, 102, 118, 124, 118, 114, 116, 106, 96, 84, 66),
        growth=0.04,
        item_noise=0.3,
        items=(
            _Item("White matt 10 L", 420),
            _Item("White matt 2.5 L", 360),
            _Item("Masking tape", 340),
            _Item("Brush set", 290),
            _Item("Roller and tray", 260),
            _Item("Wall filler", 230),
            _Item("White gloss 750 ml", 210),
            _Item("Primer 1 L", 180),
            _Item("Stone grey matt 2.5 L", 160),
            _Item("Sage green matt 2.5 L", 130),
        ),
    ),
    _Line(
        "Spare parts",
        season=(100,) * 12,
        growth=0.0,
        item_noise=0.35,
        items=(
            _Item("Tap cartridge", 14),
            _Item("Mower blade", 6),
            _Item("Stove door seal", 3),
            _Item("Drill chuck", 1.2),
            _Item("Pump impeller", 0.6),
            _Item("Mower carburettor", 0.3),
        ),
    ),
)


def demo_sales() -> pl.DataFrame:
    """Five years as `date, line, item, quantity`, the same at every call. Months without a sale have no row."""
    random = np.random.default_rng(SEED)
    frames = []
    for line in _LINES:
        demand = _line_demand(line, random)
        for item in line.items:
            expected = item.level * demand * _trend(item.growth) * np.isin(np.arange(CALENDAR.length), item.on_sale)
            sold = random.poisson(expected * random.lognormal(0.0, line.item_noise, CALENDAR.length))
            frames.append(
                pl.DataFrame({"date": CALENDAR.dates(), "line": line.name, "item": item.name, "quantity": sold})
            )
    return pl.concat(frames).filter(pl.col("quantity") > 0).sort("date", "line", "item")


def _line_demand(line: _Line, random: np.random.Generator) -> Floats:
    """What a line's items share: its season, its trend, and slow swings such as the weather's."""
    swings = np.convolve(random.normal(0.0, 0.03, CALENDAR.length), 0.6 ** np.arange(12))[: CALENDAR.length]
    return np.resize(line.season, CALENDAR.length) / 100 * _trend(line.growth) * np.exp(swings)


def _trend(growth: float) -> Floats:
    return (1 + growth) ** ((np.arange(CALENDAR.length) - CALENDAR.length / 2) / 12)
