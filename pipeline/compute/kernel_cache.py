"""Compiled kernels on disk, each under a hash of all that went into it.

Numba's own cache looks at a kernel's file alone, so it keeps a kernel whose callee or constant changed in another
file, and it fails at import where no folder can be written. This one stands in for it through numba's private
interfaces, which is why numba's version is capped.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import compiler
from numba.core.caching import NullCache
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, sorted(options.items())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # compiled code needs numba's runtime, but not its compiler
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return _rebuilt(target_context, *pickle.loads((folder / name).read_bytes()))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """In the first folder that can be written. With none, the kernel is compiled again by the next process."""
        if cres.library.has_dynamic_globals:
            return
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as drafts:
                    draft = Path(drafts, "draft")
                    draft.write_bytes(dumps(cres._reduce()))
                    draft.replace(folder / self._file_name(sig, cres.codegen))
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        types = [(str(each), getattr(each, "fields", None), _module_of_tuple(each)) for each in signature]
        parts = (_recipe(self._function), self._options, types, _versions(codegen))
        return f"{self._function.__name__}-{hashlib.sha256(repr(parts).encode()).hexdigest()[:32]}.nbc"


def _rebuilt(target_context: Any, library: tuple[str, str, tuple[bytes, bytes]], function: Any, *rest: Any) -> Any:
    """The bitcode takes most of the loading, and is needed only to compile a kernel that calls this one."""
    name, kind, (machine_code, bitcode) = library
    entries = (function.llvm_func_name, function.llvm_cpython_wrapper_name, function.llvm_cfunc_wrapper_name)
    target_context.codegen()._engine._defined_symbols.update(entries)
    bare = (name, kind, (machine_code, llvm.parse_assembly("").as_bitcode()))
    result = compiler.CompileResult._rebuild(target_context, bare, function, *rest)
    result.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
    return result


@cache
def _versions(codegen: Any) -> object:
    return sys.version, numba.__version__, np.__version__, codegen.magic_tuple()


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "shelfcast")
        return
    yield Path(__file__).parent / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # an account with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "shelfcast", "kernels")


def _module_of_tuple(kind: Any) -> object:
    """A named tuple's type prints neither its module nor, when nested, its fields."""
    if not hasattr(kind, "instance_class") or not hasattr(kind, "fields"):
        return None
    return kind.instance_class.__module__, kind.fields, [_module_of_tuple(each) for each in kind.types]


@cache
def _recipe(function: FunctionType) -> str:
    """A hash of a kernel's code, and of every constant and kernel that it uses, at any depth."""
    codes = list(_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    used += [getattr(each, name, None) for each in used if _is_own_module(each) for name in names]
    others = [_described(each) for each in used if getattr(each, "py_func", None) is not function]
    own = [
        (code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)])
        for code in codes
    ]
    parts = (function.__module__, function.__qualname__, function.__defaults__, own, others)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _nested(each)


def _is_own_module(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith("shelfcast.")


def _described(value: Any) -> object:
    if hasattr(value, "py_func"):
        return _recipe(value.py_func), sorted(value.targetoptions.items())
    if isinstance(value, FunctionType):  # one that its module teaches numba to compile
        return inspect.getsource(sys.modules[value.__module__])
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, type):
        members = list(value) if issubclass(value, Enum) else getattr(value, "_fields", None)
        return value.__module__, value.__qualname__, members
    return value
