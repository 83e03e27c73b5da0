"""The tables of the top-down study."""

import polars as pl

from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LINE, ORIGIN, PERIOD, SERIES, STEP, Column, Table
from shelfcast.pipeline.studies.top_down import rows
from shelfcast.pipeline.studies.top_down.differentials import in_sample, out_of_sample
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts, fit_shares
from shelfcast.pipeline.studies.top_down.in_sample import fit_lines
from shelfcast.pipeline.studies.top_down.stability import measure_stability
from shelfcast.pipeline.studies.top_down.strategy import strategy

METHOD = {"method": Column(pl.String, "The proportion method, as Gross & Sohl name it: `A`, `B1`, ... `I4`")}
COMPOSITE = {
    "composite_differential": Column(
        pl.Float64, "The series' out-of-sample differentials, weighted by mean share; negative favours top-down"
    ),
    "relative_differential": Column(pl.Float64, "The same, as a fraction of the error of the series' own models"),
}

ASSETS = (
    Intermediate("shares", "Every proportion method's shares from every origin.", fit_shares, kept=False),
    Intermediate("method_forecasts", "The base and top-down forecasts from every origin.", MethodForecasts, kept=False),
    Intermediate("stability", "Each series' mean share of its line, and how it varies.", measure_stability),
    Table(
        name="proportions",
        description="Each series' share of its line, by each proportion method, for each step of the horizon.",
        columns=ORIGIN
        | SERIES
        | METHOD
        | STEP
        | {
            "proportion": Column(pl.Float64, "The share that is used: floored at zero, and summing to one in a line"),
            "raw_proportion": Column(pl.Float64, "The share as the method gives it, which may be negative"),
        },
        compute=rows.proportions,
        compact=True,
        numbered=True,
        packed=("proportion", "raw_proportion"),
    ),
    Table(
        name="top_down_forecasts",
        description="Each series' top-down forecast: its share of its line's forecast.",
        columns=ORIGIN
        | PERIOD
        | STEP
        | SERIES
        | METHOD
        | {"forecast": Column(pl.Float64, "The proportion times the line's forecast")},
        compute=rows.top_down_forecasts,
        compact=True,
        numbered=True,
        packed=("forecast",),
    ),
    Table(
        name="share_stability",
        description="How stable each series' share of its line has been since its launch.",
        columns=ORIGIN
        | SERIES
        | {
            "mean_share": Column(pl.Float64, "The mean share, rescaled to sum to one in a line"),
            "variation": Column(pl.Float64, "The share's standard deviation over its mean"),
            "drift": Column(pl.Float64, "The change along the share's trend over the history, over its mean"),
            "within_10_percent": Column(pl.Float64, "The fraction of periods with a share within 10% of the mean"),
            "stability": Column(pl.String, "`steady`, `noisy` or `drifting`; null with under three shares or no sales"),
        },
        compute=rows.share_stability,
    ),
    Intermediate("line_fits", "Each line's chosen model, fitted to its history.", fit_lines),
    Intermediate("fit_scores", "The errors of top-down and of the series' own models, in sample.", in_sample),
    Intermediate("backtest_scores", "The same errors, out of sample.", out_of_sample),
    Table(
        name="line_error_bins",
        description="How far each line's own forecasts were from its sales, in periods with sales.",
        columns=ORIGIN
        | LINE
        | {
            "sample": Column(pl.String, "`in sample` or `out of sample`"),
            "bin": Column(pl.Int32, "From 1, the furthest too low, to 7, the furthest too high"),
            "error_range": Column(pl.String, "The bin's range of (forecast - actual) / actual, in words"),
            "forecasts": Column(pl.Int32, "The number of forecasts in the bin"),
            "frequency": Column(pl.Float64, "Their fraction of the line's forecasts in the sample"),
        },
        compute=rows.line_error_bins,
    ),
    Table(
        name="item_differentials",
        description="For each series and method, the top-down error less that of the series' own model.",
        columns=ORIGIN
        | SERIES
        | METHOD
        | {
            "rmse": Column(pl.Float64, "The root mean square error of the top-down forecasts from past origins"),
            "differential": Column(
                pl.Float64, "`rmse` less the RMSE of the series' own model; negative favours top-down"
            ),
            "in_sample_rmse": Column(pl.Float64, "The error of the line model's fit, split by the method"),
            "in_sample_differential": Column(pl.Float64, "`in_sample_rmse` less the error of the own model's fit"),
        },
        compute=rows.item_differentials,
        compact=True,
        numbered=True,
    ),
    Table(
        name="composite_differentials",
        description="For each line and method, the series' differentials weighted by their mean shares.",
        columns=ORIGIN
        | LINE
        | METHOD
        | COMPOSITE
        | {
            "standard_error": Column(pl.Float64, "The standard error of `composite_differential`"),
            "in_sample_composite_differential": Column(pl.Float64, "The composite of the in-sample differentials"),
            "in_sample_relative_differential": Column(
                pl.Float64, "The in-sample composite, as a fraction of the own models' error"
            ),
        },
        compute=rows.composite_differentials,
    ),
    Table(
        name="strategy",
        description="For each line, whether to forecast it once and split it, or to forecast each series alone.",
        columns=ORIGIN
        | LINE
        | {
            "verdict": Column(pl.String, "`top-down`, `bottom-up`, or `about equal` where the difference is noise"),
            "best_method": Column(pl.String, "The method with the lowest differential, or the one that is forced"),
        }
        | COMPOSITE
        | {"reason": Column(pl.String, "The verdict explained in a sentence")},
        compute=strategy,
    ),
)
