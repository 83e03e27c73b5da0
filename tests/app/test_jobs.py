import os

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


def dying(home, listener):
    os._exit(9)


def test_jobs_run_in_another_process_and_outlive_its_failures(tmp_path):
    queue = JobQueue(Home(tmp_path))
    first, refused, cut_off, last = (queue.add(Job("Trying", work)) for work in (counting, refusing, dying, counting))
    until(lambda: not queue.open_jobs())
    queue.close()
    assert (first.state, first.messages) == ("done", [("warning", "Mind the gap.")])
    assert (refused.state, refused.failure) == ("failed", "The file is empty.")
    assert "cut off" in cut_off.failure
    assert len({os.getpid(), first.result, last.result}) == 3
