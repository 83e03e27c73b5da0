"""What a later file means. Each true history is generated, cut into files, and must come back whole."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.history.decisions import Load
from tests.pipeline.history.small_rows import Loaded, every, months

ITEMS = {"Hose": "Water", "Can": "Water", "Rake": "Tools", "Spade": "Tools"}
DAYS = every("2024-03-01", "2024-03-20")
MAY, JUNE = date(2022, 5, 1), date(2022, 6, 1)
DAY, ITEM = pl.col("date"), pl.col("item")


def sold(seed, dates=None, mean=40.0, times=None, **keys):
    rows = pl.DataFrame({"date": dates or months(8)}).join(
        pl.DataFrame({"item": list(ITEMS), "line": list(ITEMS.values())}), how="cross"
    )
    rows = rows.join(pl.DataFrame({"time": times}, schema={"time": pl.Int32}), how="cross") if times else rows
    quantity = np.random.default_rng(seed).negative_binomial(3, 3 / (3 + mean), rows.height).astype(float)
    rows = rows.with_columns(**{key: pl.lit(name) for key, name in keys.items()}, quantity=quantity)
    return rows.filter(pl.col("quantity") > 0)


def where(rows, condition, **values):
    return rows.with_columns(
        pl.when(condition).then(pl.lit(value)).otherwise(name).alias(name) for name, value in values.items()
    )


def file(rows, name=None, overlap=None, stated="flag", **more):
    grain = "month" if (rows["date"].dt.day() == 1).all() else "day"
    return Load(0, name, rows, grain, overlap or "replace", stated=stated if overlap else "default", **more)


def merged(*files, same_items=None):
    files = [each if isinstance(each, Load) else file(each) for each in files]
    loads = [replace(each, id=at, name=each.name or f"{at}.csv") for at, each in enumerate(files, 1)]
    return Loaded(loads, same_items)


def sums(rows):
    return sorted(rows.group_by("line", "item", "date").agg(pl.sum("quantity")).rows())


def gives(result, *truth):
    assert [str(each.question) for each in result.outcomes.values() if each.question] == []
    assert sums(result.rows) == sums(pl.concat(truth, how="diagonal"))
    return "\n".join(result.outcomes[len(result.outcomes)].notes)


def asked(result):
    return str(result.outcomes[len(result.outcomes)].question)


NORTH, SOUTH = sold(1), sold(2)
MENDED = where(NORTH, (DAY == MAY) & (ITEM == "Hose"), quantity=7.0)
STORES = [file(NORTH, "north.csv", "add", batch=1), file(SOUTH, "south.csv", "add", batch=1)]


@pytest.mark.parametrize("name", ["north.csv", "north_v2.csv", "export.csv"])
@pytest.mark.parametrize("overlap", ["add", "replace", None])
def test_a_corrected_store_replaces_only_itself(name, overlap):
    assert "south.csv" in gives(merged(*STORES, file(MENDED, name, overlap)), MENDED, SOUTH)


def test_a_store_is_known_by_its_name_when_every_figure_changed():
    gives(merged(*STORES, file(sold(3), "north.csv", "add", "setting")), sold(3), SOUTH)


def test_an_export_of_all_stores_replaces_them_all():
    both = pl.concat([MENDED, SOUTH])
    gives(merged(*STORES, file(both, "all.csv", "add", "setting")), both)


def test_stores_files_may_follow_an_export_of_all_stores():
    gives(merged(pl.concat([NORTH, SOUTH]), *STORES), NORTH, SOUTH)
    assert "--replaces none" in str(merged(sold(3), *STORES).outcomes[2].question)
    gives(merged(sold(3), *(replace(each, replaces="none") for each in STORES)), sold(3), NORTH, SOUTH)
    longer = sold(3, months(9))
    told = [replace(each, replaces="all") for each in STORES]
    gives(merged(longer, *told), longer.filter(DAY.dt.month() == 9), NORTH, SOUTH)


def test_replacing_all_leaves_the_files_of_one_command_to_the_usual_rule():
    lines = [file(NORTH.filter(line=line), batch=2, replaces="all") for line in ("Water", "Tools")]
    gives(merged(SOUTH, *lines), NORTH)
    assert "differ in 1 value" in asked(
        merged(SOUTH, *(file(rows, batch=2, replaces="all") for rows in (NORTH, MENDED)))
    )


def test_a_later_store_adds_when_told_and_is_asked_when_not():
    gives(merged(NORTH, file(SOUTH, overlap="add")), NORTH, SOUTH)
    assert "--overlap add" in asked(merged(NORTH, SOUTH))
    assert "--replaces" in asked(merged(file(NORTH, "sales.csv"), file(SOUTH, "sales.csv", "add")))


def test_stores_send_their_months_on_different_nights():
    later = [sold(seed, [date(2022, 9, 1)]) for seed in (5, 6)]
    gives(merged(*STORES, *(file(rows, None, "add", "setting") for rows in later)), NORTH, SOUTH, *later)


def test_a_lone_row_in_a_home_of_added_files_is_asked():
    row = MENDED.filter(DAY == MAY, item="Hose")
    assert "7 units" in asked(merged(*STORES, file(row, "fix.csv", "add", "setting")))
    gives(merged(*STORES, file(row, "north.csv", "add", "setting")), MENDED, SOUTH)


def test_a_month_of_other_figures_warns_with_the_units():
    may, other = NORTH.filter(date=MAY), SOUTH.filter(date=MAY)
    [warning] = merged(NORTH, other).outcomes[2].notes
    assert isinstance(warning, Caution)
    assert f"{may['quantity'].sum():.0f} units" in warning


@pytest.mark.parametrize("first", [date(2022, 1, 1), MAY, date(2022, 8, 1)])
def test_an_item_that_moves_takes_its_history_along(first):
    truth = where(NORTH, ITEM == "Hose", line="Garden")
    assert "'Hose'" in gives(merged(NORTH.filter(DAY.dt.month() < 8), truth.filter(first <= DAY)), truth)


def test_an_older_file_does_not_move_an_item_back():
    truth = where(NORTH, ITEM == "Hose", line="Garden")
    gives(merged(truth.filter(DAY >= MAY), NORTH.filter(DAY < MAY)), truth)


def test_namesakes_in_a_file_for_each_line_stay_apart():
    water, tools = NORTH.filter(line="Water"), where(NORTH.filter(line="Tools"), ITEM == "Rake", item="Hose")
    gives(merged(water, tools), water, tools)


@pytest.mark.parametrize("first", [date(2022, 1, 1), MAY])
def test_a_renamed_item_takes_its_history_along(first):
    truth = where(NORTH, ITEM == "Hose", item="Hose XL")
    assert "'Hose' is 'Hose XL'" in gives(merged(NORTH, truth.filter(first <= DAY)), truth)


def test_a_renamed_location_counts_once():
    result = merged(sold(1, location="7"), sold(1, location="Leeds"))
    gives(result, NORTH)
    assert set(result.rows["location"]) == {"Leeds"}


def test_a_new_code_with_other_figures_is_asked_until_it_is_declared():
    truth = pl.concat([NORTH.filter(ITEM != "Hose"), where(SOUTH.filter(item="Hose"), ITEM == "Hose", item="H2")])
    assert "--same-item" in asked(merged(NORTH, truth))
    gives(merged(NORTH, truth, same_items={"Hose": "H2"}), truth)


def test_two_codes_are_one_item():
    coded = where(NORTH, (ITEM == "Hose") & (DAY < MAY), item="H1", line="Old")
    gives(merged(coded, same_items={"H1": "H2", "H2": "Hose"}), NORTH)
    with pytest.raises(ValueError, match="circle"):
        merged(coded, same_items={"H1": "Hose", "Hose": "H1"})


def test_codes_merged_at_the_source_count_once():
    truth = where(NORTH, ITEM == "Can", item="Hose")
    gives(merged(NORTH, truth), truth)


def test_a_re_export_deletes_a_row_but_not_an_item_or_a_month():
    truth = NORTH.filter((DAY != MAY) | (ITEM != "Rake"))
    assert "'Rake' on 2022-05-01" in gives(merged(NORTH, truth), truth)
    for filtered in (NORTH.filter(ITEM != "Rake"), NORTH.filter(DAY != MAY)):
        assert "They stay" in gives(merged(NORTH, filtered), NORTH)
        gives(merged(NORTH, file(filtered, replaces="all")), filtered)


def test_a_few_corrections_or_a_backdated_row_delete_nothing():
    apart = DAY.is_in([date(2022, 1, 1), JUNE]) & (ITEM == "Hose")
    truth = where(NORTH, apart, quantity=1.0)
    gives(merged(NORTH, truth.filter(apart)), truth)
    gives(merged(NORTH, truth.filter(apart | (DAY >= MAY))), truth)


def test_till_exports_share_a_day():
    till = sold(1, DAYS, times=[9 * 3600, 15 * 3600])
    is_early = (DAYS[9] > DAY) | ((DAYS[9] == DAY) & (pl.col("time") < 12 * 3600))
    first, second = till.filter(is_early), till.filter(~is_early)
    assert "2024-03-10" in gives(merged(first, second), till)
    gives(merged(file(second, batch=1), file(first, batch=1)), till)
    gives(merged(first.drop("time"), till.filter(DAYS[9] <= DAY).drop("time")), till)
    assert "rest of that day" in asked(merged(first.drop("time"), second.drop("time")))
    gives(merged(first.drop("time"), file(second.drop("time"), overlap="add")), till)


@pytest.mark.parametrize("overlap", [0, 8])
def test_till_exports_may_be_cut_within_a_minute(overlap):
    till = sold(1, DAYS, times=[9 * 3600, 15 * 3600]).sort("date", "time")
    first, second = till[: 82 + overlap], till[82:]
    assert till[81].select("date", "time").equals(till[82].select("date", "time"))
    gives(merged(first, second), till)
    gives(merged(second, first), till)


def test_a_period_that_an_export_has_only_in_part_is_no_correction():
    def halved(month):
        return NORTH.with_columns(quantity=pl.when(month == DAY).then(pl.col("quantity") // 2).otherwise("quantity"))

    assert "only part of 2022-05-01" in gives(merged(NORTH, halved(MAY).filter(DAY >= MAY)), NORTH)
    gives(merged(NORTH, halved(MAY).filter(DAY <= MAY)), NORTH)
    gives(merged(NORTH, file(halved(MAY).filter(DAY >= MAY), replaces="all")), halved(MAY))
    gives(merged(NORTH, halved(MAY)), halved(MAY))


def test_the_same_totals_under_other_names_are_asked():
    by_line = NORTH.with_columns(item="line", location=pl.lit("Leeds"))
    assert "--replaces 1" in asked(merged(sold(1, location="7"), by_line))
    gives(merged(sold(1, location="7"), file(by_line, replaces="1")), by_line)


def test_an_export_in_another_time_zone_replaces_whole_days():
    till = sold(1, DAYS, times=[9 * 3600, 15 * 3600])
    gives(merged(till, till.filter(DAYS[5] <= DAY).with_columns(pl.col("time") + 3600)), till)


def test_loads_of_format_1_keep_their_meaning_and_can_be_mended():
    truth = where(NORTH, ITEM == "Hose", line="Garden")
    old = [replace(file(rows), stated=None) for rows in (NORTH, truth)]
    gives(merged(*old), NORTH, truth.filter(item="Hose"))
    assert "--replaces all" in gives(merged(*old, truth), NORTH, truth.filter(item="Hose"))
    gives(merged(*old, file(truth, replaces="all")), truth)


def exports(rng, truth, is_timed):
    """Overlapping windows. A later one may first come with a wrong value, a spurious row, an old code or line."""
    moment = DAY.rank("dense") * 86_400 + (pl.col("time") if is_timed else 0)
    moments = truth.select(moment.unique().sort()).to_series()
    ends = [*sorted(rng.choice(np.arange(5, len(moments) - 1), 2, replace=False)), len(moments)]
    starts = [0, *(max(0, end - rng.integers(0, 6)) for end in ends[:-1])]
    for start, end in zip(starts, ends, strict=True):
        window = truth.filter(moment.is_between(moments[int(start)], moments[int(end) - 1]))
        row = pl.int_range(pl.len()) == window.height // 2
        item = window["item"][window.height // 2]
        faults = [
            where(window, row, quantity=999.0),
            pl.concat([window, window.filter(row)]),
            where(window, item == ITEM, item="Old code"),
            where(window, item == ITEM, line="Old line"),
        ]
        if window["date"].n_unique() > 5 and (fault := rng.integers(0, 6)) < len(faults):
            yield faults[fault]
        yield window


@pytest.mark.parametrize("seed", range(24))
def test_any_history_cut_into_files_loads_back_whole_or_is_refused(seed):
    rng = np.random.default_rng(seed)
    stores, is_timed, has_locations = rng.integers(1, 3), rng.random() < 0.4, rng.random() < 0.3
    dates, mean = DAYS if is_timed or rng.random() < 0.5 else months(20), rng.choice([3, 50])
    truth, files, hides_times = [], [], is_timed and seed % 3 == 0
    for store in range(stores):
        keys = {"location": f"store {store}"} if has_locations else {}
        truth.append(sold([seed, store], dates, mean, [30_000, 50_000] if is_timed else None, **keys))
        overlap = "add" if stores > 1 and not has_locations else None
        keeps_name = rng.random() < 0.5
        for rows in exports(rng, truth[-1], is_timed):
            name = f"store {store}.csv" if keeps_name else f"export {len(files)}.csv"
            files.append(file(rows.drop("time") if hides_times else rows, name, overlap, "setting"))
    result = merged(*files)
    if not any(outcome.question for outcome in result.outcomes.values()):
        assert sums(result.rows) == sums(pl.concat(truth))
    else:
        assert stores > 1 or hides_times, "One store's own exports leave nothing to ask."
