"""What every open page asks every few seconds: whether anything has changed, and what is being worked on."""

from typing import Any

from shelfcast.app.jobs import Job
from shelfcast.app.results import has_pending
from shelfcast.app.routes import question
from shelfcast.app.site import PUBLISHING
from shelfcast.app.visit import Visit
from shelfcast.app.wording import for_planners


def status(visit: Visit) -> dict[str, Any]:
    site = visit.site
    running, last = site.runs.open_jobs(), next(reversed(site.runs.jobs), None)
    if running:
        state = {"state": "busy", "text": running[0].title, "job": running[0].id}
    elif site.is_locked():
        state = {"state": "busy", "text": "A run is under way"}
    elif last and last.failure and not _is_made_good(visit, last):
        state = {"state": "failed", "text": f"Failed: {last.title}", "job": last.id}
    else:
        state = {"state": "idle", "text": ""}
    progress = {job.id: _progress(job) for job in (*running, *site.trials.open_jobs())}
    return state | {"stamp": visit.stamp, "progress": progress}


def _is_made_good(visit: Visit, job: Job) -> bool:
    """Whether a command or a nightly run has since published the decisions that this job could not."""
    return job.title == PUBLISHING and visit.latest is not None and not has_pending(visit.latest)


def _progress(job: Job) -> dict[str, Any]:
    return {"task": for_planners(job.task), "done": job.done, "count": job.count}


ROUTES = [question("/status", status)]
