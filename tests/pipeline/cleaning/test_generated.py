"""A quick part of `benchmarks.situations`."""

import polars as pl
import pytest

from benchmarks.situation_kinds import KINDS
from benchmarks.situations import cases, catalogues


@pytest.mark.parametrize(("grain", "seeds"), [("month", [0]), ("week", [0])])
def test_nearly_all_situations_in_a_catalogue_get_sensible_numbers(grain, seeds):
    rows = pl.DataFrame([row for each in catalogues(list(KINDS), [grain], ["catalogue"], seeds) for row in cases(each)])
    assert set(rows["kind"]) == {name for name, kind in KINDS.items() if grain in kind.grains}
    for measure in ("forecast", "reorder_point"):
        assert rows[measure].mean() >= 0.85, "\n".join(rows.filter(~pl.col(measure))["kind"])
