"""The text columns of `model_choice`."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.contract import REASONS
from shelfcast.pipeline.core.table import labels
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.choice.rule import Ground

_SIGNIFICANT_DIGITS = 6
_GROUNDS = {
    Ground.TESTED: "It fits best, for its size, of the models whose error does not inflate out of sample.",
    Ground.ONLY_CANDIDATE: "The settings name this model.",
    Ground.UNTESTED: "It has the lowest error in sample; there are too few past forecasts to test it out of sample.",
    Ground.TOO_YOUNG: "The history is too short to compare models, so the simplest is taken.",
    Ground.FALLBACK: "No allowed model can serve these sales, so their mean is taken.",
}


def reason_text(ground: Ints) -> pl.Series:
    return labels(tuple(_GROUNDS[each] for each in Ground), ground)


def constants_text(models: tuple[str, ...], model: Ints, constants: Floats) -> pl.Series:
    """As in `alpha=0.31, beta=0.02`, from each node's model and its constants. Null for a model that has none."""
    names = pl.Series([MODELS[name].constants for name in models], dtype=pl.List(pl.String)).gather(model)
    terms = [
        names.list.get(place, null_on_oob=True) + "=" + _numbers(constants[:, place])
        for place in range(constants.shape[1])
    ]
    return pl.select(pl.concat_str(terms, separator=", ", ignore_nulls=True).replace("", None)).to_series()


def not_served_text(models: tuple[str, ...], reasons: Floats) -> pl.Series:
    """From node by model codes. Few patterns of them occur, so each is worded once."""
    codes = np.ascontiguousarray(reasons, dtype=np.uint8)
    _, first, pattern = np.unique(codes.view(f"V{len(models)}").ravel(), return_index=True, return_inverse=True)
    return pl.Series([_by_reason(models, each) for each in codes[first].tolist()], dtype=pl.String).gather(pattern)


def _numbers(values: Floats) -> pl.Series:
    rounded = pl.Series(values, nan_to_null=True).round_sig_figs(_SIGNIFICANT_DIGITS)
    return rounded.cast(pl.String).str.strip_suffix(".0")


def _by_reason(models: tuple[str, ...], codes: list[int]) -> str | None:
    failed = {
        words: [name for name, code in zip(models, codes, strict=True) if code == reason]
        for reason, words in REASONS.items()
    }
    return "; ".join(f"{', '.join(names)}: {words}" for words, names in failed.items() if names) or None
