"""Bringing the sales, some origins and the destinations up to date. Dagster records that, and loads only for work."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Protocol

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.builder import Builder

if TYPE_CHECKING:
    from shelfcast.destinations.writing import Write


class Runner(Protocol):
    def build_sales(self) -> None: ...

    def build_origin(self, origin: date) -> None: ...

    def record_writes(self, writes: Sequence["Write"]) -> None: ...


Recorder = Callable[[Builder], AbstractContextManager[Runner]]
"""Opens the Dagster instance that records the runs. Without one, that is the home's own."""


def update(builder: Builder, origins: Sequence[date], record: Recorder | None = None) -> list[date]:
    """Gives the origins that were made. The caller publishes."""
    made, session = list[date](), builder.session
    with ExitStack() as closers:

        @cache
        def runner() -> Runner:
            from shelfcast.assets.runner import recording

            return closers.enter_context((record or recording)(builder))

        def update_sales() -> None:
            if session.inputs.loads and session.inputs.held_sales() is None:
                runner().build_sales()

        for done, origin in enumerate(origins, 1):
            if is_new := not builder.at(origin).is_done():
                try:
                    _ = builder.at(origin).version
                except ShelfcastError:  # the sales are worth having, even if they cannot be forecast yet
                    update_sales()
                    raise
                with builder.at(origin).computing_ahead():
                    runner().build_sales()
                    runner().build_origin(origin)
                made.append(origin)
            session.listener.origin_done(origin, is_new, done, len(origins))
        update_sales()
    return made


def write_destinations(builder: Builder, record: Recorder | None = None) -> list[str]:
    """After publishing. Gives the reason for each that failed, which holds up no other."""
    session = builder.session
    if not session.config.destinations:
        return []
    from shelfcast.assets.runner import recording
    from shelfcast.destinations.writing import write_destination

    writes = [write_destination(session, name) for name in session.config.destinations]
    with (record or recording)(builder) as runner:
        runner.record_writes(writes)
    return [write.failure for write in writes if write.failure]
