"""Decisions stay as they were made, while loads are withdrawn and settings change."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.history.decisions import Load
from tests.pipeline.history.small_rows import Loaded, months, rows_of
from tests.pipeline.history.test_later_loads import (
    DAY,
    DAYS,
    ITEM,
    JUNE,
    MAY,
    MENDED,
    NORTH,
    SOUTH,
    STORES,
    file,
    merged,
    sold,
    sums,
    where,
)

TWICE_MENDED = where(MENDED, (DAY == MAY) & (ITEM == "Hose"), quantity=8.0)


def leaves(rows, *truth):
    assert sums(rows) == sums(pl.concat(truth, how="diagonal"))


def test_a_correction_of_a_withdrawn_correction_replaces_the_original():
    result = merged(NORTH, MENDED, TWICE_MENDED)
    leaves(result.without(2), TWICE_MENDED)
    leaves(result.without(3), MENDED)
    leaves(result.without(2, 3), NORTH)


def test_a_stores_corrections_leave_the_other_store_alone():
    result = merged(*STORES, file(MENDED, "north.csv", "add"), file(TWICE_MENDED, "export.csv"))
    leaves(result.without(3), TWICE_MENDED, SOUTH)
    leaves(result.without(1, 3), TWICE_MENDED, SOUTH)


def test_a_file_that_added_goes_on_adding():
    result = merged(NORTH, MENDED, file(SOUTH, overlap="add"))
    leaves(result.without(2), NORTH, SOUTH)


def test_rows_that_came_back_count_once_when_their_deletion_is_withdrawn():
    result = merged(NORTH, file(NORTH.filter(ITEM != "Hose"), replaces="all"), MENDED.filter(item="Hose"))
    leaves(result.without(2), MENDED)


def test_a_deleted_row_counts_again_unless_a_later_export_lacks_it_too():
    truth = where(NORTH.remove(date=MAY, item="Rake"), (DAY == JUNE) & (ITEM == "Can"), quantity=1.0)
    deleting = NORTH.remove(date=MAY, item="Rake")
    leaves(merged(NORTH, deleting).without(2), NORTH)
    leaves(merged(NORTH, deleting, truth).without(2), truth)
    leaves(merged(NORTH, deleting, NORTH.filter(item="Hose")).without(2), NORTH)


@pytest.mark.parametrize("names", [{"item": "Hose XL"}, {"line": "Garden"}])
def test_a_withdrawn_rename_holds_while_a_later_load_uses_the_name(names):
    renamed, mended = (where(rows, ITEM == "Hose", **names) for rows in (NORTH, MENDED))
    result = merged(NORTH, renamed, mended.filter(DAY >= MAY))
    leaves(result.without(2), mended)
    leaves(result.without(2, 3), NORTH)
    leaves(merged(NORTH, renamed, NORTH.filter(item="Rake")).without(2), NORTH)


def test_a_chain_of_withdrawn_renames_holds():
    moved = where(NORTH, ITEM == "Hose", line="Garden")
    second, third = (where(moved, ITEM == "Hose", item=code) for code in ("H2", "H3"))
    result = merged(NORTH, moved, second, third, third.filter(DAY >= MAY))
    for withdrawn in ([2], [3], [2, 3, 4]):
        leaves(result.without(*withdrawn), third)


def test_a_short_period_counts_once_nothing_better_is_loaded():
    short = NORTH.filter(DAY >= MAY).with_columns(
        pl.when(DAY == MAY).then(pl.col("quantity") // 2).otherwise("quantity")
    )
    leaves(merged(NORTH, short).without(1), short)
    leaves(merged(NORTH, where(NORTH, (DAY == JUNE) & (ITEM == "Can"), quantity=1.0), short).without(2), NORTH)


def test_a_morning_stays_when_its_correction_is_withdrawn():
    till = sold(1, DAYS, times=[9 * 3600, 15 * 3600])
    is_early = (DAYS[9] > DAY) | ((DAYS[9] == DAY) & (pl.col("time") < 12 * 3600))
    wrong = where(till, DAYS[3] == DAY, quantity=1.0)
    leaves(merged(till.filter(is_early), wrong.filter(is_early), till.filter(~is_early)).without(2), till)


@pytest.mark.parametrize("names", [("north.csv", "south.csv"), ("a.csv", "b.csv")])
def test_one_of_the_stores_files_is_withdrawn(names):
    south = where(SOUTH, DAY == JUNE, quantity=3.0)
    again = [file(rows, name, "add", batch=3) for rows, name in zip((MENDED, south), names, strict=True)]
    result = merged(*STORES, *again)
    leaves(result.rows, MENDED, south)
    leaves(result.without(4), MENDED, SOUTH)
    leaves(result.without(3), NORTH, south)


def test_an_export_of_all_stores_counts_again_only_without_any_of_their_files():
    result = merged(pl.concat([NORTH, SOUTH]), *STORES)
    leaves(result.without(3), NORTH)
    leaves(result.without(2, 3), NORTH, SOUTH)


@pytest.mark.parametrize("line", ["Water", "Garden"])
def test_codes_can_be_called_one_item_later_and_told_apart_again(line):
    recoded = where(SOUTH.filter(item="Hose"), ITEM == "Hose", item="H2", line=line)
    truth = NORTH.filter(ITEM != "Hose"), recoded
    leaves(merged(NORTH, recoded).without(same_items={"Hose": "H2"}), *truth)
    leaves(merged(NORTH, recoded, same_items={"Hose": "H2"}).without(same_items={}), NORTH, recoded)


def test_both_codes_count_in_the_period_of_the_change():
    first_sales = rows_of([months(8)[-1]], 5, "Water", "H2")
    truth = where(NORTH, ITEM == "Hose", item="H2"), first_sales
    leaves(merged(NORTH, first_sales).without(same_items={"Hose": "H2"}), *truth)


def test_a_correction_keeps_the_periods_of_the_calendar_that_it_was_loaded_with():
    quarters = Load(1, "quarters", rows_of(["2022-02-01", "2022-05-01", "2022-08-01"]), "quarter")
    fix = Load(2, "fix", rows_of(["2022-07-31"], 9), None)
    fiscal = FiscalCalendar("months", month=2, offset=0, weekday=0, name_shift=0)
    assert Loaded([quarters, fix], fiscal=fiscal).rows.sort("date")["quantity"].to_list() == [1, 9, 1]
    assert Loaded([quarters, fix]).rows.sort("date")["quantity"].to_list() == [1, 1, 9]


@pytest.mark.parametrize("seed", range(6))
def test_withdrawing_any_of_a_run_of_exports_leaves_the_latest_figure_of_each_cell(seed):
    rng, truth, windows = np.random.default_rng(seed), sold(seed, months(12), 200), []
    for last in range(7, 12):
        truth = where(truth, pl.int_range(pl.len()) == rng.integers(truth.height), quantity=900.0 + last)
        windows.append(truth.filter(DAY.is_between(months(12)[rng.integers(5)], months(12)[last])))
    result = merged(*(replace(file(rows), name="sales.csv") for rows in windows))
    for _ in range(5):
        withdrawn = rng.choice(range(1, 6), rng.integers(1, 4), replace=False).tolist()
        kept = pl.concat(rows for number, rows in enumerate(windows, 1) if number not in withdrawn)
        leaves(result.without(*withdrawn), kept.unique(["item", "date"], keep="last"))
