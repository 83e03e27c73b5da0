"""What a planner should know of the estimate: the effects that were merged or dropped, and the lifts that gave way."""

from collections.abc import Iterator

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.drivers.cannibalisation import RIVALS
from shelfcast.pipeline.drivers.separation import Fate, Selection
from shelfcast.pipeline.drivers.terms import Role, Term
from shelfcast.pipeline.drivers.values import BEFORE_HOLIDAYS, CANNIBALISATION, HOLIDAYS, Drivers

_REASONS = {
    Fate.MERGED: "{terms} cannot be told from {partner}, since they went together in the past. They share one effect "
    "equally.",
    Fate.COINCIDES: "{terms} cannot be told from {partner}, since they went together in the past. Only {partner} is "
    "fitted, and it carries their joint effect.",
    Fate.UNSETTLED: "The estimate of {terms} did not settle, so it is left out of the forecast.",
    Fate.IMPLAUSIBLE: "The estimate of {terms} is too large to believe, so it is left out of the forecast.",
}


def estimate_notes(baseline: Backtest, past_drivers: Drivers) -> list[str]:
    present = len(baseline.cuts) - 1
    if not isinstance(baseline, Baseline):
        return []
    notes = list(_not_fitted(baseline.model(present, past_drivers).terms, baseline.selection(present)))
    if lines := baseline.tree.keys["line"].gather(np.flatnonzero(baseline.gave_way[present])).unique().sort().to_list():
        notes.append(
            Caution(
                f"The drivers' lifts are left out of the forecast of {some_names(lines)}: past sales were forecast "
                "clearly worse with them than without. Closed, out-of-stock and ignored periods still count. "
                "Check that the drivers' dates and values match what happened."
            )
        )
    return notes


def _not_fitted(terms: list[Term], selection: Selection) -> Iterator[str]:
    """Terms have their names in `driver_effects`. Merged dips need no note, nor do holidays that meet each other."""
    names = [*map(_name, terms), *(f"{CANNIBALISATION} by {where}" for where in RIVALS)]
    dips = [at for at, term in enumerate(terms) if term.role is Role.AFTER]
    holidays = {at for at, term in enumerate(terms) if term.driver in (HOLIDAYS, BEFORE_HOLIDAYS)}
    grouped: dict[tuple[Fate, str], list[str]] = {}
    for at in np.flatnonzero(~selection.is_fitted).tolist():
        fate = Fate(selection.fate[at])
        partner = names[selection.partner[at]] if fate in (Fate.MERGED, Fate.COINCIDES) else ""
        is_plain = (fate is Fate.MERGED and at in dips) or (partner and {at, selection.partner[at]} <= holidays)
        if not is_plain:
            grouped.setdefault((fate, partner), []).append(names[at])
    for (fate, partner), each in grouped.items():
        yield _REASONS[fate].format(terms=some_names(list(dict.fromkeys(each))), partner=quoted(partner))


def _name(term: Term) -> str:
    if term.role is Role.AFTER:
        return f"after {term.driver}"
    return term.driver if term.label is None else f"{term.driver}: {term.label}"
