"""One notice for a run that nobody watches: its failure if it had one, and its digest if it got so far."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from shelfcast.config import usable_config
from shelfcast.connections.secrets import scrubbed
from shelfcast.running.failures import SAFE, is_interrupt, reason_of
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

if TYPE_CHECKING:
    from shelfcast.notices.digest import Digest
    from shelfcast.sources.session import Session

MOST_REASONS = 20


class Night:
    """Without `[notify] urls` it does nothing. No fault of its own reaches the run."""

    def __init__(self, home: Home, listener: Listener) -> None:
        self._home, self._listener = home, listener
        self._urls = usable_config(home).notify.urls
        self._digest: Digest | None = None
        self.has_told = False

    def sum_up(self, session: "Session", is_new: bool) -> None:
        """While the run holds the home. The digest is sent when it ends."""
        if not self._urls:
            return
        from shelfcast.notices.digest import Digest, digest_of

        known = self._known_alerts()
        try:
            self._digest = digest_of(session, is_new, known)
        except Exception as error:
            self._listener.warn(problem := f"The digest could not be made. {_why(error)}")
            self._digest = Digest("no digest", [problem], known or [])

    @contextmanager
    def watching(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.tell(_why(error))
            raise
        self.tell(None)

    def tell(self, failure: str | None) -> None:
        digest = self._digest
        if not self._urls or not (failure or digest):
            return
        from shelfcast.notices.sending import Notice, send

        path = self._home.path.absolute()
        headline, lines = (digest.headline, digest.lines) if digest else ("", [])
        if failure:
            reasons = scrubbed(failure).splitlines()
            if len(reasons) > MOST_REASONS:
                reasons[MOST_REASONS:] = [f"And {len(reasons) - MOST_REASONS:,} more lines."]
            headline, lines = "the run failed", [f"The run in {path} failed.", *reasons, "", *lines]
        notice = Notice(f"Shelfcast, {path.name}: {headline}", lines, "failure" if failure else "info")
        unsent = send(notice, self._urls)
        for reason in unsent:
            self._listener.warn(f"A notice could not be sent. {reason}")
        self.has_told = len(unsent) < len(self._urls)
        if digest and self.has_told:
            self._keep_alerts(sorted(digest.alerts))

    def _known_alerts(self) -> list[str] | None:
        """Those that were open at the last digest that was sent."""
        with suppress(OSError, ValueError, TypeError):
            return list(map(str, json.loads(self._home.notified.read_bytes())))
        return None

    def _keep_alerts(self, alerts: list[str]) -> None:
        if alerts != self._known_alerts():
            try:
                self._home.notified.write_text(json.dumps(alerts), encoding="utf-8")
            except OSError as error:
                self._listener.warn(f"The next digest will repeat these alerts. {_why(error)}")


def _why(error: BaseException) -> str:
    if is_interrupt(error):
        return f"It was stopped before its end. {SAFE}"
    cause = error
    while cause.__cause__:  # Dagster wraps what a step raises
        cause = cause.__cause__
    return reason_of(error) or scrubbed(
        f"Shelfcast met an error that it does not know: {type(cause).__name__}: {cause}"
    )
