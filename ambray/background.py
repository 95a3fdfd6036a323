"""A call in a thread of its own, so that the caller need not wait for native code to return.

Python handles a signal only between two of its own instructions, and one call of HiGHS or of a
kernel can take minutes. Both release the interpreter's lock while they work.
"""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Generic, TypeVar

Value = TypeVar("Value")

POLL_S = 0.2  # on Windows, Ctrl-C does not end a wait

_THREAD_NAME = "ambray-call"


class BackgroundCall(Generic[Value]):
    """Starts at once. It does not keep the process alive."""

    def __init__(self, function: Callable[[], Value]) -> None:
        self._future: Future[Value] = Future()
        self._thread = threading.Thread(
            target=self._run, args=[function], name=_THREAD_NAME, daemon=True
        )
        self._thread.start()

    def wait(self, timeout_s: float = POLL_S) -> bool:
        """Whether the call has ended, after waiting for at most this long."""
        return bool(wait([self._future], timeout_s).done)

    def result(self) -> Value:
        """Wait for the function's value, or raise its error."""
        return self._future.result()

    def cancel(self) -> None:
        """Raise KeyboardInterrupt in the function, as soon as it runs Python code again."""
        if not self._future.done():
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(KeyboardInterrupt))

    def _run(self, function: Callable[[], Value]) -> None:
        with suppress(KeyboardInterrupt):  # from a cancellation that came just too late
            try:
                self._future.set_result(function())
            except BaseException as error:
                if not self._future.done():
                    self._future.set_exception(error)


def calls_are_running() -> bool:
    """Whether a call that its caller gave up is still at work."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
