"""The compile policy, in one place."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: NaN stays NaN, and no reordering makes a lane depend on its neighbours.
OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz"}, "error_model": "numpy"}


def equation(function: Function) -> Function:
    """A pure function: plain NumPy when called from Python, inlined when called from a stage."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def stage(function: Function) -> Function:
    """A step of the model that only other compiled code calls.

    It is inlined. A call would reach one copy of it after compiling and another after loading from the
    cache, and the two round differently, so a resumed run would not be exact.
    """
    compile_it = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
    return cast(Function, compile_it(function))


def entry_point(function: Function) -> Function:
    """A function that Python calls: it releases the GIL for dask's threads, and is cached on disk."""
    folder = _cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(Function, numba.njit(nogil=True, cache=bool(folder), **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder() -> str:
    """A writable folder for this source on this kind of CPU; empty if there is none.

    Numba numbers the files in a cache without a lock, so nodes with different CPUs that share one
    can load each other's machine code. It also misses changes in the files a function inlines.
    A folder for each build cures both.
    """
    package = Path(__file__).parent
    build = (sys.version, numba.__version__, cpu_target.target_context.codegen().magic_tuple())
    key = hashlib.sha256(repr((build, numba.config.LOOP_VECTORIZE, numba.config.OPT)).encode())
    for source in sorted(package.glob("*.py")):
        key.update(source.read_bytes())
    roots = [
        numba.config.CACHE_DIR,
        package / "__pycache__",
        os.environ.get("EMISGRID_CACHE"),
        Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "emisgrid",
    ]
    for root in filter(None, roots):
        try:
            folder = Path(root).expanduser() / f"kernels-{key.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return str(folder)
    return ""
