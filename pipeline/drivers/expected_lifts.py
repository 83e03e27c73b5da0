"""What each origin expects of the drivers over its horizon."""

from dataclasses import dataclass, field

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.drivers.design import weighted_sum
from shelfcast.pipeline.drivers.lift import bounded
from shelfcast.pipeline.drivers.values import CANNIBALISATION, OPEN, PRICE, REGULAR_PRICE, DriverForm, Drivers


def _nothing() -> Floats:
    return np.empty((0, 0, 0))


@dataclass(frozen=True)
class Lifts:
    """Origin by series by step. False, and empty, without drivers."""

    factor: Floats = field(default_factory=_nothing)
    """Sales over the baseline, if open. Above zero."""
    open: Floats = field(default_factory=_nothing)
    """The share of the period in which something can be sold."""
    doubt: Floats = field(default_factory=_nothing)
    """The standard error of the factor's logarithm."""
    refinement: Floats = field(default_factory=_nothing)
    """Series by step, at the present origin: the learner's part of the factor."""

    def __bool__(self) -> bool:
        return self.factor.size > 0


def lifts(baseline: Backtest, drivers: Drivers) -> Lifts:
    if not drivers:
        return Lifts()
    shape = (len(baseline.cuts), baseline.tree.series_count, baseline.steps)
    made = Lifts(np.ones(shape), np.ones(shape), np.zeros(shape))
    for origin, cut in enumerate(baseline.cuts.tolist()):
        if drivers.open:
            made.open[origin] = drivers.open.values[drivers.open.row, cut : cut + baseline.steps]
        if isinstance(baseline, Baseline) and len(series := baseline.series_at(origin)):
            model, effects = baseline.model(origin, drivers), baseline.effects(origin)
            made.factor[origin, series] = np.exp(model.logarithm(effects.coefficient, cut, cut + baseline.steps))
            if model.terms:
                squares = model.design._replace(values=model.design.values**2)
                variance = np.ascontiguousarray((effects.variance * (effects.coefficient != 0))[:, : len(model.terms)])
                made.doubt[origin, series] = np.sqrt(weighted_sum(squares, variance, cut, cut + baseline.steps))
    return made


def parts_of(baseline: Backtest, drivers: Drivers) -> dict[str, Floats]:
    """Series by step at the present origin: what each driver adds, as a share of the baseline.

    Drivers multiply, so their joint lift is shared out in proportion to the logarithms of their own.
    """
    first, last = baseline.calendar.length, baseline.calendar.length + baseline.steps
    nothing: Floats = np.zeros((baseline.tree.series_count, baseline.steps))
    parts = {track.driver: nothing for track in drivers.tracks if track.form is not DriverForm.REGULAR_PRICE}
    if isinstance(baseline, Baseline):
        present = len(baseline.cuts) - 1
        model, coefficients = baseline.model(present, drivers), baseline.effects(present).coefficient
        owner = np.array([PRICE if term.driver == REGULAR_PRICE else term.driver for term in model.terms], dtype=object)
        parts = {name: model.own(coefficients, first, last, owner == name) for name in parts}
        if coefficients[:, len(model.terms) :].any():
            parts[CANNIBALISATION] = model.taken(coefficients, model.pressure(coefficients, first, last))
    total = sum(parts.values(), nothing)
    scale = ratio(np.abs(np.expm1(bounded(total))), np.abs(total), 1.0)
    is_open = drivers.open.of()[:, first:last].astype(np.float64) if drivers.open else nothing + 1
    return {name: part * scale * is_open for name, part in parts.items()} | (
        {OPEN: is_open - 1} if drivers.open else {}
    )
