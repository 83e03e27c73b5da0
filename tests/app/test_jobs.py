import os
import signal

import pytest

from shelfcast.app.jobs import Job, JobQueue
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import Home
from tests.homes import until

pytestmark = pytest.mark.slow


def counting(home, listener):
    listener.warn("Mind the gap.")
    return os.getpid()


def refusing(home, listener):
    raise ShelfcastError("The file is empty.")


def interrupted(home, listener):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # as Dagster does in a run
    os.kill(os.getpid(), signal.SIGINT)


def dying(home, listener):
    os._exit(9)


def test_jobs_run_in_another_process_and_outlive_its_failures(tmp_path):
    queue = JobQueue(Home(tmp_path))
    works = (counting, interrupted, refusing, dying, lambda home, listener: "cannot be pickled", counting)
    first, undisturbed, refused, cut_off, unsent, last = (queue.add(Job("Trying", work)) for work in works)
    until(lambda: not queue.open_jobs())
    queue.close()
    assert (first.state, first.messages) == ("done", [("warning", "Mind the gap.")])
    assert undisturbed.state == "done"
    assert (refused.state, refused.failure) == ("failed", "The file is empty.")
    assert "cut off" in cut_off.failure and "fault of its own" in unsent.failure
    assert len({os.getpid(), first.result, last.result}) == 3
