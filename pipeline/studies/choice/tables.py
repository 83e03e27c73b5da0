"""Every base model's forecast, and the model that each node takes."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.fits import Fits
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import (
    LEVEL,
    ORIGIN,
    PERIOD,
    SERIES,
    STEP,
    Column,
    Table,
    labels,
    node_rows,
    numbered_rows,
    words,
)
from shelfcast.pipeline.models.fitting import DETAILS, Detail
from shelfcast.pipeline.studies.choice.choose import Choice, choose_models
from shelfcast.pipeline.studies.choice.wording import constants_text, not_served_text, reason_text

WHITE_NOISE_LEVEL = 0.05


def base_forecasts(backtest: Backtest, model_fits: Fits, horizon: int) -> Iterator[pl.DataFrame]:
    def piece(slab: Slab) -> pl.DataFrame:
        forecast = model_fits.present(slab, model_fits.names)[0][:, :, :horizon]
        node, model = np.nonzero(~np.isnan(forecast[:, :, 0]))
        return numbered_rows(slab.rows[node], model=words(model_fits.names, model), forecast=forecast[node, model])

    return (made for _, made in backtest.over_slabs(piece))


def model_choice(backtest: Backtest, model_fits: Fits, chosen_models: Choice) -> Iterator[pl.DataFrame]:
    choice, fitted, model = chosen_models, model_fits.names, chosen_models.model[-1]
    among_fitted = np.array([fitted.index(name) for name in choice.models])[model]

    def details_of(slab: Slab) -> tuple[Floats, Floats]:
        details = model_fits.present(slab, fitted, DETAILS)[1]
        return details[np.arange(len(details)), among_fitted[slab.rows]], details[:, :, Detail.REASON].astype(np.uint8)

    chosen, reasons = map(np.concatenate, zip(*(made for _, made in backtest.over_slabs(details_of)), strict=True))
    rows = np.concatenate([slab.rows for slab in backtest.slabs])
    yield node_rows(
        backtest.tree,
        rows,
        model=labels(choice.models, model[rows]),
        constants=constants_text(choice.models, model[rows], chosen[:, Detail.CONSTANTS :]),
        in_sample_rmse=chosen[:, Detail.IN_SAMPLE_RMSE],
        out_of_sample_rmse=choice.out_of_sample_rmse[rows, model[rows]],
        ljung_box_p=chosen[:, Detail.LJUNG_BOX_P],
        reason=reason_text(choice.ground[rows]),
        not_served=not_served_text(fitted, reasons),
    ).with_columns(white_noise=pl.col("ljung_box_p").fill_nan(None) >= WHITE_NOISE_LEVEL)


BASE_FORECASTS = Table(
    name="base_forecasts",
    description="Each base model's forecast of each series, line and total that it can serve. They do not add up.",
    columns=ORIGIN
    | PERIOD
    | STEP
    | LEVEL
    | SERIES
    | {
        "model": Column(pl.String, "The base model"),
        "forecast": Column(pl.Float64, "The model's forecast, floored at zero"),
    },
    compute=base_forecasts,
    compact=True,
    numbered=True,
    packed=("forecast",),
)
ASSETS = (
    Intermediate("chosen_models", "The model that each node would have taken alone at each origin.", choose_models),
    Table(
        name="model_choice",
        description="The one base model that each series, line and total takes when it is forecast alone.",
        columns=ORIGIN
        | LEVEL
        | SERIES
        | {
            "model": Column(pl.String, "The chosen model"),
            "constants": Column(pl.String, "Its fitted constants, as in `alpha=0.31, beta=0.02`"),
            "in_sample_rmse": Column(pl.Float64, "The root mean square error of its fit to the history"),
            "out_of_sample_rmse": Column(pl.Float64, "The same error for its backtest, over the default horizon"),
            "ljung_box_p": Column(pl.Float64, "The Ljung-Box p-value of its fit; null if exact or under ten errors"),
            "white_noise": Column(pl.Boolean, "Whether those errors pass for white noise, at the 5% level"),
            "reason": Column(pl.String, "Why this model was taken"),
            "not_served": Column(pl.String, "The models that could not serve, and why; null where all could"),
        },
        compute=model_choice,
    ),
)
