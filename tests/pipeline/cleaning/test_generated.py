"""A quick part of `benchmarks.situations`, held to the share that the docs give."""

import polars as pl
import pytest

from benchmarks.situation_kinds import KINDS
from benchmarks.situations import cases, catalogues
from benchmarks.switches import SWITCHES

IN_ALL, IN_EACH_KIND = 0.97, 0.75  # of the forecasts and reorder points


def sensible(kinds, grains, place, seeds):
    rows = pl.DataFrame([row for each in catalogues(kinds, grains, [place], seeds) for row in cases(each)])
    return rows.select("kind", share=pl.mean_horizontal("forecast", "reorder_point"))


def by_kind(rows):
    return dict(rows.group_by("kind").mean().rows())


def test_nearly_all_situations_in_a_catalogue_get_sensible_numbers():
    rows = pl.concat(
        [sensible(KINDS, ["month", "week"], "catalogue", [0, 1]), sensible(KINDS, ["day"], "catalogue", [0])]
    )
    shares = by_kind(rows)
    assert set(shares) == set(KINDS)
    assert rows["share"].mean() >= IN_ALL and min(shares.values()) >= IN_EACH_KIND, shares


@pytest.mark.parametrize(
    ("rule", "kind"), [("restate_changes", "phase_out"), ("find_one_season_sellers", "one_season_only")]
)
def test_the_bound_is_missed_without_a_rule(rule, kind):
    with SWITCHES["cleaning"][rule]():
        assert by_kind(sensible([kind], ["month", "week"], "shop", [0, 1]))[kind] < IN_EACH_KIND
