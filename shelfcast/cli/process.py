"""Settings for a process that runs one command and ends. A program that imports Shelfcast is left as it is."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Read as the libraries load. The work is spread over the cores already, and their idle threads would spin.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8  # from glibc's malloc.h
_CORES_AN_ARENA = 4
# After each kernel or numpy call, a thread waits this long for the GIL while Dagster holds it. The default is 5 ms.
_SWITCH_SECONDS = 0.0005


@contextmanager
def short_lived() -> Iterator[None]:
    """To be entered before numpy is imported."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    _reuse_freed_memory()
    gc.set_threshold(1_000_000)  # imports make most of that many objects, and next to no garbage
    sys.setswitchinterval(_SWITCH_SECONDS)
    sys.meta_path.insert(0, _WithoutPandas())
    try:
        yield
    finally:
        gc.freeze()  # spares the exit a search of them all


def _reuse_freed_memory() -> None:
    """glibc would give each large array fresh pages, and each thread a heap that the others cannot use."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)  # the most that it accepts
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        mallopt(_M_TOP_PAD, 16 << 20)
        mallopt(_M_ARENA_MAX, 1 + len(os.sched_getaffinity(0)) // _CORES_AN_ARENA)


class _WithoutPandas:
    """No command uses it, but pyarrow and DuckDB import it if they can. Dask compares its version with a worker's."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas" and "dask" not in sys.modules:
            raise ModuleNotFoundError("The command line does without pandas.", name=name)
