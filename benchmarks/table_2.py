"""Gross & Sohl's table 2, the composite differential of every line and method, as Markdown.

python -m benchmarks.table_2 sales.csv [--map item=SKU] [--grain month] [--horizon 6] [--periods 42 48 53]
python -m benchmarks.table_2    (the five public sets; their findings alone)
"""

import argparse
import re
import sys

import polars as pl

from benchmarks.markdown import table_lines
from benchmarks.real_sets import HORIZON, SETS, real_panel
from benchmarks.sales_file import add_reading_flags, named_panel, positive
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.models import appendix
from shelfcast.pipeline.studies.top_down.verdict import Verdict

SAMPLES = {"In sample": "in_sample_", "Out of sample": ""}
HEADING = """# Gross & Sohl's table 2

The composite differential (CD) sets a line's top-down forecast against its items' models. Negative favours top-down.
docs/methods/top-down.md defines it. Lines with one series or no sales have nothing to split, and are
left out. Printed by `python -m benchmarks.table_2{arguments}`. Given a sales file, that also prints every line's CD by
method, in units sold, as the table `composite_differentials` has it.
"""


def scores_of(panel, horizon):
    """A row for each line that can be split and each method, with the line's verdict."""
    study = Evaluation(
        panel, Settings(horizon=horizon, backtest={"steps": horizon}, models=[model.name for model in appendix.MODELS])
    )
    series = panel.keys.select("line", sold=pl.Series(panel.sales.max(axis=1) > 0))
    splittable = series.filter(pl.len().over("line") > 1, pl.col("sold"))
    scores = study.frame("composite_differentials").join(splittable, on="line", how="semi")
    return scores.join(study.frame("strategy").select("line", "verdict"), on="line", maintain_order="left")


def markdown(table):
    columns, *rows = ([*map(cell, row)] for row in (table.columns, *table.rows()))
    return "\n".join(table_lines(columns, rows)) + "\n"


def cell(value):
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2f}"
    return "" if value is None else re.sub(r"([|<*\\])", r"\\\1", re.sub(r"[\x00-\x1f]", " ", str(value)))


def findings(name, scores):
    """The paper found that own models win in sample, and that A, F and I are the best methods."""
    in_sample, tested = pl.col("in_sample_composite_differential"), pl.col("composite_differential")
    promising = pl.col("method").str.contains("^[AFI]")
    lines = scores.group_by("line").agg(
        pl.col("verdict").first(),
        (in_sample.min() > 0).alias("Own models beat all 21 in sample"),
        (tested.min() > 0).alias("Beat all 21 out of sample"),
        promising.get(in_sample.arg_min()).alias("A, F or I is best in sample"),
        promising.get(tested.arg_min()).alias("A, F or I is best out of sample"),
    )
    verdicts = [(pl.col("verdict") == each.value).sum().alias(f"`{each}`") for each in Verdict]
    return lines.select(pl.lit(name).alias("Sales"), pl.len().alias("Lines"), pl.col(pl.Boolean).sum(), *verdicts)


def medians(name, scores):
    def percent(prefix):
        return (100 * pl.col(f"{prefix}relative_differential").median()).round().cast(pl.Int64).cast(pl.String)

    both = pl.concat_str([percent(prefix).fill_null("-") for prefix in SAMPLES.values()], separator=" / ")
    return scores.group_by(Method="method", maintain_order=True).agg(both.alias(name))


def print_page(results, with_lines):
    print("## The paper's findings\n\nNumbers of lines.\n")
    print(markdown(pl.concat(findings(name, scores) for name, scores in results.items())))
    print("## By method\n\nCD in percent of the own models' error, for the median line: in sample / out of sample.\n")
    print(markdown(pl.concat([medians(name, scores) for name, scores in results.items()], how="align_left")))
    for name, scores in results.items() if with_lines else ():
        for sample, prefix in SAMPLES.items():
            table = scores.pivot("method", index="line", values=f"{prefix}composite_differential")
            print(f"## {name}, {sample.lower()}\n\n{markdown(table.rename({'line': 'Line'}))}")


def panels_of(options):
    """Each with its name and horizon."""
    if options.file is None:
        return [(name, real_panel(name), options.horizon or HORIZON[grain]) for name, grain in SETS.items()]
    return [(*named_panel(options), options.horizon)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", help="any sales file that Shelfcast reads; the public sets if left out")
    add_reading_flags(parser)
    parser.add_argument("--horizon", type=positive)
    parser.add_argument("--periods", type=positive, nargs="+", help="lengths of history, like the paper's three phases")
    options, results = parser.parse_args(), {}
    for name, panel, horizon in panels_of(options):
        for periods in options.periods or [panel.calendar.length]:
            periods = min(periods, panel.calendar.length)
            scores = scores_of(panel.until(periods), horizon)
            if scores.is_empty():
                raise ShelfcastError(
                    f"No line of {name} has sales and more than one series: there is nothing to split."
                )
            results[f"{name} 1-{periods}" if options.periods else name] = scores
    print(HEADING.format(arguments="".join(f" {each}" for each in sys.argv[1:])))
    print_page(results, with_lines=options.file is not None)


if __name__ == "__main__":
    try:
        main()
    except ShelfcastError as error:
        sys.exit(str(error))
