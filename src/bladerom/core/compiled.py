"""The Numba options that every kernel shares, and its compilation."""

import fcntl
import gc
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core import cgutils, compiler, event
from numba.extending import intrinsic, register_jitable

from bladerom.core import clock

# Rounding may be rearranged, but NaN and infinity keep their meaning: failures must stay visible.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

_COMPILING = "Compiling the kernels that this study needs. That is done once, and counts in no reported time."

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    def on_start(self, _event: event.Event) -> None:
        _say_once(_COMPILING)

    def on_end(self, _event: event.Event) -> None:
        pass


@cache
def _say_once(text: str) -> None:
    log.info(text)


@contextmanager
def _alone(kernel: Any) -> Iterator[None]:
    """While one process compiles a kernel, the others wait to load it."""
    with ExitStack() as stack:
        if folder := kernel.stats.cache_path:
            with suppress(OSError):
                lock = Path(folder, f"{kernel.py_func.__module__}.{kernel.__name__}.lock")
                fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield


@contextmanager
def _uncollected() -> Iterator[None]:
    """Compiling makes millions of objects, which Python's collector would search again and again."""
    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        yield


@contextmanager
def _plain_wrappers(codegen: Any) -> Iterator[None]:
    """Numba wraps a parallel loop twice, and would optimise and assemble all of it again for each wrapper.

    They are only ever linked into their kernel, which does both. Numba's own lock keeps other threads out.
    """
    create = codegen.create_library

    def create_library(name: str, **options: Any) -> Any:
        library = create(name, **options)
        if "gufuncwrapper" in name.lower():
            library._optimize_final_module = lambda: None
            library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        return library

    codegen.create_library = create_library
    try:
        yield
    finally:
        codegen.create_library = create


class _SelfContained(compiler.Compiler):
    """Gives a kernel its own copy of every helper.

    Copies round differently, and Numba would share whichever the process loaded first. A result would then
    depend on the jobs that its worker ran before.
    """

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        library = self.state.library = codegen.create_library(function.__qualname__)
        library.enable_object_caching()

        def hide_helpers() -> None:
            for each in library._final_module.functions:
                if each.linkage in (Linkage.linkonce_odr, Linkage.weak_odr):
                    each.linkage = Linkage.internal
            type(library)._optimize_final_module(library)

        library._optimize_final_module = hide_helpers
        with _plain_wrappers(codegen):
            return super().compile_extra(function)


def _kernel(**options: Any) -> Any:
    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(pipeline_class=_SelfContained, **options, **_OPTIONS)(function)
        try:
            kernel.enable_caching()
        except RuntimeError:
            _say_once("No folder can keep the compiled kernels: set NUMBA_CACHE_DIR to a writable one.")
        compile_or_load = kernel.compile

        def off_the_clock(signature: Any) -> Any:
            started, misses = clock.now(), kernel.stats.cache_misses.total()
            with _alone(kernel), _uncollected(), event.install_listener("numba:compile", _Announcer()):
                waited, compiled = clock.now() - started, compile_or_load(signature)
            clock.leave_out(clock.now() - started if kernel.stats.cache_misses.total() > misses else waited)
            return compiled

        kernel.compile = off_the_clock
        return kernel

    return decorate


def _after_fork() -> None:
    global _has_lost_threads
    with suppress(ValueError):  # None were started.
        _has_lost_threads = numba.threading_layer() == "omp"


def _parallel(function: Any) -> Any:
    """GNU OpenMP would end a forked process, so that runs a serial twin, under a name of its own."""
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__qualname__}_serially"
    threaded, alone = _kernel(parallel=True)(function), cache(lambda: serial(twin))
    return wraps(function)(lambda *arguments: (alone() if _has_lost_threads else threaded)(*arguments))


_has_lost_threads = False
os.register_at_fork(after_in_child=_after_fork)

serial: Any = _kernel()
parallel: Any = _parallel
# The others mark what kernels call, which Python runs as it stands. This one is for a long function.
called: Any = register_jitable(**_OPTIONS)
# Inlined by LLVM, which keeps tuples in registers at a fraction of the compile time of Numba's own inlining.
inlined: Any = register_jitable(forceinline=True, **_OPTIONS)
# The same with no reference counts, which arrays would otherwise cost at every point. It cannot allocate.
POINTWISE: Any = {"forceinline": True, "_nrt": False}
pointwise: Any = register_jitable(**POINTWISE, **_OPTIONS)
# The same for a long function, which is compiled once and called.
outlined: Any = register_jitable(**POINTWISE | {"forceinline": False}, **_OPTIONS)

# Indexed as a flat array, with no length and no check.
Scratch = Any


@intrinsic(prefer_literal=True)
def _scratch(_typing: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), size=count.literal_value)

    return (
        (types.CPointer(types.float64)(count), generate) if isinstance(count, types.IntegerLiteral) else None
    )


# `scratch(n)`, for a constant n: room for n numbers on the stack, until the calling function returns.
scratch: Any = _scratch
