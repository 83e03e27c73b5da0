"""The drivers that a planner can plan, and what was learnt of each."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.actions.plan_edits import Scope
from shelfcast.pipeline.core.matching import matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.drivers.values import OPEN, PRICE, REGULAR_PRICE
from shelfcast.running.trial import Trial


@dataclass(frozen=True)
class Driver:
    """One choice for a promotion: a driver, or one of its labels."""

    driver: str
    label: str | None
    form: str
    """`price`, `flag` (the value is 1, or 0 to cancel), `number`, `label`, or `share` for `open`."""
    effect: float | None
    """The change in sales, as a fraction, weighted by the series' plans. None if none was learnt for these series."""
    per: str | None
    """What has that effect, such as `a price 10% below the regular one`."""


def drivers_of(trial: Trial, effects: pl.DataFrame, scope: Scope) -> list[Driver]:
    """Those with an effect come first. `effects` is the table `driver_effects`."""
    plan, rows = trial["plan"], trial.draft.given.source("drivers", trial.calendar)
    series = matches(scope.frame, plan.keys).series
    weights = plan.keys[series].select(SERIES_KEYS).with_columns(weight=plan.plan[series].sum(axis=1) + 1e-9)
    learnt = effects.join(weights, on=SERIES_KEYS, nulls_equal=True).group_by("driver")
    mean = pl.when(pl.col("used").any()).then((pl.col("effect") * pl.col("weight")).sum() / pl.sum("weight"))
    found = {name: rest for name, *rest in learnt.agg(mean, pl.first("per")).iter_rows()}
    forms = {PRICE: "price", REGULAR_PRICE: "price", OPEN: "share"}
    if rows is not None:
        is_flag = rows.group_by("driver").agg(pl.col("value").is_in([0.0, 1.0]).all())
        forms = {name: "flag" if flag else "number" for name, flag in is_flag.iter_rows()} | forms
    names = trial.draft.driver_names
    choices = [(name, None, forms[name], name) for name in names]
    choices += [(t.driver, t.label, "label", t.name) for t in trial["drivers"].tracks if t.label and t.driver in names]
    drivers = [Driver(name, label, form, *found.get(key, (None, None))) for name, label, form, key in choices]
    return [drivers[at] for at in np.argsort([each.effect is None for each in drivers], kind="stable")]
