"""The distribution of any node's demand, in a period or over a span, around whatever is expected of it.

Quantiles, intervals, reorder points and orders all come from here. Nothing in it follows the horizon, the lead times,
the service level or the plan.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.execution import Threads
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, Demand
from shelfcast.pipeline.forecast.uncertainty.errors import (
    LEAN_POWER,
    SPAN_POWER,
    STEP_POWER,
    ErrorsByStep,
    learn_errors,
    promoted,
    scale_of,
)
from shelfcast.pipeline.forecast.uncertainty.own_sales import OwnSales, move_towards_own
from shelfcast.pipeline.forecast.uncertainty.past import Lifted, Past
from shelfcast.pipeline.forecast.uncertainty.persistence import persistence_of
from shelfcast.pipeline.forecast.uncertainty.pools import pool_of
from shelfcast.pipeline.forecast.uncertainty.rules import RULES
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import (
    ErrorType,
    SellingPatterns,
    measure_habits,
    new_item_scale,
)

WITHIN_PERIOD_POWER = 0.5  # the sales do not show it, so the cautious case is taken: independent errors
NO_SALES = -1
_CASES = 50_000  # distributions that are held at once


@dataclass(frozen=True)
class Uncertainty:
    habits: SellingPatterns
    own_sales: OwnSales
    stopped: Bools
    lifted: Lifted | None
    by_step: ErrorsByStep
    by_span: ErrorsByStep
    persistence: float
    """The correlation between a series' errors at any two near steps."""

    def reaching(self, steps: int) -> "Uncertainty":
        """For the present origin alone. Beyond the fitted steps, drivers are taken to do what they do on the mean."""
        if not self.lifted:
            return self
        padding = ((0, 0), (0, 0), (0, steps - self.lifted.factor.shape[2]))
        return replace(self, lifted=Lifted(*(np.pad(each[-1:], padding, mode="mean") for each in self.lifted)))

    def each_step(self, expected: Floats, rows: Ints | None = None, origin: int = -1) -> Iterator[Demand]:
        """`expected` is row by step, from the first. The result runs through each row's steps, in pieces of rows."""
        rows = np.arange(len(expected)) if rows is None else rows
        steps = np.arange(1.0, expected.shape[1] + 1)
        growth = np.maximum(steps / self.by_step.rungs[-1], 1.0) ** STEP_POWER
        for piece in np.array_split(np.arange(len(rows)), 1 + expected.size // _CASES):
            nodes, centre = rows[piece], np.nan_to_num(expected[piece])
            lifted = self.lifted and Lifted(*(each[origin, nodes, : len(steps)] for each in self.lifted))
            values = self._values(self.by_step, origin, nodes, centre, np.ones(len(nodes)), steps[None], growth, lifted)
            whole = np.repeat(self._whole(origin, nodes), len(steps))
            yield Demand(values.reshape(-1, 1, len(KNOTS)), np.ones((centre.size, 1)), centre.ravel(), whole)

    def over(
        self,
        expected: Floats,
        spans: Floats,
        chances: Floats | None = None,
        rows: Ints | None = None,
        start: float | Floats = 0.0,
        origin: int = -1,
    ) -> Demand:
        """Demand over so many periods, whole or not, that begin `start` periods after the origin.

        `expected` and `spans` have a value for each row; or for each row and outcome, with its `chances`.
        `rows` names each row's node, or `NO_SALES`. By default they are the first nodes, which are the series.
        """
        expected, spans = (np.nan_to_num(each).reshape(len(each), -1) for each in (expected, spans))
        chances = np.ones(spans.shape) if chances is None else np.ascontiguousarray(chances)
        rows = np.arange(len(spans)) if rows is None else rows
        possible = (chances > 0) & (spans > 0)
        mean = (expected * chances).sum(axis=1)
        if not possible.any():
            return Demand(np.zeros((*spans.shape, len(KNOTS))), chances, mean, self._whole(origin, rows))
        row, span = possible.nonzero()[0], spans[possible]
        nodes, starts, lifted = rows[row], np.broadcast_to(start, len(rows))[row], None
        growth = span ** np.where(span < 1, WITHIN_PERIOD_POWER, SPAN_POWER)
        growth *= (1 + starts / np.maximum(span, 1)) ** LEAN_POWER
        if self.lifted:
            lifted = Lifted(*((sum_over(each[origin, nodes], span, starts) / span)[:, None] for each in self.lifted))
        values = self._values(
            self.by_span, origin, nodes, expected[possible][:, None], span, span[:, None], growth[:, None], lifted
        )
        if not possible.all():
            values, found = np.zeros((*spans.shape, len(KNOTS))), values
            values[possible] = found[:, 0]
        return Demand(values.reshape(*spans.shape, len(KNOTS)), chances, mean, self._whole(origin, rows))

    def _values(
        self,
        ladder: ErrorsByStep,
        origin: int,
        rows: Ints,
        expected: Floats,
        spans: Floats,
        reach: Floats,
        growth: Floats,
        lifted: Lifted | None,
    ) -> Floats:
        """Row by step by knot. A node that is expected to sell, and does not now, errs as new items do."""
        habits, nodes, rate = self.habits, rows[:, None], expected / spans[:, None]
        rung = np.interp(np.log(reach), np.log(ladder.rungs), np.arange(len(ladder.rungs)))
        below, above = np.floor(rung).astype(np.int64), np.ceil(rung).astype(np.int64)
        near, far = (ladder.dispersion[each, origin, nodes] for each in (below, above))
        sizes, kind = promoted(rate, habits.level[origin, nodes], habits.kind[origin, nodes], lifted)
        scale = scale_of((near + (rung - below) * (far - near)) * sizes, rate, lifted)
        new = (nodes == NO_SALES) | self.stopped[origin, nodes]
        scale = np.where(new, new_item_scale(rate, self._whole(origin, nodes)), scale)
        pool = pool_of(
            np.where(new, np.int8(ErrorType.NEW), kind), scale, rate * np.sqrt(np.sqrt(spans[:, None].clip(min=1)))
        )
        periods = np.maximum(np.round(spans), 1).astype(np.int64)
        mean, shares, weights = self.own_sales.shapes(habits, origin, rows, periods)
        usual = (mean * spans / periods)[:, None] * (lifted.factor if lifted else np.ones(expected.shape))
        values, quantiles = np.empty((*expected.shape, len(KNOTS))), np.ascontiguousarray(ladder.quantiles[:, origin])
        own = (shares, weights * ~new, RULES.floor_pull)
        _spread(expected, usual, scale * growth, rung + 0 * rate, pool, quantiles, *own, values)
        return values

    def _whole(self, origin: int, rows: Ints) -> Bools:
        """An item with no sales is taken to be like the catalogue."""
        whole = self.habits.whole[origin]
        return np.where(rows == NO_SALES, whole.mean() >= 0.5, whole[rows])


def learn_uncertainty(past: Past) -> Uncertainty:
    """From the errors of the steps that are learnt from. Further ones are extrapolated."""
    habits = measure_habits(past)
    by_step, by_span = Threads().map(learn_errors, [(past, habits, over_spans) for over_spans in (False, True)])
    return Uncertainty(
        habits, OwnSales.of(past), past.stopped, past.lifted, by_step, by_span, persistence_of(past, habits)
    )


def sum_over(values: Floats, spans: Floats, start: float | Floats = 0.0) -> Floats:
    """Row by step, summed over each row's spans after `start` periods. A period that is only begun gives its share."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])

    def until(ends: Floats) -> Floats:
        step = np.minimum(ends.astype(np.int64), values.shape[1] - 1)
        return np.take_along_axis(sums, step, axis=1) + (ends - step) * np.take_along_axis(values, step, axis=1)

    starts = np.broadcast_to(start, len(values))[:, None]
    return (until(starts + spans.reshape(len(values), -1)) - until(starts)).reshape(spans.shape)


@kernel
def _spread(
    expected: Floats,
    usual: Floats,
    scale: Floats,
    rung: Floats,
    pool: Ints,
    quantiles: Floats,
    shares: Floats,
    weights: Floats,
    floor_pull: float,
    values: Floats,
) -> None:
    for row in range(expected.shape[0]):
        for step in range(expected.shape[1]):
            below, own = int(rung[row, step]), values[row, step]
            near, far = (
                quantiles[below, pool[row, step]],
                quantiles[min(below + 1, len(quantiles) - 1), pool[row, step]],
            )
            for knot in range(len(KNOTS)):
                own[knot] = scale[row, step] * (near[knot] + (rung[row, step] - below) * (far[knot] - near[knot]))
            move_towards_own(expected[row, step], usual[row, step], own, shares[row], weights[row], floor_pull)
