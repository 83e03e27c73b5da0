"""Printing. Results go to standard output and progress to standard error. No name acts as markup or a control."""

import sys
import threading
import time
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from shelfcast.warehouse.listener import Listener

LOG_SECONDS = 5  # between lines of progress, where there is no terminal
_CONTROLS = (*range(0x0A), *range(0x0B, 0x20), *range(0x7F, 0xA0), *range(0x202A, 0x202F), *range(0x2066, 0x206A))
_SPELLED_OUT = {code: ascii(chr(code))[1:-1] for code in _CONTROLS}


def inert(text: str) -> str:
    return text.translate(_SPELLED_OUT)


def number(value: float | None) -> str:
    if value is None:
        return ""
    return (
        f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value:,.1f}" if abs(value) >= 1 else f"{value:.2g}"
    )


def signed(value: float) -> str:
    return "+" * bool(value > 0) + number(value)


class Terminal(Listener):
    def __init__(self) -> None:
        self._out = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200)
        self._err = Console(markup=False, emoji=False, highlight=False, stderr=True)
        self._progress: Progress | None = None
        self._lock = threading.Lock()  # fits report from a thread of their own
        self._logged = ("", time.monotonic())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pause()

    def say(self, text: str, style: str = "") -> None:
        self.pause()
        self._out.print(Text(inert(text), style), soft_wrap=True)

    def heading(self, text: str) -> None:
        self.say(f"\n{text}", "bold")

    def note(self, text: str) -> None:
        self.say(f"Note: {text}")

    def warn(self, text: str) -> None:
        self.say(f"Warning: {text}", "yellow")

    def aside(self, text: str) -> None:
        self.pause()
        self._err.print(Text(inert(text)), soft_wrap=True)

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
        """`right` holds the positions of the columns of numbers."""
        self.pause()
        table, right = Table(box=box.SIMPLE_HEAD, show_edge=False), set(right)
        for position, header in enumerate(headers):
            table.add_column(Text(inert(header)), justify="right" if position in right else "left", overflow="fold")
        for row in rows:
            table.add_row(*(Text(inert(_cell(value))) for value in row))
        self._out.print(table)

    def working(self, task: str, done: int = 0, count: int = 0) -> None:
        if self._err.is_interactive:
            with self._lock:
                progress = self._progress or self._start()
                if not count:
                    progress.tasks[0].total = None
                progress.update(progress.task_ids[0], description=inert(task), completed=done, total=count or None)
        elif (count and task != self._logged[0]) or time.monotonic() > self._logged[1] + LOG_SECONDS:
            self._logged = (task, time.monotonic())
            self.aside(f"{task}: {done} of {count}" if count else task)

    def origin_done(self, origin: date, is_new: bool, done: int, count: int) -> None:
        if count > 1:
            self.say(f"[{done}/{count}] {origin} {'made' if is_new else 'is up to date'}")

    def _start(self) -> Progress:
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self._progress = Progress(
            *columns,
            TimeElapsedColumn(),
            console=self._err,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        self._progress.add_task("", total=None)
        self._progress.start()
        return self._progress

    def pause(self) -> None:
        with self._lock:
            if self._progress:
                self._progress.stop()
                self._progress = None


class QuietTerminal(Terminal):
    """Shows progress alone."""

    def say(self, text: str, style: str = "") -> None:
        pass


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)
