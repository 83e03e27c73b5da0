"""Generated situations with known true demand. A kind is a function that changes one line of a `Scene`."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from shelfcast.pipeline.core.calendar import Calendar, weekday_of
from shelfcast.pipeline.seasons.days import days_from_easter, month_and_day

GRAINS = ("day", "week", "month", "quarter", "year")
YEARS = {"day": (2.2, 3.2), "week": (2.3, 4.5), "month": (2.3, 5), "quarter": (4, 8), "year": (14, 24)}
SHORTEST = {"day": 14, "week": 5, "month": 3, "quarter": 3, "year": 3}  # periods that make a change a lasting one
NOISE = 0.08  # of the level, beside that of counting
WEEKDAYS = np.array([0.9, 0.85, 0.9, 1.0, 1.2, 1.3, 0.85])
KINDS = {}


@dataclass
class Scene:
    """One line, through the history and the horizon. Row 0 is the item in the situation; the rest are ordinary."""

    calendar: Calendar
    random: np.random.Generator
    mean: np.ndarray
    """The true demand, item by period."""
    distortion: np.ndarray
    """What one-offs and stock-outs multiply it by."""
    chance: float = 1.0
    """Of an order in a period, for every item."""
    spread: float = NOISE
    """Of an order's size, on logarithms."""
    leeway: float = 1.0
    """Widens the sensible range, where even the true cause leaves the future open."""
    together: bool = False
    """Judge the line's sum over the horizon, since single items and periods are all noise."""
    promotions: np.ndarray = field(default_factory=lambda: np.ones(1))
    """Equally likely lifts of a period, shared by the line."""

    @property
    def now(self):
        return self.calendar.length

    @property
    def year(self):
        return self.calendar.facts.year_length

    @property
    def time(self):
        return np.arange(self.mean.shape[1])

    def periods(self, least_months, most_months, least=None):
        """A random duration."""
        months = self.random.uniform(least_months, most_months)
        least = SHORTEST[self.calendar.grain] if least is None else least
        return max(round(months * self.year / 12), least)

    def factor(self, least, most):
        return np.exp(self.random.uniform(np.log(least), np.log(most)))

    def at_least(self, size):
        """Counting noise would hide the situation in a smaller item."""
        self.mean[0] *= max(1, size / self.mean[0].mean())

    def share_of_days(self, wanted):
        edges = self.calendar.dates(self.mean.shape[1] - self.now + 1)
        offsets = (edges - edges[0]).astype(int)
        return np.add.reduceat(wanted(np.arange(edges[0], edges[-1])) * 1.0, offsets[:-1]) / np.diff(offsets)

    def draw(self, mean, copies=()):
        shape = (*copies, *mean.shape)
        ordered = self.random.random(shape) < self.chance
        lift = self.random.choice(self.promotions, (*copies, 1, mean.shape[1])) / self.promotions.mean()
        size = self.random.lognormal(-(self.spread**2) / 2, self.spread, shape)
        return self.random.poisson(mean * lift * size * ordered / self.chance) * 1.0


def calendar_for(grain, random, ends=None, years=None):
    """Of a random length. It ends on a random day, or on about the day given."""
    ends = ends or date(2024, 1, 1).fromordinal(date(2024, 1, 1).toordinal() + int(random.integers(730)))
    whole = Calendar(grain, date(1990, 1, 1), 0)
    length = round(random.uniform(*years or YEARS[grain]) * whole.facts.per_year)
    return Calendar(grain, whole.date_of(whole.index_of(ends) - length), length)


def scene_of(kind, calendar, items, random):
    """Half of the lines have a season. Sizes run from 15 to 1,500 a period."""
    time = np.arange(calendar.length + calendar.facts.horizon)
    swing = random.choice([0, 0.25]) * (calendar.grain != "year")
    season = 1 + swing * np.sin(2 * np.pi * (time / calendar.facts.per_year + random.random()))
    if calendar.grain == "day":
        season = season * WEEKDAYS[weekday_of(calendar.dates_of(time))]
    mean = 15 * 100 ** random.random() * random.lognormal(0, 0.4, (items, 1)) * season
    scene = Scene(calendar, random, mean, np.ones_like(mean))
    KINDS[kind].change(scene)
    return scene


@dataclass(frozen=True)
class Kind:
    change: object
    grains: tuple
    ends: date | None
    """Where the situation is a day ahead."""
    years: tuple | None
    """The least and the most, where the situation needs a short history."""


def kind(grains=GRAINS[:4], ends=None, years=None):
    return lambda change: KINDS.setdefault(change.__name__, Kind(change, grains, ends, years))


@kind(GRAINS)
def ordinary(scene):
    pass


@kind(GRAINS[:3])
def lumpy_orders(scene):
    scene.chance = scene.factor(0.1, 0.4) if scene.calendar.grain != "month" else scene.factor(0.2, 0.5)
    scene.spread, scene.together = scene.random.uniform(0.2, 0.9), True


@kind(GRAINS[:2])
def promotions(scene):
    scene.promotions, scene.together = np.array([1] * 9 + [scene.factor(2.5, 6)]), True


@kind(GRAINS)
def step_up(scene):
    scene.at_least(60)
    scene.mean[0, scene.now - scene.periods(0.5, 14) :] *= scene.factor(1.8, 8)


@kind(GRAINS)
def step_down(scene):
    scene.at_least(150)
    scene.mean[0, scene.now - scene.periods(0.5, 14) :] /= scene.factor(1.8, 12)


@kind(GRAINS[:3])
def ramp(scene):
    """A launch that grows by the same units each period, and levels off soon after the origin."""
    scene.at_least(100)
    age = scene.periods(5, 10)
    scene.mean[0] *= np.clip((scene.time - scene.now + age + 1) / age, 0, scene.random.uniform(1.1, 1.4))
    scene.leeway = 1.5


@kind(GRAINS[:4])
def phase_out(scene):
    scene.at_least(200)
    age = scene.periods(5, 12, least=5)
    scene.mean[0] *= scene.factor(0.04, 0.25) ** (np.maximum(scene.time - scene.now + age + 1, 0) / age)
    scene.leeway = 2.0


@kind()
def stray_sale_after_stop(scene):
    scene.at_least(40)
    scene.mean[0, scene.now - scene.periods(4, 10, least=4) :] = 0
    scene.distortion[0, scene.now - scene.random.integers(1, 3)] = np.nan  # one unit


@kind()
def past_stock_out(scene):
    end = scene.now - scene.periods(0, 10, least=2)
    scene.distortion[0, end - scene.periods(0.3, 3, least=1) : end] = 0


@kind(GRAINS[:3])
def stock_out_now(scene):
    scene.distortion[0, scene.now - scene.periods(0.1, 0.5 if scene.year > 52 else 1, least=1) : scene.now] = 0


@kind(GRAINS[:3])
def opening_order(scene):
    first = scene.now - scene.periods(0.5, 18, least=scene.year // 365 * 10 + 4)
    scene.at_least(40)
    scene.mean[0, :first], scene.distortion[0, first] = 0, scene.factor(8, 40)


@kind()
def huge_orders(scene):
    """One or two, and not a year apart, which would be a season."""
    last = scene.now - scene.periods(0, 8, least=1)
    for period in (last, last - scene.year - max(scene.periods(2, 6, least=1), 2))[: scene.random.integers(1, 3)]:
        scene.distortion[0, period] = scene.factor(10, 60)


@kind(GRAINS[:3])
def huge_order_of_slow_item(scene):
    scene.mean[0] *= scene.factor(0.6, 1.5) / scene.mean[0].mean()
    scene.distortion[0, scene.now - scene.periods(0, 8, least=1)] = scene.factor(200, 800)
    scene.leeway = 2.0


@kind(GRAINS[:3])
def lockdown(scene):
    """The whole line, in the months that the horizon repeats."""
    scene.at_least(60)
    first = scene.now - scene.year + scene.periods(0, 4 if scene.year == 12 else 0.5, least=0)
    scene.distortion[:, first : first + scene.periods(1.5, 4, least=2)] = scene.factor(0.15, 0.5)


@kind(GRAINS[1:3], years=(2.05, 2.9))
def odd_year(scene):
    """The whole line swells or sags for some months of one year, and only one other year can say so."""
    scene.at_least(60)
    length = scene.periods(2, 7)
    first = scene.now - scene.year * scene.random.integers(1, 3) + scene.periods(0, 3 if scene.year == 12 else 1, 0)
    swell = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    scene.distortion[:, first : first + length] = scene.factor(1.5, 2.5) ** (scene.random.choice([-1, 1]) * swell)


@kind(ends=date(2025, 10, 20))
def one_season_only(scene):
    months = scene.random.integers(2, 5)
    scene.at_least(60)
    scene.mean[0] *= scene.share_of_days(lambda days: (month_and_day(days)[0] - 11) % 12 < months)
    scene.leeway = 1.5


@kind(GRAINS[:2], ends=date(2025, 3, 28))
def easter_only(scene):
    scene.at_least(60)
    scene.mean[0] *= scene.share_of_days(lambda days: (days_from_easter(days) > -21) & (days_from_easter(days) <= 0))
    scene.leeway = 1.5


def _within(days, first, last):
    """From a month and day to another, perhaps in the next year."""
    month, day = month_and_day(days)
    start, end, each = (100 * month + day for month, day in (first, last, (month, day)))
    return (each - start) % 1300 <= (end - start) % 1300


CLOSURES = {
    "Christmas Day": lambda days: _within(days, (12, 25), (12, 25)),
    "24 to 26 December": lambda days: _within(days, (12, 24), (12, 26)),
    "New Year's Day": lambda days: _within(days, (1, 1), (1, 1)),
    "24 December to 1 January": lambda days: _within(days, (12, 24), (1, 1)),
    "22 December to 6 January": lambda days: _within(days, (12, 22), (1, 6)),
    "the week of Christmas": lambda days: _within(days - weekday_of(days), (12, 19), (12, 25)),
}


@kind(("day",), ends=date(2025, 12, 15))
def closed_for_christmas(scene):
    scene.mean *= 1 - scene.share_of_days(CLOSURES[scene.random.choice(list(CLOSURES))])


@kind(("day",))
def newly_closed_weekday(scene):
    first = scene.now - 7 * scene.random.integers(4, 20) + scene.random.integers(7)
    scene.mean[:, first::7] = 0


@kind(("day",))
def newly_opened_weekday(scene):
    last = scene.now - 7 * scene.random.integers(5, 20) + scene.random.integers(7)
    scene.mean[:, last::-7] = 0
