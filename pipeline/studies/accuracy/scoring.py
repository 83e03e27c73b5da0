"""Every method of every family, scored slab by slab."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest, SlabArrays
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.combination.outcomes import SchemeForecasts
from shelfcast.pipeline.studies.combination.rivals import rivals_of
from shelfcast.pipeline.studies.combination.sums import error_sums
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts

RECOMMENDED = "recommended"


class MethodErrors:
    def __init__(
        self,
        backtest: Backtest,
        method_forecasts: MethodForecasts,
        scheme_forecasts: SchemeForecasts,
        recommended: Recommended,
        horizon: int,
        settings: Annotated[Settings, Only("combination.members")],
        shelf: ArrayCache,
    ) -> None:
        models, proportions = method_forecasts.models.names, method_forecasts.shares.names
        rows = [
            (RECOMMENDED, RECOMMENDED),
            *((MODELS[name].family, name) for name in models),
            *(("top_down", name) for name in proportions),
            *(("combination", name) for name in scheme_forecasts.schemes),
        ]
        self.methods = pl.DataFrame(rows, schema=["family", "method"], orient="row")

        published = recommended.forecast[:, :, None, :horizon]

        def scored(slab: Slab) -> Floats:
            return error_sums(
                rivals_of(backtest, method_forecasts, slab, settings, horizon),
                published[:, slab.rows],
                method_forecasts.models.forecasts(slab, models, horizon),
                method_forecasts.of(slab, proportions, horizon),
            )

        self._sums, self._schemes = SlabArrays(backtest, shelf, scored), scheme_forecasts

    def __iter__(self) -> Iterator[tuple[Ints, Floats]]:
        """Rows of the tree, and their errors: node by method by `Sum`."""
        for (slab, sums), (_, schemes) in zip(self._sums, self._schemes, strict=True):
            yield slab.rows, np.concatenate([sums, schemes.sums], axis=1)
