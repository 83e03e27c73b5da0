"""How users write the terms of stock, whether in a flag, the settings file or a spreadsheet's cell.

Mistakes raise `ValueError`, which pydantic reports under the setting's name.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from shelfcast.pipeline.core.grains import FISCAL_GRAINS, GRAINS, Grain

Unmet = Literal["lost", "waits"]
_UNMET: dict[str, Unmet] = {"lost": "lost", "lost sales": "lost", "waits": "waits", "backorder": "waits"}
_UNITS: dict[str, Grain | None] = {
    **dict.fromkeys(("", "p", "period", "periods")),
    **{word: grain for grain in GRAINS if grain not in FISCAL_GRAINS for word in (grain[0], grain, f"{grain}s")},
    **dict.fromkeys(("wk", "wks"), "week"),
    **dict.fromkeys(("mo", "mos"), "month"),
}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?"
_SUM_TOLERANCE = 0.0015  # lets 0.333 stand for a third
_SMALLEST_BARE_PERCENTAGE = 10  # 1.2 is a fraction gone wrong, not 1.2%
_FEWEST_DAYS, _LONGEST_USUAL_DAYS = 7, 91


class Duration(NamedTuple):
    amount: float
    unit: Grain | None
    """None for periods of the sales."""

    def periods(self, grain: Grain) -> float:
        # Rounded, so that three months are not a hair over one quarter.
        return round(self.amount * GRAINS[self.unit or grain].days / GRAINS[grain].days, 9)

    def __str__(self) -> str:
        return f"{self.amount:.12g}{self.unit[0] if self.unit else ''}"


def seems_days(amount: float, grain: Grain) -> bool:
    """Whether a lead time without a unit, which counts periods, was more likely meant as days."""
    return grain != "day" and amount >= _FEWEST_DAYS and amount * GRAINS[grain].days > _LONGEST_USUAL_DAYS


def parse_duration(text: str, what: str) -> Duration:
    match = re.fullmatch(rf"({_NUMBER})\s*([a-z]*)", text.strip().lower())
    if not match or match[2] not in _UNITS:
        raise ValueError(
            f"{text!r} is not a {what}. Give a number of periods, such as 3, "
            "or a number with one of the units d, w, m, q and y, such as 10d."
        )
    if float(match[1]) < 0:
        raise ValueError(f"A {what} cannot be negative, but {text.strip()} is. Give zero or more, such as 3 or 10d.")
    return Duration(abs(float(match[1])), _UNITS[match[2]])


@lru_cache(maxsize=4096)
def parse_lead_time(text: str) -> tuple[tuple[Duration, float], ...]:
    """Each possible lead time with its probability. These sum to one, but for the user's rounding."""
    if ":" not in text:
        return ((parse_duration(text, "lead time"), 1.0),)
    outcomes = tuple(_parse_outcome(part) for part in re.split("[,;]", text) if part.strip())
    total = math.fsum(probability for _, probability in outcomes)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"The probabilities in the lead time {text!r} sum to {total:g}. Make them sum to 1, as in 2:0.5,3:0.5."
        )
    return tuple((duration, probability) for duration, probability in outcomes if probability > 0)


def _parse_outcome(text: str) -> tuple[Duration, float]:
    duration, _, written = text.partition(":")
    probability = _fraction(written)
    if probability is None or not 0 <= probability <= 1:
        raise ValueError(
            f"{text.strip()!r} is not a lead time with a probability between 0 and 1. Write them as in 2:0.5,3:0.5."
        )
    return parse_duration(duration, "lead time"), probability


def _fraction(text: str) -> float | None:
    """A number or a percentage. Divided as a decimal, so that 97.7% is exactly 0.977."""
    match = re.fullmatch(rf"({_NUMBER})\s*(%?)", text.strip().lower())
    return float(Decimal(match[1]) / (100 if match[2] else 1)) if match else None


def tidy_lead_time(value: object) -> int | float | str:
    """One spelling for each lead time, so that equal settings hash alike."""
    text = ",".join(f"{key}:{each}" for key, each in value.items()) if isinstance(value, Mapping) else str(value)
    outcomes = parse_lead_time(text)
    if len(outcomes) == 1:
        return _tidy(outcomes[0][0])
    ordered = sorted(outcomes, key=lambda outcome: outcome[0].periods("day"))
    return ",".join(f"{duration}:{probability!r}" for duration, probability in ordered)


def tidy_review_period(value: object) -> int | float | str:
    return _tidy(parse_duration(str(value), "review period"))


def tidy_shelf_life(value: object) -> int | float | str:
    return _tidy(parse_duration(str(value), "shelf life"))


def _tidy(duration: Duration) -> int | float | str:
    if duration.unit:
        return str(duration)
    return int(duration.amount) if duration.amount.is_integer() else duration.amount


def tidy_service_level(value: object) -> float | Literal["costs"]:
    text = str(value).strip().lower().replace(",", ".")
    if text == "costs":
        return "costs"
    level = _fraction(text)
    if level is not None and level >= _SMALLEST_BARE_PERCENTAGE and "%" not in text:
        level = _fraction(f"{text}%")
    if level is None or not 0.01 <= level < 1:
        raise ValueError(
            f"{str(value)!r} is not a service level: the chance of not running out, from 1% to below 100%. "
            "Write it as 95, 95% or 0.95, or as costs to derive it from the over and under costs."
        )
    return level


def tidy_unmet(value: object) -> Unmet:
    if (unmet := _UNMET.get(str(value).strip().lower())) is None:
        raise ValueError(
            f"{str(value)!r} does not say what becomes of demand that finds no stock. "
            "Write lost if the sale is lost, or waits if the customer waits for the next delivery."
        )
    return unmet
