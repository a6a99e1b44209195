"""How kernels are compiled: on first use, cached where possible, without the GIL."""

import sys
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts, which would cost more than
# the arithmetic. No fast-math flag is set.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def inlined(function: Kernel) -> Kernel:
    """Compile a function into its callers."""
    return cast(Kernel, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def compiled(function: Kernel) -> Kernel:
    """Compile a function that is too large or too seldom called to be worth inlining."""
    return cast(Kernel, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_point(function: Kernel) -> Kernel:
    """Compile a function that Python calls."""
    # Numba notices changes to the function's own file only. The name keys the cache on them all.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(Kernel, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written
        return cast(Kernel, numba.njit(nogil=True, **_OPTIONS)(function))


def compiling_aloud() -> AbstractContextManager[None]:
    """Within this, say on a terminal if something has to be compiled."""
    return cast(AbstractContextManager[None], event.install_listener("numba:compile", _Notice()))


class _Notice(event.Listener):  # type: ignore[misc]
    due = True

    def on_start(self, _: object) -> None:
        if self.due and sys.stderr is not None and sys.stderr.isatty():
            print("monoopt: compiling the search, once only ...", file=sys.stderr, flush=True)
        self.due = False

    def on_end(self, _: object) -> None:
        pass
