"""Whatever was loaded and withdrawn before, a run with the home's cache equals a run with none."""

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from shelfcast.config import Config
from shelfcast.pipeline.core.digest import sales_digest
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.history.decisions import Load
from shelfcast.pipeline.stages import TABLES
from shelfcast.running.keeper import DiskKeeper
from shelfcast.running.keys import keys_for
from shelfcast.sources.given import digest_of
from shelfcast.sources.planner_frames import given_in_memory
from shelfcast.warehouse.cache import DiskCache
from tests.pipeline.history.small_rows import Loaded, months

MONTHS, HISTORY = months(36), 30
ITEMS = pl.DataFrame({"line": list("abcd") * 8, "item": [f"item {number}" for number in range(32)]})
CONFIG = Config(horizon=3, backtest={"origins": 4}, groups=["brand"])
KINDS = ["sales", "correction", "drivers", "groups", "items", "adjustments", "stock", "open_orders", "withdrawal"]


def sold(rng, dates):
    rows = ITEMS.join(pl.DataFrame({"date": dates}), how="cross")
    return rows.with_columns(quantity=rng.poisson(40, rows.height) + 1.0)


def file_of(kind, rng, periods):
    items, past, ahead = rng.choice(ITEMS["item"], 6, replace=False), MONTHS[:periods], MONTHS[periods + 1]
    if kind == "sales":
        return sold(rng, [MONTHS[periods]])
    if kind == "correction":
        return sold(rng, [rng.choice(past)]).filter(item=items[0])
    columns = {
        "drivers": {"item": np.repeat(items, 5), "date": rng.choice(MONTHS, 30).tolist(), "promotion": 1},
        "groups": {"item": ITEMS["item"], "brand": rng.choice(list("xyz"), ITEMS.height)},
        "items": {"item": ["new"], "like": items[:1]},
        "adjustments": {"item": items[:1], "period": ahead, "percent": rng.integers(5, 50)},
        "stock": {"item": items, "on_hand": rng.integers(0, 200, 6)},
        "open_orders": {"item": items, "quantity": rng.integers(1, 90, 6), "due": ahead},
    }
    return pl.DataFrame(columns[kind]).unique(maintain_order=True)


def evaluations(files, disk):
    """A warm one and a cold one. Of a planner's files, the latest of each kind counts."""
    sales = [rows for kind, rows in files if kind in ("sales", "correction")]
    history = Loaded([Load(number, "sales", rows, "month") for number, rows in enumerate(sales, 1)])
    panel, _ = build_panel(history.rows, "month")
    given, _ = given_in_memory(CONFIG, panel, {kind: rows for kind, rows in files if kind in KINDS[2:]})
    sources = given.sources(panel.calendar)
    keys = keys_for(
        sales_digest(panel), {name: digest_of(rows) for name, rows in sources.items()}, given.settings, "month"
    )
    return [Evaluation(panel, given.settings, sources, keeper=keeper) for keeper in (DiskKeeper(disk, keys), None)]


def test_a_warm_run_equals_a_cold_one_after_any_loads(tmp_path):
    rng, disk, periods = np.random.default_rng(0), DiskCache(tmp_path), HISTORY
    files = [("sales", sold(rng, MONTHS[:HISTORY])), *((kind, file_of(kind, rng, periods)) for kind in KINDS[2:4])]
    rounds = [[], *np.array_split(rng.permutation(KINDS), 3), ["drivers"], ["withdrawal"]]
    for kinds in rounds:
        for kind in kinds:
            if kind != "withdrawal":
                files.append((str(kind), file_of(kind, rng, periods)))
                periods += kind == "sales"
            elif len(files) > 3:
                del files[rng.integers(3, len(files))]
        warm, cold = evaluations(files, disk)
        assert warm["learnt"]
        for table in TABLES:
            assert_frame_equal(warm.frame(table), cold.frame(table), check_exact=True)
