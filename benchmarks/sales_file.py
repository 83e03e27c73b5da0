"""The flags of the benchmarks that take a user's own sales file, and the panel that they give."""

import argparse

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.history import build_panel
from shelfcast.reading import read_file
from shelfcast.reading.options import FIELDS, ReadOptions


def add_reading_flags(parser):
    parser.add_argument(
        "--map", type=_mapping, action="append", default=[], metavar="FIELD=COLUMN", help="as in `shelfcast run`"
    )
    parser.add_argument("--grain", choices=list(GRAINS), help="roll finer sales up")


def named_panel(arguments):
    sales = read_file(arguments.file, ReadOptions(columns=dict(arguments.map)))
    panel, _ = build_panel(sales.rows, sales.grain, arguments.grain)
    return sales.name, panel


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _mapping(text):
    field, equals, column = text.partition("=")
    if not equals or field not in FIELDS:
        raise argparse.ArgumentTypeError(f"write FIELD=COLUMN, where FIELD is one of {', '.join(FIELDS)}")
    return field, column
