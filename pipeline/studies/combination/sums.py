"""Sums of out-of-sample errors for each node and method, from which every measure follows.

A method is scored at the origins where it gave a forecast. Each rival's errors are summed over just those origins
too, so a missing forecast is never an error of zero.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.layout import by_node
from shelfcast.pipeline.backtest.scales import Scales
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, Lanes, every_lane, load, padded, store, where_less
from shelfcast.pipeline.forecast.accuracy import EXACT


class Sum(IntEnum):
    COUNT = 0
    UNDER = 1
    OVER = 2
    TIMES_UNDER = 3
    TIMES_OVER = 4
    SQUARED = 5
    # The method's errors, weighted by origin.
    SCALED_SQUARED = 6
    SCALED_ABSOLUTE = 7
    BESIDE_SEASONAL_NAIVE = 8
    BESIDE_BEST_MEMBER = 9
    # What the same origins hold for the scales and the rivals.
    SCALED_COUNT = 10
    SA_UNDER = 11
    SA_OVER = 12
    SA_TIMES_UNDER = 13
    SA_TIMES_OVER = 14
    NAIVE_ABSOLUTE = 15
    NAIVE_SQUARED = 16
    SEASONAL_NAIVE_COUNT = 17
    SEASONAL_NAIVE_ABSOLUTE = 18
    BEST_MEMBER_COUNT = 19
    BEST_MEMBER_ABSOLUTE = 20


_LOSSES, _WEIGHTED, _SUMS = int(Sum.SCALED_SQUARED), int(Sum.SCALED_COUNT), len(Sum)  # where the three kinds end
_COUNT = int(Sum.COUNT)
_SA, _NAIVE, _SEASONAL, _MEMBERS = range(4)  # the rivals, side by side


class Rivals(NamedTuple):
    """What a slab's methods are measured by and against."""

    actuals: Floats
    """Origin by node by step, for the steps that are scored. Those that are not yet known are NaN."""
    members: Floats
    """Origin by node by member by step."""
    benchmarks: Floats
    """Origin by node by (naive, seasonal naive) by step."""
    scales: Scales


def error_sums(rivals: Rivals, *forecasts: Floats) -> Floats:
    """Node by method by `Sum`, for arrays that run origin by node by method by step."""
    origins, nodes, steps = rivals.actuals.shape
    terms, count = np.empty((nodes, origins, _SUMS)), _MEMBERS + rivals.members.shape[2]
    laid = rivals._replace(members=by_node(rivals.members), benchmarks=by_node(rivals.benchmarks))
    _fill_terms(laid, np.zeros((steps, padded(count))), np.empty((origins, _LOSSES, padded(count))), terms)
    sums = [np.empty((*each.shape[1:3], _SUMS)) for each in forecasts]
    for forecast, out in zip(forecasts, sums, strict=True):
        _add_origins(by_node(forecast), rivals.actuals, terms, np.empty((_SUMS, padded(out.shape[1]))), out)
    return np.concatenate(sums, axis=1)


@lean_kernel
def _fill_terms(rivals: Rivals, forecasts: Floats, losses: Floats, terms: Floats) -> None:
    """Node by origin by `Sum`: the weight of a weighted sum, and the term of one that is not the method's own."""
    for node in range(len(terms)):
        for origin in range(len(losses)):
            _line_up(rivals.members[node, origin], rivals.benchmarks[node, origin], forecasts)
            for first in range(0, forecasts.shape[1], LANES):
                for place, loss in enumerate(_over_steps(forecasts, rivals.actuals[origin, node], first)):
                    store(losses[origin, place], first, loss)
        best = _best_member(losses, _MEMBERS + rivals.members.shape[3])
        for origin in range(len(losses)):
            loss, term = losses[origin], terms[node, origin]
            is_scaled = rivals.scales.squared[origin, node] > 0
            term[Sum.SCALED_SQUARED.value] = 1 / rivals.scales.squared[origin, node] if is_scaled else 0.0
            term[Sum.SCALED_ABSOLUTE.value] = 1 / rivals.scales.absolute[origin, node] if is_scaled else 0.0
            term[Sum.BESIDE_SEASONAL_NAIVE.value] = loss[_COUNT, _SEASONAL] > 0
            term[Sum.BESIDE_BEST_MEMBER.value] = loss[_COUNT, best] > 0
            term[Sum.SCALED_COUNT.value] = loss[_COUNT, _SA] * is_scaled
            for place in range(Sum.UNDER.value, Sum.SQUARED.value):
                term[Sum.SA_UNDER.value + place - Sum.UNDER.value] = loss[place, _SA]
            term[Sum.NAIVE_ABSOLUTE.value] = _absolute(loss, _NAIVE)
            term[Sum.NAIVE_SQUARED.value] = loss[Sum.SQUARED.value, _NAIVE]
            term[Sum.SEASONAL_NAIVE_COUNT.value] = loss[_COUNT, _SEASONAL]
            term[Sum.SEASONAL_NAIVE_ABSOLUTE.value] = _absolute(loss, _SEASONAL)
            term[Sum.BEST_MEMBER_COUNT.value] = loss[_COUNT, best]
            term[Sum.BEST_MEMBER_ABSOLUTE.value] = _absolute(loss, best)


@lean_kernel
def _line_up(members: Floats, benchmarks: Floats, forecasts: Floats) -> None:
    """Step by rival."""
    serving = 0.0
    for member in range(members.shape[1]):
        serving += not np.isnan(members[0, member])
    for step in range(len(forecasts)):
        average = 0.0 if serving else np.nan
        for member in range(members.shape[1]):
            forecast = forecasts[step, _MEMBERS + member] = members[step, member]
            average += 0.0 if np.isnan(forecast) else forecast * (1 / serving)
        forecasts[step, _SA] = average
        forecasts[step, _NAIVE], forecasts[step, _SEASONAL] = benchmarks[step, 0], benchmarks[step, 1]


@lean_kernel
def _best_member(losses: Floats, end: int) -> int:
    """The member with the lowest MAD, in hindsight, over the origins that all members served."""
    most, best, least = 0, _MEMBERS, np.inf
    for member in range(_MEMBERS, end):
        most += _has_served(losses, member)
    for member in range(_MEMBERS, end):
        total = 0.0
        for loss in losses:
            serving = 0
            for other in range(_MEMBERS, end):
                serving += loss[_COUNT, other] > 0
            total += _absolute(loss, member) if serving == most else 0.0
        if total < least and _has_served(losses, member):
            best, least = member, total
    return best


@lean_kernel
def _has_served(losses: Floats, rival: int) -> bool:
    count = 0.0
    for loss in losses:
        count += loss[_COUNT, rival]
    return count > 0


@inlined_kernel
def _absolute(loss: Floats, rival: int) -> float:
    return loss[Sum.UNDER.value, rival] + loss[Sum.OVER.value, rival]


@inlined_kernel
def _over_steps(forecasts: Floats, actuals: Floats, first: int) -> tuple[Lanes, ...]:
    """The first six of `Sum` for the methods from `first` on, from step by method. No forecast is no loss."""
    count = under = over = times_under = times_over = squared = every_lane(0.0)
    for step in range(len(actuals)):
        error = load(forecasts[step], first) - actuals[step]
        exact = every_lane(EXACT * abs(actuals[step]))
        shortfall, excess = where_less(exact, 0.0 - error, 0.0 - error, 0.0), where_less(exact, error, error, 0.0)
        count = count + where_less(error, np.inf, 1.0, 0.0)
        under, over = under + shortfall, over + excess
        times_under = times_under + where_less(exact, 0.0 - error, 1.0, 0.0)
        times_over = times_over + where_less(exact, error, 1.0, 0.0)
        squared = squared + (shortfall + excess) * (shortfall + excess)
    return count, under, over, times_under, times_over, squared


@lean_kernel
def _add_origins(forecasts: Floats, actuals: Floats, terms: Floats, totals: Floats, sums: Floats) -> None:
    for node in range(len(sums)):
        totals[:] = 0.0
        for origin in range(len(actuals)):
            for first in range(0, sums.shape[1], LANES):
                losses, term = _over_steps(forecasts[node, origin], actuals[origin, node], first), terms[node, origin]
                count, under, over, _, _, squared = losses
                for place in range(_LOSSES):
                    _add(totals[place], first, losses[place])
                _add(totals[_LOSSES], first, term[_LOSSES] * squared)  # SCALED_SQUARED
                for place in range(_LOSSES + 1, _WEIGHTED):
                    _add(totals[place], first, term[place] * (under + over))
                for place in range(_WEIGHTED, _SUMS):
                    _add(totals[place], first, where_less(count, 1.0, 0.0, term[place]))
        for method in range(sums.shape[1]):
            for place in range(_SUMS):
                sums[node, method, place] = totals[place, method]


@inlined_kernel
def _add(totals: Floats, first: int, lanes: Lanes) -> None:
    store(totals, first, load(totals, first) + lanes)
