"""Real schedulers and worker processes, started here on 127.0.0.1."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from operator import mul, truediv
from pathlib import Path

import numpy as np
import psutil
import pytest
from polars.testing import assert_frame_equal

from shelfcast.demo_sales import demo_sales
from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.stages import TABLES
from shelfcast.running import cluster
from shelfcast.running.cluster import dask_workers
from shelfcast.running.keeper import DiskKeeper
from shelfcast.running.keys import keys_for
from shelfcast.warehouse.cache import DiskCache
from tests.builders import panel_of

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        announcement = folder / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", announcement)
        wait_until(lambda: announcement.exists() and announcement.read_text().endswith("}"))
        self.address = json.loads(announcement.read_text())["address"]

    def add_worker(self, source=ROOT):
        log = self.folder / f"{len(self.processes)}.log"
        worker = self._start("dask_worker", self.address, "--no-nanny", "--nthreads", "1", source=source)
        wait_until(lambda: "Registered to" in log.read_text())
        return worker

    def _start(self, program, *arguments, source=ROOT):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *ON_LOOPBACK, *arguments]
        environment = os.environ | {"PYTHONPATH": str(source), "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, stderr=log))
        return self.processes[-1]


def without_shelfcast(folder):
    (folder / "bare").mkdir()
    (folder / "bare" / "shelfcast.py").write_text("raise ModuleNotFoundError('shelfcast')\n")
    return folder / "bare"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def own_cluster(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.fixture
def study_on(monkeypatch, tmp_path):
    monkeypatch.setattr(blocks, "BLOCK_NODES", 12)
    random = np.random.default_rng(1)
    sales = random.poisson(random.uniform(1, 80, (36, 1)) * (1 + 0.4 * np.sin(np.arange(40) * np.pi / 6)))
    panel = panel_of(sales, lines=[f"line {row // 6}" for row in range(36)])
    settings = Settings(horizon=3, backtest={"origins": 5})

    def study(workers, **more):
        cache = DiskCache(tmp_path / ("driver" if workers else "alone"))
        return Evaluation(
            panel, settings, None, workers, DiskKeeper(cache, keys_for("", {}, settings, "month")), **more
        )

    return study


def tables_of(study):
    assert len(study["backtest"].blocks) > 1
    return {name: study.frame(table.name) for name, table in TABLES.items()}


def assert_same(found, expected):
    for name in TABLES:
        assert_frame_equal(found[name], expected[name], check_exact=True)


def test_a_local_cluster_gives_the_same_tables_and_listens_on_loopback_only(study_on, monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "usable_cores", lambda: 2)
    expected = tables_of(study_on(None))
    with dask_workers("local", tmp_path / "driver") as workers:
        assert_same(tables_of(study_on(workers)), expected)
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [each for process in family for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        assert set(workers.map(os.getenv, [("MALLOC_TRIM_THRESHOLD_",)])) == {str(256 << 20)}


def test_a_run_on_a_scheduler_publishes_what_a_local_run_does(own_cluster, tmp_path):
    demo_sales().filter(line="Garden").write_csv(tmp_path / "sales.csv")
    own_cluster.add_worker()

    def shelfcast(home, *arguments):
        command = [sys.executable, "-m", "shelfcast.cli", *arguments, "--home", home]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert shelfcast("local", "run", "sales.csv").returncode == 0
    assert shelfcast("cluster", "run", "sales.csv", "--scheduler", own_cluster.address).returncode == 0
    expected = shelfcast("local", "export", "forecast").stdout
    assert "Secateurs" in expected

    own_cluster.scheduler.kill()
    failed = shelfcast("cluster", "run", "--horizon", "2", "--scheduler", own_cluster.address)
    assert failed.returncode != 0
    assert "No Dask scheduler answers" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert shelfcast("cluster", "export", "forecast").stdout == expected


def test_a_worker_killed_mid_run_changes_nothing_and_the_fits_stay_on_the_workers(study_on, own_cluster, tmp_path):
    expected = tables_of(study_on(None))
    doomed, _ = own_cluster.add_worker(), own_cluster.add_worker()

    def kill_early(done, count):
        if 3 <= done < count:
            doomed.kill()

    with dask_workers(own_cluster.address) as workers:
        assert_same(tables_of(study_on(workers, progress=kill_early)), expected)
    assert doomed.poll() is not None

    def fits_in(folder):
        return {path.name for path in tmp_path.glob(f"{folder}/arrays/model_fits.*.npy") if "-notes" not in path.name}

    assert not fits_in("driver")
    assert fits_in("dask-*/worker-*/shelfcast") == fits_in("alone") != set()


def test_a_worker_that_joins_mid_run_gets_the_fits_or_is_refused(own_cluster, tmp_path):
    cache, blocks = DiskCache(tmp_path / "driver"), [(block, block) for block in range(4)]

    def fit(block):
        cache.put(f"fits.{block}", np.full(3, block))

    def read(block):
        return os.getpid(), cache.get(f"fits.{block}").tolist()

    def read_all():
        return ThreadPoolExecutor(1).submit(list, workers.by_block(read, blocks)).result(timeout=120)

    own_cluster.add_worker()
    with dask_workers(own_cluster.address) as workers:
        list(workers.by_block(fit, blocks, keeps=True))
        joined = own_cluster.add_worker()
        processes, arrays = zip(*read_all(), strict=True)
        assert joined.pid in processes
        assert arrays == tuple([block] * 3 for block in range(4))
        own_cluster.add_worker(source=without_shelfcast(tmp_path))
        with pytest.raises(ShelfcastError, match="no Shelfcast"):
            read_all()


def test_tasks_are_ordered_and_drawn_lazily_until_the_scheduler_stops(own_cluster, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    own_cluster.add_worker()
    tasks = ((number, 2) for number in range(1000))
    with dask_workers(own_cluster.address) as workers:
        with pytest.raises(ZeroDivisionError):
            list(workers.map(truediv, [(1, 0)]))
        results = workers.map(mul, tasks)
        assert [next(results) for _ in range(5)] == [0, 2, 4, 6, 8]
        assert next(tasks)[0] <= 5 + cluster.TASKS_PER_THREAD
        own_cluster.scheduler.kill()
        with pytest.raises(ShelfcastError, match=f"scheduler at {own_cluster.address} stopped answering"):
            list(results)


def test_a_worker_with_other_code_is_refused_even_when_it_joins_late(own_cluster, tmp_path):
    other = tmp_path / "other"
    shutil.copytree(ROOT / "shelfcast", other / "shelfcast", ignore=shutil.ignore_patterns("__pycache__"))
    (other / "shelfcast" / "pipeline" / "newer.py").write_text("NEWER = True\n")
    first = own_cluster.add_worker()
    with dask_workers(own_cluster.address) as workers:
        first.kill()
        own_cluster.add_worker(source=other)
        with pytest.raises(ShelfcastError, match="has another version: Shelfcast source"):
            list(workers.map(mul, [(1, 2)]))
    with pytest.raises(ShelfcastError, match="has another version"), dask_workers(own_cluster.address):
        pass


def test_no_worker_and_a_worker_without_shelfcast_are_named(own_cluster, tmp_path, monkeypatch):
    with monkeypatch.context() as impatient:
        impatient.setattr(cluster, "SILENCE_SECONDS", 2)
        with pytest.raises(ShelfcastError, match="has had no worker"), dask_workers(own_cluster.address):
            pass
    own_cluster.add_worker(source=without_shelfcast(tmp_path))
    with pytest.raises(ShelfcastError, match="no Shelfcast"), dask_workers(own_cluster.address):
        pass


@pytest.mark.parametrize("protocol", ["tcp", "nonsense"])
def test_an_unreachable_scheduler_is_named(monkeypatch, protocol):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ShelfcastError, match="No Dask scheduler answers"), dask_workers(address):
            pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ShelfcastError, match=r"\.\[dask\]"), dask_workers("local"):
        pass
