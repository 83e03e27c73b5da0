import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from shelfcast import forecast
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.forecast.learner import openmp, trees
from tests.homes import sales, shelfcast, stored


@pytest.fixture
def without_openmp(tmp_path, monkeypatch):
    """LightGBM's own library, changed to ask for an OpenMP that no system has."""
    real = Path(find_spec("lightgbm").origin).parent / "lib" / "lib_lightgbm.so"
    if not real.exists():
        pytest.skip("this is not LightGBM's wheel for Linux")
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / real.name).write_bytes(real.read_bytes().replace(b"libgomp.so.1", b"libgone.so.1"))
    monkeypatch.setattr(openmp, "find_spec", lambda name: SimpleNamespace(submodule_search_locations=[tmp_path]))
    openmp.require_openmp.cache_clear()


def test_python_and_a_clusters_worker_name_the_cause_and_the_remedy(without_openmp):
    for work in (lambda: forecast(sales()), lambda: trees.grow(np.ones((1, 9), np.float32), np.ones(9), {})):
        with pytest.raises(ShelfcastError, match=r"(?s)libgone\.so\.1.*apt-get install libgomp1.*brew install libomp"):
            work()


def test_a_run_is_refused_and_results_can_still_be_read(home, without_openmp, next_month, tmp_path):
    assert "apt-get install libgomp1" in shelfcast(home, "run", next_month, fails=True)
    assert stored(home, "SELECT count(*) FROM versions WHERE kind = 'forecast'") == [(1,)]
    for command in (["status"], ["explain", "Mug"], ["export", "forecast"], ["report", "-o", tmp_path / "page.html"]):
        assert shelfcast(home, *command)


def test_the_check_does_not_import_lightgbm():
    program = f"import sys, {openmp.__name__} as check; check.require_openmp(); sys.exit('lightgbm' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
