"""Why a run failed, in words, where a user can mend it. Anything else is a bug, and keeps its traceback."""

import re
from collections.abc import Iterator

from shelfcast.pipeline.core.errors import ShelfcastError

SAFE = "The last published results are intact."
_NO_ROOM = re.compile("No space left|File too large|quota exceeded|disk is full|disk I/O error", re.IGNORECASE)


def reason_of(error: BaseException) -> str | None:
    """Dagster and DuckDB wrap what they catch, so the causes count too."""
    for cause in _causes(error):
        if isinstance(cause, ShelfcastError):
            return str(cause)
        if found := _NO_ROOM.search(str(cause)):
            return f"A write failed for lack of space ({found[0]}). {SAFE} Free some and run again."
        if isinstance(cause, MemoryError) or type(cause).__name__ == "OutOfMemoryException":
            return f"The machine ran out of memory. {SAFE} Close other programs and run again."
        if isinstance(cause, OSError) and cause.filename:
            return f"{cause.filename}: {cause.strerror}. Check the path and its permissions."
    return None


def is_interrupt(error: BaseException) -> bool:
    """DuckDB has an exception for it, but raises a plain RuntimeError for a signal during a commit."""
    names = ("KeyboardInterrupt", "DagsterExecutionInterruptedError", "InterruptException")
    return any(type(cause).__name__ in names or str(cause) == "Query interrupted" for cause in _causes(error))


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
