"""This process's clocks, without the time that it spends compiling.

A first run compiles for many seconds. If that counted, it would search for less time than the next.
"""

import threading
import time


class CompileClock:
    """Wall and processor time, both of which stand still between `pause` and `resume`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0  # compiling one function compiles those that it calls
        self._paused_at = (0.0, 0.0)
        self._wall_offset_s = self._processor_offset_s = 0.0

    def __reduce__(self) -> str:
        """Ray sends an actor's class with the globals that it names. Each process keeps its own."""
        return "clock"

    def wall_s(self) -> float:
        with self._lock:
            return (self._paused_at[0] if self._depth else time.monotonic()) - self._wall_offset_s

    def processor_s(self) -> float:
        with self._lock:
            now_s = self._paused_at[1] if self._depth else time.process_time()
            return now_s - self._processor_offset_s

    @property
    def compile_s(self) -> float:
        """The wall time that has been left out so far."""
        return self._wall_offset_s

    def pause(self) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.monotonic(), time.process_time()
            self._depth += 1

    def resume(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._wall_offset_s += time.monotonic() - self._paused_at[0]
                self._processor_offset_s += time.process_time() - self._paused_at[1]

    def leave_out(self, seconds: float) -> None:
        """Turn the wall clock back by a time that was spent waiting for a worker to compile."""
        with self._lock:
            self._wall_offset_s += seconds


clock = CompileClock()
