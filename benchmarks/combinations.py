"""The combination study's table 3 for any sales file, as Markdown.

    python -m benchmarks.combinations sales.csv [--step 2] [--map item=SKU] [--grain week]

As in the study, one step alone is forecast, learnt from and scored. Every period after the first third of the history
is an origin, up to 500 of them.
"""

import argparse
import sys

import numpy as np

from benchmarks.markdown import table_lines
from benchmarks.sales_file import add_reading_flags, named_panel, positive
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.studies.accuracy.measures import scores_of
from shelfcast.pipeline.studies.accuracy.summary import summarise
from shelfcast.pipeline.studies.combination.combine import combine
from shelfcast.pipeline.studies.combination.rivals import rivals_of
from shelfcast.pipeline.studies.combination.schemes import SCHEMES, members_for
from shelfcast.pipeline.studies.combination.sums import error_sums

MEASURES = ("mad", "mso", "mss", "mos", "mou", "mll")
# The study's MAD relative to SA, on 609 weekly items two steps ahead.
PUBLISHED = {
    **{"ar2": 1.045, "ar2_events": 1.094, "dlm_level": 1.014, "dlm_trend": 1.062, "SA": 1, "SM": 1.004, "SR": 1.004},
    **{"Rank": 0.998, "RQua": 0.998, "RHist": 0.999, "R0.5": 0.998, "cmse": 0.998, "cmad": 0.998},
    **{"OLS": 3.001, "OLS/1": 2.274, "OLS/I": 4.090, "OLS/H": 1.604, "OLS/1H": 1.532, "OLS/IH": 1.793},
    **{"L1": 3.270, "L1/1": 2.381, "L1/I": 4.478, "L1/H": 2.218, "L1/1H": 1.534, "L1/IH": 1.938},
}


def last_step_scores(study, slab):
    rivals = rivals_of(study["backtest"], study["method_forecasts"], slab, study.settings, study["horizon"])
    rivals.actuals[..., :-1] = np.nan
    combined = combine(rivals.members, rivals.actuals, study["backtest"].cuts, list(SCHEMES)).forecast
    members = rivals.members[:, :, : len(members_for(study.settings))]
    return scores_of(error_sums(rivals, members, combined), study.settings.costs)


def comparison(panel, step):
    settings = Settings(horizon=step, models=["dlm_level"], methods=["F"], backtest={"origins": 500, "spacing": 1})
    study, members = Evaluation(panel, settings), members_for(settings)
    names = [*members, *SCHEMES]
    slabs = ((study["tree"].level[slab.rows], last_step_scores(study, slab)) for slab in study["backtest"].slabs)
    columns = {name: each[study["tree"].level[0]] for name, each in summarise(slabs, np.isin(names, members)).items()}
    series = int(columns["series"][names.index("SA")])
    if not series:
        raise ShelfcastError(f"The history is too short to score step {step}. Give a longer one, or a lower --step.")
    origins = len(study["backtest"].cuts) - step
    yield f"{series} series, {origins} origins, {counted(step, panel.calendar.grain)} ahead.\n"
    titles = ["Method", "Beats SA", "Beats best member", *map(str.upper, MEASURES), "The study's MAD"]
    yield from table_lines(titles, rows(names, columns))


def rows(names, columns):
    for place, name in enumerate(names):
        shares = [f"{columns[share][place]:.0%}" for share in ("beats_sa", "beats_best_member")]
        ratios = [f"{columns[f'{measure}_vs_sa'][place]:.3f}" for measure in MEASURES]
        yield [f"`{name}`", *shares, *ratios, f"{PUBLISHED[name]:.3f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", help="any file that `shelfcast run` reads")
    parser.add_argument("--step", type=positive, default=2, help="periods ahead (default: 2)")
    add_reading_flags(parser)
    arguments = parser.parse_args()
    try:
        _, panel = named_panel(arguments)
        print(*comparison(panel, arguments.step), sep="\n")
    except ShelfcastError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
