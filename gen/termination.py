"""Signals that ask the program to end, answered like Ctrl-C so that it cleans up first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]


@contextmanager
def interrupting_signals() -> Iterator[list[signal.Signals]]:
    """Within it, SIGTERM and SIGHUP raise KeyboardInterrupt. The list holds those that came."""
    received: list[signal.Signals] = []

    def interrupt(number: int, _frame: object) -> None:
        received.append(signal.Signals(number))
        if len(received) == 1:  # a second would cut the cleaning short
            raise KeyboardInterrupt

    with ExitStack() as handlers:
        # Only the main thread may set a handler, and nohup's choice stands.
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) == signal.SIG_DFL:
                    handlers.callback(signal.signal, number, signal.SIG_DFL)
                    signal.signal(number, interrupt)
        yield received
