"""Trying again when a connection is lost, a few times and within a time limit."""

import time
from collections.abc import Callable
from typing import TypeVar

from shelfcast.connections.secrets import scrubbed
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted

Result = TypeVar("Result")

TIME_LIMIT = 900.0
"""Seconds for all the tries together, unless a setting gives another."""
PAUSES: tuple[float, ...] = (1, 3, 9)
"""Seconds before each further try."""


class LostConnectionError(Exception):
    """Another try may succeed."""


def retried(attempt: Callable[[float], Result], where: str, time_limit: float = TIME_LIMIT) -> Result:
    """`attempt` is given the seconds that are left. `where` names the settings, as in `sources.sales`."""
    deadline, tries = time.monotonic() + time_limit, 0
    for pause in (*PAUSES, None):
        tries += 1
        try:
            return attempt(max(deadline - time.monotonic(), 0.001))
        except LostConnectionError as error:
            reason = scrubbed(str(error)).rstrip(".")
        if pause is None or time.monotonic() + pause >= deadline:
            break
        time.sleep(pause)
    # Raised outside the handler, so that it carries no error of a driver's, which may hold a secret.
    if time.monotonic() >= deadline:
        raise ShelfcastError(
            f"{where}: the server did not finish within {time_limit:g} seconds. "
            f"Check it, or raise time_limit under [{where}]."
        )
    raise ShelfcastError(
        f"{where}: the connection failed in {counted(tries, 'attempt')} ({reason}). "
        "Check the address, and that the server is running."
    )
