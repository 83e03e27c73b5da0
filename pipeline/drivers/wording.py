"""Coefficients as effects that a planner can read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.drivers.cannibalisation import RIVALS
from shelfcast.pipeline.drivers.lift import LiftModel
from shelfcast.pipeline.drivers.terms import USUAL_DISCOUNT, Role, Term
from shelfcast.pipeline.drivers.values import CANNIBALISATION, PRICE, REGULAR_PRICE

_CUT = -np.log(0.9) / USUAL_DISCOUNT
_PRICES = {PRICE: "a price 10% below the regular one", REGULAR_PRICE: "a regular price that is 10% lower"}
_RIVALS = ("other items add 10% to the line's sales here", "other lines add 10% to all sales here")


class EffectWording(NamedTuple):
    name: str
    per: str
    terms: Floats
    """The value of each term and rival in that case."""
    main: int


def readings(model: LiftModel) -> Iterator[EffectWording]:
    only = np.eye(model.width)
    for at, term in enumerate(model.terms):
        per, values = _PRICES.get(term.driver) or _case(term), only[at] * (_CUT if term.driver in _PRICES else 1.0)
        if term.role is Role.AFTER:
            span = "the week" if term.lags[1] > 1 else "the period"
            yield EffectWording(f"after {term.driver}", f"{per}, in {span} before", values, at)
        elif term.role is Role.LABEL:
            event = next(each for each, other in enumerate(model.terms) if other.driver == term.driver)
            yield EffectWording(f"{term.driver}: {term.label}", per, values + only[event], at)
        elif term.role is not Role.DEPTH:
            deepens = [other.role is Role.DEPTH and other.driver == term.driver for other in model.terms]
            yield EffectWording(term.driver, per, values + _CUT**2 * only[np.flatnonzero(deepens)].sum(axis=0), at)
    if model.terms and model.rivals.competes.any():
        for at, (where, per) in enumerate(zip(RIVALS, _RIVALS, strict=True), len(model.terms)):
            yield EffectWording(f"{CANNIBALISATION} by {where}", per, only[at] * np.log(1.1), at)


def _case(term: Term) -> str:
    return f"{term.unit:,.3g} above its usual value" if term.role is Role.MEASURE else f"a value of {term.unit:,.4g}"
