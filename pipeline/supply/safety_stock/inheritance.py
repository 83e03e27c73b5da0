"""A successor errs as its predecessor did, until it has a year of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.forecast.uncertainty.errors import ErrorsByStep
from shelfcast.pipeline.forecast.uncertainty.model import NO_SALES, Uncertainty
from shelfcast.pipeline.forecast.uncertainty.past import Lifted, first_where
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import SIZE_POWER, SellingPatterns


def with_inherited(uncertainty: Uncertainty, nodes: Ints, olds: Ints, factors: Floats) -> tuple[Uncertainty, Ints]:
    """The present uncertainty with a further node for each successor, and the node that each row should use.

    By row: its own node, its predecessor's or `NO_SALES`, and its units for each of that one's. The further node is the
    predecessor as it stood before the change-over, since its errors from then on are those of an item that is ending.
    """
    heirs, origins = _last_origins_before_change(uncertainty, nodes, olds)
    if not len(heirs):
        return uncertainty, nodes
    olds, factors, own_sales = olds[heirs], factors[heirs].astype(np.float32), uncertainty.own_sales
    spread = factors ** (1 - SIZE_POWER)

    def extended(by_origin: NDArray[Any], scale: Any = None) -> NDArray[Any]:
        added = by_origin[origins, olds]
        return np.append(by_origin[-1], added if scale is None else added * scale)[None]

    def ladder(each: ErrorsByStep) -> ErrorsByStep:
        return ErrorsByStep(
            each.rungs, np.array([extended(rung, spread) for rung in each.dispersion]), each.quantiles[:, -1:]
        )

    scales = {"level": factors, "noise": spread}
    is_before = own_sales.dropped + np.arange(own_sales.sales.shape[1]) < own_sales.cuts[origins, None]
    sales = np.where(is_before, own_sales.sales[olds] * factors[:, None], np.float32(np.nan))
    nodes = nodes.copy()
    nodes[heirs] = len(own_sales.sales) + np.arange(len(heirs))
    inherited = replace(
        uncertainty,
        habits=SellingPatterns(
            **{name: extended(each, scales.get(name)) for name, each in vars(uncertainty.habits).items()}
        ),
        own_sales=replace(own_sales, sales=np.vstack([own_sales.sales, sales]), cuts=own_sales.cuts[-1:]),
        stopped=extended(uncertainty.stopped),
        lifted=uncertainty.lifted
        and Lifted(*(np.vstack([each[-1], each[-1, olds]])[None] for each in uncertainty.lifted)),
        by_step=ladder(uncertainty.by_step),
        by_span=ladder(uncertainty.by_span),
    )
    return inherited, nodes


def _last_origins_before_change(uncertainty: Uncertainty, nodes: Ints, olds: Ints) -> tuple[Ints, Ints]:
    """The rows that inherit, and from which origin. One that took over before the backtest has errors of its own."""
    heirs, own_sales = np.flatnonzero(olds != NO_SALES), uncertainty.own_sales
    length = own_sales.sales.shape[1]
    first_sale = np.where(nodes[heirs] == NO_SALES, length, first_where(own_sales.sales[nodes[heirs]] > 0))
    has_ended = uncertainty.stopped[-1, olds[heirs]] | (first_sale < length)
    end = np.where(has_ended, length - first_where(own_sales.sales[olds[heirs], ::-1] > 0), length)
    origins = np.searchsorted(own_sales.cuts, own_sales.dropped + np.minimum(first_sale, end), side="right") - 1
    inherits = (origins >= 0) | (first_sale == length)
    return heirs[inherits], np.maximum(origins[inherits], 0)
