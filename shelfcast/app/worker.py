"""The process that does the app's long work, so that the screens stay quick. It reports through a pipe."""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from datetime import date
from multiprocessing.connection import Connection

from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.running.failures import SAFE, reason_of
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

Work = Callable[[Home, Listener], object]
"""It is pickled, and so is its result."""
_PROGRESS_SECONDS = 0.2


class _Relay(Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._lock = pipe, threading.Lock()  # fits report from threads of their own
        self._told = ("", 0.0)

    def send(self, *message: object) -> None:
        with self._lock:
            self._pipe.send(message)

    def say(self, text: str) -> None:
        self.send("message", "said", str(text))

    def note(self, text: str) -> None:
        self.send("message", "note", str(text))

    def warn(self, text: str) -> None:
        self.send("message", "warning", str(text))

    def aside(self, text: str) -> None:
        self.send("working", text, 0, 0)

    def working(self, task: str, done: int = 0, count: int = 0) -> None:
        if task != self._told[0] or time.monotonic() > self._told[1] + _PROGRESS_SECONDS:
            self._told = (task, time.monotonic())
            self.send("working", task, done, count)

    def origin_done(self, origin: date, is_new: bool, done: int, count: int) -> None:
        if count > 1:
            self.say(f"The forecast from {origin} {'is made' if is_new else 'was up to date'} ({done} of {count}).")


def work_off(home: Home, pipe: Connection) -> None:
    """Does each piece of work that arrives, and ends it with the message `done` or `failed`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which ends this process
    threading.Thread(target=_end_with_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)
    relay = _Relay(pipe)
    while True:
        try:
            work: Work = pipe.recv()
        except EOFError:
            return
        try:
            relay.send("done", work(home, relay))
        except Exception as error:
            reason = reason_of(error) or fault_of(error)
            asked = error.questions if isinstance(error, QuestionError) else []
            relay.send("failed", reason, [(str(question), question.answers) for question in asked])


def fault_of(error: Exception) -> str:
    """Logs an error that nothing expected, and gives its message for the screen."""
    traceback.print_exception(error)
    return f"Shelfcast met a fault of its own ({type(error).__name__}). {SAFE} The server's log has more."


def _end_with_server() -> None:
    """Also when the server is killed. Every step of an action can be repeated, so nothing is lost."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
