"""What all requests share: the home, its latest results, and the jobs. It publishes the decisions that wait."""

import gc
import logging
import math
import threading
import time
import uuid

from shelfcast.actions.publishing import Publish
from shelfcast.app.jobs import Job, JobQueue, Perform
from shelfcast.app.results import Publications, has_pending
from shelfcast.app.uploads import Uploads
from shelfcast.warehouse import journal
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding

PUBLISHING = "Updating the plan and the orders"
_WATCH_SECONDS = 0.5
_QUIET_SECONDS = 1.5  # decisions that follow each other sooner share a publication
_LINGER_SECONDS = 2.0  # for which requests may still be reading the publication before
_log = logging.getLogger(__name__)


class Site:
    def __init__(self, home: Home, needs_sign_in: bool) -> None:
        self.home, self.needs_sign_in = home, needs_sign_in
        self.publications = Publications(home)
        self.publications.catch_up(prepare=False)
        self.runs = JobQueue(home, self.publications.catch_up)
        """Jobs that change the home, and so wait for its lock."""
        self.trials = JobQueue(home)
        """Jobs that only read, such as trying how a file would be read. They wait for no run."""
        self.uploads = Uploads(home)
        self._id, self._closed = uuid.uuid4().hex[:8], threading.Event()
        self._decisions, self._decided_at = journal.length(home), 0.0
        self._settled: int | None = None
        """The journal's length when a publication was last tried, or found needless."""
        self._shown, self._free_at = self.publications.stamp, math.inf

    def start(self) -> None:
        self.uploads.sweep()
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self.runs.close()
        self.trials.close()

    def stamp(self) -> str:
        """Changes whenever a screen may show something new."""
        parts = (self.publications.stamp, journal.length(self.home), self.runs.revision, self.trials.revision)
        return " ".join(map(str, (self._id, *parts)))

    def is_locked(self) -> bool:
        """Whether a run has the home, be it the app's own, a command's or a nightly one."""
        with holding(self.home.lock, Listener(), write=False, wait=False) as is_free:
            return not is_free

    def publish(self, author: str | None = None) -> Job:
        return self.runs.add(Job(PUBLISHING, Perform(Publish()), author))

    def _watch(self) -> None:
        if self.publications.latest:  # a variable here would hold it for ever
            self.publications.latest.prepare()
        last_failure = None
        while not self._closed.wait(_WATCH_SECONDS):
            try:
                self.publications.catch_up()
                self._publish_decisions()
                self._free_old_results()
            except Exception as error:
                if str(error) != last_failure:
                    _log.exception("The results could not be followed.")
                last_failure = str(error)

    def _free_old_results(self) -> None:
        """Results and their figures form cycles. Python cannot see their size, and would leave them for long."""
        if self.publications.stamp != self._shown:
            self._shown, self._free_at = self.publications.stamp, time.monotonic() + _LINGER_SECONDS
        if time.monotonic() > self._free_at:
            self._free_at = math.inf
            gc.collect()

    def _publish_decisions(self) -> None:
        """One try for each new decision, so that a publication which fails is not repeated for ever."""
        if (decisions := journal.length(self.home)) != self._decisions:
            self._decisions, self._decided_at = decisions, time.monotonic()
        is_quiet = time.monotonic() > self._decided_at + _QUIET_SECONDS
        if decisions == self._settled or not is_quiet or self.runs.open_jobs():
            return
        results, self._settled = self.publications.latest, decisions
        if self.publications.is_outdated or (results and has_pending(results)):
            self.publish()
