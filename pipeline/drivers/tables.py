"""The drivers' stage: from their rows to the baseline sales and a table of effects."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, SERIES, Column, Table, node_rows
from shelfcast.pipeline.drivers import align
from shelfcast.pipeline.drivers.baseline import Baseline, baseline
from shelfcast.pipeline.drivers.estimate_notes import estimate_notes
from shelfcast.pipeline.drivers.lift import bounded
from shelfcast.pipeline.drivers.values import Drivers
from shelfcast.pipeline.drivers.wording import readings


def driver_effects(baseline: Baseline, past_drivers: Drivers) -> Iterator[pl.DataFrame]:
    if not past_drivers:
        return
    present = len(baseline.cuts) - 1
    effects = baseline.effects(present)
    for reading in readings(baseline.model(present, past_drivers)):
        effect = np.expm1(bounded(effects.coefficient @ reading.terms))
        yield node_rows(
            baseline.tree,
            baseline.series_at(present),
            effect=effect,
            standard_error=(1 + effect) * np.sqrt(effects.variance @ reading.terms**2),
            own_share=effects.own_share[:, reading.main],
            used=pl.Series(~baseline.gave_way[present] & effects.coefficient[:, reading.main].any()),
        ).with_columns(driver=pl.lit(reading.name), per=pl.lit(reading.per))


ASSETS = (
    Intermediate("past_drivers", "The drivers of each series in every period of the history.", align.past_drivers),
    Intermediate("drivers", "The same, and as planned for the steps ahead.", align.drivers),
    Intermediate("baseline", "The sales without the drivers' lift, as each origin saw them.", baseline, kept=False),
    Intermediate(
        "estimate_notes", "Which effects were merged or dropped, and which lines' lifts gave way.", estimate_notes
    ),
    Table(
        name="driver_effects",
        description="What each driver does to each series' sales. Empty without drivers.",
        columns=ORIGIN
        | SERIES
        | {
            "driver": Column(pl.String, "A driver, one of its labels, the period after it, or cannibalisation"),
            "effect": Column(pl.Float64, "The change in sales, as a fraction: 0.5 is half as much again"),
            "per": Column(pl.String, "The change that has this effect, such as `a price 10% below the regular one`"),
            "standard_error": Column(pl.Float64, "The standard error of `effect`"),
            "own_share": Column(pl.Float64, "The share of the estimate that comes from the series' own sales"),
            "used": Column(pl.Boolean, "False if the driver was dropped or did not help; its effect is then zero"),
        },
        compute=driver_effects,
    ),
)
