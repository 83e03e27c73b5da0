"""Wanke, Mendes & Arkader: the variance of single smoothing's error, summed over a lead time.

Demand is taken to be a constant plus independent noise. The paper's top-down equations 26 and 28 treat an item's
demand as an exact share of its line's, which loses the item's own noise. They are kept for comparison only.
A lead time may end within a period: that part has its share of the period's mean and variance.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio


class DemandMoments(NamedTuple):
    """One period's demand for an item, and for the line that it is part of."""

    share: Floats
    item_variance: Floats
    line_variance: Floats
    covariance: Floats

    @classmethod
    def of_parts(
        cls, share: Floats, item_deviation: Floats, rest_deviation: Floats, correlation: Floats
    ) -> "DemandMoments":
        """From the item and the rest of its line (equation 22)."""
        joint = correlation * item_deviation * rest_deviation
        return cls(
            share, item_deviation**2, item_deviation**2 + rest_deviation**2 + 2 * joint, item_deviation**2 + joint
        )

    @property
    def prorated_variance(self) -> Floats:
        return self.share**2 * self.line_variance


def bottom_up_frozen(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Equation 20."""
    return demand.item_variance * (lead_time + _frozen_forecast_variance(alpha, lead_time))


def bottom_up_updated(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Equation 17."""
    variance, covariance = updated_forecast_moments(alpha, lead_time)
    return demand.item_variance * (lead_time + variance - 2 * covariance)


def top_down_frozen(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Equation 28, corrected: the item's own noise, and its share of the noise in the line's forecast."""
    return lead_time * demand.item_variance + demand.prorated_variance * _frozen_forecast_variance(alpha, lead_time)


def top_down_updated(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Equation 26, corrected in the same way. The forecast follows the item only as far as its line does."""
    variance, covariance = updated_forecast_moments(alpha, lead_time)
    followed = demand.share * demand.covariance * covariance
    return lead_time * demand.item_variance + demand.prorated_variance * variance - 2 * followed


def equation_26(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Top-down and updated, as printed. It can be negative."""
    variance, covariance = updated_forecast_moments(alpha, lead_time)
    return demand.prorated_variance * (lead_time + variance) - 2 * demand.item_variance * covariance


def equation_28(demand: DemandMoments, alpha: Floats, lead_time: Floats) -> Floats:
    """Top-down and frozen, as printed."""
    return demand.prorated_variance * (lead_time + _frozen_forecast_variance(alpha, lead_time))


def k_critical(share: Floats, correlation: Floats) -> Floats:
    """Equation 27, times share squared above and below so that a share of zero is allowed. NaN for a share of one."""
    rest = 1 - share**2
    return ratio(share * (share * correlation + np.sqrt((share * correlation) ** 2 + rest)), rest)


def _frozen_forecast_variance(alpha: Floats, lead_time: Floats) -> Floats:
    """For demand of unit variance (equation 5, times the lead time squared)."""
    return lead_time**2 * alpha / (2 - alpha)


def updated_forecast_moments(alpha: Floats, lead_time: Floats) -> tuple[Floats, Floats]:
    """The summed forecasts' variance (equation 11) and covariance with demand (15), for demand of unit variance."""
    whole, part = np.divmod(lead_time, 1)
    learned = 1 - (1 - alpha) ** whole
    covariance = np.where(learned > 0, whole - ratio(learned, alpha), 0.0)
    of_whole_periods = alpha * whole + 2 * (1 - alpha) * covariance
    of_the_part = alpha * part**2 + 2 * part * (1 - alpha) * learned
    return (of_whole_periods + of_the_part) / (2 - alpha), covariance + part * learned
