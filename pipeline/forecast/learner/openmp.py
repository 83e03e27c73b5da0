"""LightGBM's wheels use the system's OpenMP library, which a slim container or a plain Mac lacks."""

import ctypes
import os
from functools import cache
from importlib.util import find_spec

from shelfcast.pipeline.core.errors import ShelfcastError

_LIBRARIES = ("lib/lib_lightgbm.so", "lib/lib_lightgbm.dylib")
_REMEDIES = """
  Debian, Ubuntu    apt-get install libgomp1
  Red Hat, Fedora   dnf install libgomp
  Alpine            apk add libgomp
  macOS             brew install libomp
  conda             conda install -c conda-forge lightgbm"""


@cache
def require_openmp() -> None:
    """Loads LightGBM's compiled library alone. That takes milliseconds, and importing the package takes a second."""
    package = find_spec("lightgbm")
    folders = (package and package.submodule_search_locations) or ()
    for path in filter(os.path.exists, (f"{folder}/{name}" for folder in folders for name in _LIBRARIES)):
        try:
            ctypes.CDLL(path)
        except OSError as error:
            raise ShelfcastError(
                f"LightGBM cannot be loaded: {str(error).splitlines()[0]}\n"
                f"It needs the OpenMP library. Install that, and run again:{_REMEDIES}"
            ) from error
