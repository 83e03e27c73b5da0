"""Dismissing alerts from the command line, and from the inbox."""

import re
import subprocess
import sys

from tests.cli.test_orders import run
from tests.pipeline.supply.orders.shop import sales_of

DISMISS = """
import sys
from shelfcast.cli import app
app(["alerts", "--home", sys.argv[1], "dismiss", sys.argv[2], "--later"], standalone_mode=False)
assert not {"polars", "numba", "dagster", "shelfcast.pipeline.stages"} & sys.modules.keys()
"""


def ids(text):
    return re.findall(r"A-\w{8}", text)


def test_an_alert_is_dismissed_listed_and_restored(tmp_path):
    (home := tmp_path / "home").mkdir()
    (home / "shelfcast.toml").write_text('models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n')
    sales_of({"heap": 100, "empty": 100}).write_csv(tmp_path / "sales.csv")
    (tmp_path / "stock.csv").write_text("item,on_hand\nheap,2000\nempty,0\n")
    heap, empty = ids(run(home, "run", tmp_path / "sales.csv", "--stock", tmp_path / "stock.csv", "--plan-only"))
    assert "Out of stock now" in run(home, "alerts", "show", empty)
    assert "There is no alert 'A-NONE'" in run(home, "alerts", "dismiss", heap, "A-none", code=1)
    assert "the data are of 2022-01-01" in run(home, "alerts", "dismiss", heap, "--until", "2021-12-31", code=1)
    assert "is not dismissed" in run(home, "alerts", "restore", heap, code=1)
    assert ids(run(home, "alerts")) == [heap, empty]

    subprocess.run([sys.executable, "-c", DISMISS, home, empty], check=True)
    assert ids(run(home, "alerts")) == [heap]
    run(home, "alerts", "restore", empty, "--later")
    run(home, "alerts", "dismiss", heap.lower(), "--until", "2022-03-01", "--reason", "For a fair", "--author", "Ann")
    assert ids(run(home, "sql", "SELECT id FROM alerts")) == [empty]
    assert re.search(rf"{heap} +dismissed +2022-03-01 +For a fair +Ann +\d{{4}}-", run(home, "alerts", "--dismissed"))

    run(home, "export", "alerts", "-o", home / "inbox" / "dismissals" / "seen.csv")
    run(home, "alerts", "restore", heap, "--later")
    assert ids(run(home, "run", "--plan-only").partition("Needs attention")[2]) == [heap]
