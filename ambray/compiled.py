"""The decorators for compiled code. Every compiled function in the package uses one of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

from ambray.clock import clock
from ambray.kernel_cache import KernelCache
from ambray.step_compiler import StepCompiler

Decorator = Callable[[Callable[..., Any]], Any]


class _PauseClock(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


# Numba holds this lock while it compiles a function, or loads one from the cache.
event.register("numba:compiler_lock", _PauseClock())


def cached(**options: Any) -> Decorator:
    """Numba's `njit`, with a cache on disk that notices a change to anything that it includes."""

    def decorate(function: Callable[..., Any]) -> Any:
        # Without the interpreter's lock, so that another thread can answer Ctrl-C meanwhile.
        dispatcher = njit(nogil=True, **options)(function)
        dispatcher._cache = KernelCache(dispatcher)
        return dispatcher

    return decorate


def jitable(**options: Any) -> Decorator:
    """Leave a function as plain Python, and let compiled code call it too."""

    def decorate(function: Any) -> Any:
        function.targetoptions = options  # where the cache looks for them
        return (register_jitable(**options) if options else register_jitable)(function)

    return decorate


# A function that Python calls. It may take named tuples of many arrays, and counting references
# to each of them would cost more than the work. Without the counting, it cannot allocate.
kernel = cached(_nrt=False, error_model="numpy")

# Python never calls a step, and leaving out the wrappers for that saves most of the compiling.
_STEP = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": StepCompiler,
}

# A step of a kernel's inner loop, folded into its caller so that no tuple is copied.
step = njit(forceinline=True, **_STEP)

# A step with many callers. One copy of it compiles faster than a copy in each of them.
shared_step = njit(forceinline=False, **_STEP)

# A signed index is tested for counting from the end each time that it is used.
unsigned: Any = np.uint64

# One type for a constant and for narrower integers, so that a step is compiled only once.
signed: Any = np.int64
