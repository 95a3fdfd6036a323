"""Ctrl-C, SIGTERM and a hang-up as one request to stop, which ends the work but not the saving."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_CLEAN_UP_S = 2.0


def _stop_signals() -> list[int]:
    # Windows has no hang-up, and `nohup` asks for it to be ignored.
    others = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    heard = [number for number in others if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, signal.SIGTERM, *heard]


@contextmanager
def handling_signals(handler: Callable[[int], object]) -> Iterator[None]:
    """Within this block `handler` gets those signals. Only the main thread receives signals."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in _stop_signals():
                earlier = signal.signal(number, lambda number, _: handler(number))
                restore.callback(signal.signal, number, earlier or signal.SIG_DFL)
        yield


@contextmanager
def signals_held() -> Iterator[None]:
    """A signal that comes within this block takes effect after it."""
    held: list[int] = []
    with handling_signals(held.append):
        yield
    if held:
        signal.raise_signal(held[0])


class StopRequest:
    """Whether a run has been asked to stop, by a signal or by another thread."""

    def __init__(self, asked_elsewhere: Callable[[], bool] = lambda: False) -> None:
        self._asked = False
        self._raised_at = -math.inf
        self._asked_elsewhere = asked_elsewhere

    @property
    def asked(self) -> bool:
        return self._asked or self._asked_elsewhere()

    def ask(self, signal_number: int) -> None:
        self._asked = True

    def check(self) -> None:
        if self.asked:
            raise KeyboardInterrupt

    def interrupt(self, signal_number: int) -> None:
        """Ask and raise, but not twice in a row: that would cut the clean-up short."""
        self._asked = True
        if time.monotonic() - self._raised_at > _CLEAN_UP_S:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt
