"""Bringing origins up to date, the same way from the command line and at night. Dagster loads only if there is work."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from typing import TYPE_CHECKING

from warehouse.publishing import is_published
from warehouse.work import Work

if TYPE_CHECKING:
    from assets.jobs import Runner


def update(work: Work, origins: Sequence[date], runner: "Runner | None" = None) -> list[date]:
    """Gives the origins that were made. They are published together, at the end."""
    needs_sales = work.inputs.held_sales() is None
    made: list[date] = []
    with ExitStack() as stack:
        if needs_sales or not all(map(work.is_done, origins)):
            runner = runner or _start(work, stack)
            if needs_sales:
                runner.build_sales()
            for done, origin in enumerate(origins):
                is_new = not work.is_done(origin)
                if is_new:
                    runner.forecast(origin)
                    made.append(origin)
                work.listener.origin_done(origin, is_new, done + 1, len(origins))
    if origins and (made or not is_published(work.store, work.home)):
        work.publish()
    return made


def _start(work: Work, stack: ExitStack) -> "Runner":
    work.listener.working("Starting")
    from assets.jobs import runner_for

    return stack.enter_context(runner_for(work))
