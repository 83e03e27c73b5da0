"""Compiled kernels follow their code across files, and need no place to be kept."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
HEAD = "from shelfcast.pipeline.compute.kernels import kernel\n"
OUTER = HEAD + "from inner import scaled\n@kernel\ndef twice(x):\n    return 2 * scaled(x)\n"
INNER = HEAD + "FACTOR = {}\n@kernel\ndef scaled(x):\n    return FACTOR * x\n"


def result_and_cache_hits(folder, factor, cache):
    (folder / "outer.py").write_text(OUTER)
    (folder / "inner.py").write_text(INNER.format(factor))
    program = "from outer import twice; print(twice(1), sum(twice.stats.cache_hits.values()))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-B", "-c", program], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_constant_of_another_file_renews_a_kernel(tmp_path):
    found = [result_and_cache_hits(tmp_path, factor, tmp_path / "cache") for factor in (3, 3, 5)]
    assert found == [(6, 0), (6, 1), (10, 0)]


def test_other_options_renew_a_kernel(tmp_path):
    program = "from own import same; same(1); print(sum(same.stats.cache_hits.values()))"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    hits = []
    for kind in ("kernel", "kernel", "summing_kernel"):
        (tmp_path / "own.py").write_text(f"{HEAD.strip()}, {kind}\n@{kind}\ndef same(x):\n    return x\n")
        hits.append(int(subprocess.check_output([sys.executable, "-B", "-c", program], **options)))
    assert hits == [0, 1, 0]


def test_a_new_kernel_can_call_one_that_was_kept(tmp_path):
    result_and_cache_hits(tmp_path, 3, tmp_path / "cache")
    [kept] = (tmp_path / "cache").rglob("twice-*")
    kept.unlink()
    assert [result_and_cache_hits(tmp_path, 3, tmp_path / "cache") for _ in range(2)] == [(6, 0), (6, 1)]


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    (tmp_path / "a file").touch()
    assert result_and_cache_hits(tmp_path, 3, tmp_path / "a file" / "cache") == (6, 0)


def test_a_kept_kernel_runs_without_the_compiler_being_loaded(tmp_path):
    """Hashing text takes a symbol that only a module of the compiler provides."""
    (tmp_path / "own.py").write_text(HEAD + "@kernel\ndef hashed(text):\n    return hash(text)\n")
    program = "import sys, own; print(own.hashed('a') == hash('a'), 'numba.experimental.function_type' in sys.modules)"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, "text": True}
    found = [subprocess.check_output([sys.executable, "-B", "-c", program], **options).split() for _ in range(2)]
    assert found == [["True", "True"], ["True", "False"]]
