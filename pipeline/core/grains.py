"""The lengths of period that Shelfcast knows, and what it assumes for each."""

from dataclasses import dataclass
from typing import Literal

Grain = Literal["day", "week", "four-week period", "period", "month", "quarter", "year"]
FISCAL_GRAINS = ("four-week period", "period")
"""Those of a 13x4 calendar, and of 4-4-5 and its like. Users ask for either as `period`."""


@dataclass(frozen=True)
class GrainFacts:
    days: float  # on average
    months: int  # 0 where periods are counted in days or weeks
    season_length: int
    horizon: int
    lead_time: int
    origins: int  # past origins in the backtest
    spacing: int  # periods between them
    usual_cover: int = 16  # a line's or item's longer lead time does not lengthen the fits

    @property
    def per_year(self) -> float:
        return 365.25 / self.days

    @property
    def year_length(self) -> int:
        """In whole periods."""
        return round(self.per_year)

    @property
    def year_ago(self) -> int:
        """Periods back to the same one of last year. A day meets its own weekday."""
        return self.year_length - self.year_length % self.season_length


GRAINS: dict[Grain, GrainFacts] = {
    # A spacing of eight days reaches back four months and meets every weekday.
    "day": GrainFacts(
        days=1, months=0, season_length=7, horizon=28, lead_time=7, origins=16, spacing=8, usual_cover=126
    ),
    "week": GrainFacts(
        days=7, months=0, season_length=52, horizon=13, lead_time=1, origins=24, spacing=1, usual_cover=60
    ),
    "four-week period": GrainFacts(
        days=365.25 / 13, months=0, season_length=13, horizon=13, lead_time=1, origins=24, spacing=1
    ),
    "period": GrainFacts(days=365.25 / 12, months=0, season_length=12, horizon=12, lead_time=1, origins=24, spacing=1),
    "month": GrainFacts(days=365.25 / 12, months=1, season_length=12, horizon=12, lead_time=1, origins=24, spacing=1),
    "quarter": GrainFacts(days=365.25 / 4, months=3, season_length=4, horizon=4, lead_time=1, origins=12, spacing=1),
    "year": GrainFacts(days=365.25, months=12, season_length=1, horizon=2, lead_time=1, origins=6, spacing=1),
}


def plain_grain(grain: Grain) -> Grain:
    """The nearest grain that needs no fiscal calendar."""
    return "month" if grain in FISCAL_GRAINS else grain
