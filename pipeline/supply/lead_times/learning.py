"""Each series' lead time as its receipts show it, and the terms that follow."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import gammainc, gammaincinv

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.supply.classes import Classes
from shelfcast.pipeline.supply.lead_times.evidence import DAYS_TAKEN, POOL, weighed, with_suppliers
from shelfcast.pipeline.supply.lead_times.pooling import pooled_delays
from shelfcast.pipeline.supply.terms import Terms

CHANCES = np.array([0.2, 0.35, 0.28, 0.13, 0.04])
"""Of a learnt lead time's outcomes, from the shortest. They are finer in the tail, which sets the safety stock."""
_LEAST_DAYS = 0.01  # keeps a mean or a spread of zero from dividing


def learn_lead_times(
    tree: Tree, classes: Classes, stated_terms: Terms, raw_items: pl.DataFrame | None, raw_receipts: pl.DataFrame | None
) -> pl.DataFrame | None:
    """A row for each series of the plan, with the columns of `lead_times`, and its supplier's `pooled_receipts`.

    The figures are null for a series that no receipt counts for.
    """
    if raw_receipts is None:
        return None
    calendar, terms = tree.calendar, stated_terms
    deviations = (terms.lead_times - terms.stated_lead_time[:, None]) * calendar.facts.days
    series = with_suppliers(classes.keys, raw_items, raw_receipts).with_columns(
        is_stated=terms.has_lead_time,
        stated_days=(terms.stated_lead_time * calendar.facts.days).round(6),
        stated_variance=(deviations**2 * terms.probabilities).sum(axis=1),
    )
    receipts = weighed(raw_receipts, series, calendar.date_of(calendar.length))
    after_promise = pooled_delays(series, receipts, (pl.col("received") - pl.col("promised")).dt.total_days())
    series = series.hstack(pooled_delays(series, receipts, DAYS_TAKEN - pl.col("stated_days")))
    for name, keys in (("receipts", [*POOL, "item"]), ("pooled_receipts", POOL)):
        series = series.join(receipts.group_by(keys).len(name), on=keys, how="left", maintain_order="left")
    # The default lead time is no knowledge, so one receipt outweighs it.
    delay, trust = pl.col("delay"), pl.when("is_stated").then("trust").otherwise(1.0)
    variance = trust * (pl.col("variance") + ((1 - trust) * delay) ** 2) + (1 - trust) * pl.col("stated_variance")
    late = pl.coalesce(after_promise["trust"] * after_promise["delay"], pl.when("is_stated").then(trust * delay), 0.0)
    return series.select(
        "item",
        "supplier",
        "supplied_by",
        pl.col("receipts").fill_null(0),
        "pooled_receipts",
        stated_days=pl.when("is_stated").then("stated_days"),
        mean_days=(pl.col("stated_days") + trust * delay).clip(0).round(6),
        spread_days=variance.sqrt().round(6),
        late_days=late.round(6).round().clip(0).cast(pl.Int64),
    )


def learnt_terms(tree: Tree, stated_terms: Terms, learnt_lead_times: pl.DataFrame | None) -> Terms:
    if learnt_lead_times is None or not learnt_lead_times["mean_days"].count():
        return stated_terms
    mean, spread = (learnt_lead_times[each].to_numpy() for each in ("mean_days", "spread_days"))
    rows, width = ~np.isnan(mean), max(len(CHANCES), stated_terms.lead_times.shape[1])

    def widened(values: Floats) -> Floats:
        return np.pad(values, ((0, 0), (0, width - values.shape[1])))

    lead_times, chances = widened(stated_terms.lead_times), widened(stated_terms.probabilities)
    lead_times[rows] = widened(outcomes(mean[rows], spread[rows]) / tree.calendar.facts.days)
    chances[rows] = widened(CHANCES[None])
    return replace(stated_terms, lead_times=lead_times, probabilities=chances)


def outcomes(mean: Floats, spread: Floats) -> Floats:
    """Row by outcome, in whole days: the mean of each slice of a gamma distribution, moved apart to keep the spread."""
    shape = (np.maximum(mean, _LEAST_DAYS) / np.maximum(spread, _LEAST_DAYS))[:, None] ** 2
    below = gammainc(shape + 1, gammaincinv(shape, CHANCES.cumsum()[:-1]))
    gaps = np.diff(below, prepend=0.0, append=1.0, axis=1) / CHANCES - 1
    stretch = spread / np.sqrt(gaps**2 @ CHANCES)
    return np.maximum(mean[:, None] + gaps * stretch[:, None], 0.0).round()
