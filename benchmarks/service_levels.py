"""The service that safety stock and intervals reach on real sales, beside the textbook formula.

    python -m benchmarks.service_levels [SET ...] [--history PERIODS] [--origins COUNT] [--drivers]

Origins lie as the yardstick's do, but go further back. Each is a run of its own, judged on the sales that
followed. Only series that sold in the last 13 periods count.
The textbook stock is z * (one-step RMSE of the same forecast) * sqrt(lead time).
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from benchmarks.markdown import print_table
from benchmarks.real_sets import FOLDER, HORIZON, ORIGIN_STEP, last_periods, real_panel, yardstick_cuts
from shelfcast.config import Config
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.uncertainty.intervals import PERCENTAGES, bounds_around
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import IDLE_PERIODS
from shelfcast.pipeline.supply.safety_stock.reorder import size_stock
from shelfcast.sources.planner_frames import given_in_memory

LEAD_TIME = {"day": 7, "week": 3, "month": 3, "quarter": 2}
ORIGINS = {"pbs": 24, "stallion": 10, "tourism": 12, "orange_juice": 8, "pasta": 12, "raf": 4}
LEVELS = np.array([0.80, 0.90, 0.95, 0.99])


def textbook_deviation(study):
    series = np.arange(study["tree"].series_count)
    errors = study["backtest"].actuals(series)[:, :, 0] - study["recommended"].forecast[:, series, 0]
    return np.sqrt(ratio(np.nansum(errors**2, axis=0), np.isfinite(errors).sum(axis=0), otherwise=0.0))


def at_origin(panel, cut, history, cache, drivers):
    """Arrays whose last axis is the series that were selling."""
    grain, known = panel.calendar.grain, last_periods(panel.until(cut), history)
    lead_time, count = LEAD_TIME[grain], len(known.sales)
    sources = drivers and given_in_memory(Config(), known, {"drivers": drivers})[0].sources(known.calendar)
    study = Evaluation(known, Settings(horizon=HORIZON[grain], stock={"lead_time": lead_time}), sources, keeper=cache)
    sized, bounds = (
        study["reorder_points"],
        bounds_around(study["uncertainty"], study["recommended"].forecast[-1, :, : HORIZON[grain]]),
    )
    future = panel.sales[panel.listed < cut, cut : cut + study["horizon"]]
    asked = [replace(sized.terms, service_level=np.full(count, level)) for level in LEVELS]
    inside = [(bounds[f"lower_{p}"][:count] <= future) & (future <= bounds[f"upper_{p}"][:count]) for p in PERCENTAGES]
    results = {
        "demand": future[:, :lead_time].sum(axis=1),
        "expected": sized.lead_time_demand,
        "ours": np.array(
            [size_stock(study["past"], study["uncertainty"], terms, study["plan"]).reorder_point for terms in asked]
        ),
        "textbook": sized.lead_time_demand + ndtri(LEVELS)[:, None] * textbook_deviation(study) * lead_time**0.5,
        "origin": np.full(count, cut),
        "inside": np.mean(inside, axis=2),
    }
    selling = (known.sales[:, -IDLE_PERIODS:] > 0).any(axis=1)
    return {name: values[..., selling] for name, values in results.items()}


def measure(name, history, count, with_drivers):
    drivers = FOLDER / f"{name}.drivers.parquet" if with_drivers else None
    panel, cache = real_panel(name), Keeper()
    cuts = yardstick_cuts(panel.calendar)[-1] - ORIGIN_STEP[panel.calendar.grain] * np.arange(count)[::-1]
    origins = [at_origin(panel, cut, history or cut, cache, drivers) for cut in cuts.tolist()]
    return {key: np.concatenate([each[key] for each in origins], axis=-1) for key in origins[0]}


def scores(result, method):
    """For each level: the service, the safety stock and the pinball loss; the last two as percentages of demand."""
    short, demand = result["demand"] - result[method], result["demand"].sum()
    pinball = np.maximum(LEVELS[:, None] * short, (LEVELS[:, None] - 1) * short).sum(axis=1)
    held = (result[method] - result["expected"]).sum(axis=1)
    return 100 * np.column_stack([(short <= 0).mean(axis=1), held / demand, pinball / demand])


def calibration(name, result, origins):
    """Over the last origins: the service at each level, then each interval's coverage."""
    cuts = np.unique(result["origin"])[-origins:]
    kept = np.vstack([result["demand"] <= result["ours"], result["inside"]])[:, result["origin"] >= cuts[0]]
    return [name, str(len(cuts)), *(f"{share:.1%}" for share in kept.mean(axis=1))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(ORIGINS))
    parser.add_argument("--origins", type=int)
    parser.add_argument("--history", type=int, help="keep only this many periods before each origin")
    parser.add_argument("--drivers", action="store_true", help="give the sets' prices and promotions")
    arguments = parser.parse_args()
    results = {
        name: measure(name, arguments.history, arguments.origins or ORIGINS.get(name, 4), arguments.drivers)
        for name in arguments.sets
    }
    both = {name: np.stack([scores(each, "ours"), scores(each, "textbook")], axis=2) for name, each in results.items()}
    print_table(
        "Shelfcast / textbook",
        ["Set", "Asked", "Reached, %", "Safety stock, % of demand", "Pinball loss, % of demand"],
        [
            [name, f"{level:.0%}", *(f"{a:.{n}f} / {b:.{n}f}" for (a, b), n in zip(row, (1, 1, 2), strict=True))]
            for name, rows in both.items()
            for level, row in zip(LEVELS, rows, strict=True)
        ],
    )
    columns = ["Set", "Origins", *(f"{level:.0%} asked" for level in LEVELS), *(f"{p}% interval" for p in PERCENTAGES)]
    for title, origins in (("All origins", 1000), ("The yardstick's origins", 4)):
        print_table(title, columns, [calibration(name, each, origins) for name, each in results.items()])


if __name__ == "__main__":
    main()
