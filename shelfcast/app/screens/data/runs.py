"""Starting a run, a backfill or the demo, and following a job."""

import re
from dataclasses import replace

from starlette.responses import RedirectResponse, Response

from shelfcast.actions.action import Action
from shelfcast.actions.demo import Demo
from shelfcast.actions.forecasting import Backfill, Run
from shelfcast.actions.keeping import Withdraw
from shelfcast.app.jobs import Job, Perform
from shelfcast.app.roles import MANAGE, WORK, Right
from shelfcast.app.routes import change, page
from shelfcast.app.screens.data.kinds import FILE_KINDS
from shelfcast.app.screens.data.work import Update
from shelfcast.app.visit import Done, NotFound, View, Visit
from shelfcast.config import read_config
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.report.words import day_name

RUNNING = "Forecasting and planning"


def watching(job: Job) -> str:
    """The address that shows a job's progress, and then Today."""
    return f"/data/runs/{job.id}?then=today"


def queue(visit: Visit, title: str, action: Action) -> Job:
    """A job that is the same and has not begun serves both who asked for it."""
    work = Update(action)
    waiting = (job for job in visit.site.runs.open_jobs() if job.state == "queued" and job.work == work)
    return next(waiting, None) or visit.site.runs.add(Job(title, work, visit.person.name))


def start_run(visit: Visit) -> Done:
    accepted = visit.texts("accept")
    read_config(visit.home).require_sources(accepted)
    run = Run(pulls=visit.text("pulls") != "no", accepted=accepted, author=visit.person.name)
    job = queue(visit, RUNNING, run)
    return Done("Started a run.", f"/data/runs/{job.id}" if visit.latest else watching(job))


def start_backfill(visit: Visit) -> Done:
    first, last = visit.day("first_day"), visit.day("last_day")
    if first is None or last is None or first > last:
        raise ShelfcastError("A backfill needs a first day and a last day, and the first must not be the later one.")
    span = f"from {day_name(first)} to {day_name(last)}"
    job = queue(visit, f"Backfilling {span}", Backfill(first=first, last=last))
    return Done(f"Started a backfill {span}.", f"/data/runs/{job.id}")


def start_demo(visit: Visit) -> Done:
    return Done("Started the demo.", watching(queue(visit, "Making the demo", Demo())))


def runs(visit: Visit) -> View:
    return View("data_runs.html", {"jobs": visit.site.runs.jobs[::-1]})


def follow(visit: Visit) -> View | Response:
    job = _job(visit)
    if job.state == "done" and not job.result and visit.text("then") == "today":
        return RedirectResponse("/", 303)
    return View("data_run.html", {"job": job, "remedies": remedies(visit, job)})


def remedies(visit: Visit, job: Job) -> dict[str, object]:
    """What can be done about a job that failed."""
    folder = job.work.upload if isinstance(job.work, Update) else None
    accepted = re.findall(r"--accept ([a-z_-]+)", job.failure or "")
    return {
        "upload": folder and visit.site.uploads.find(folder.name),
        "may_repeat": visit.person.may(_right(job)) and not folder,
        "without_sources": "--no-pull" in (job.failure or ""),
        "accept": {name: FILE_KINDS[name].title for name in FILE_KINDS if {name, name.replace("_", "-")} & {*accepted}},
    }


def repeat(visit: Visit) -> Done:
    job = _job(visit)
    visit.require(_right(job))
    if job.state != "failed" or not isinstance(job.work, Update | Perform) or getattr(job.work, "upload", None):
        raise Conflict("This cannot be started again from here. Start a run from Data.")
    action = job.work.action
    again = queue(visit, job.title, replace(action, author=visit.person.name) if isinstance(action, Run) else action)
    return Done(f"Tried again: {job.title}.", f"/data/runs/{again.id}" if visit.latest else watching(again))


def _right(job: Job) -> Right:
    return MANAGE if isinstance(getattr(job.work, "action", None), Backfill | Withdraw) else WORK


def _job(visit: Visit) -> Job:
    if job := visit.site.runs.find(visit.text("job") or ""):
        return job
    raise NotFound("Shelfcast has been restarted since that run. Data shows whether the results are up to date.")


ROUTES = [
    page("/data/runs", runs),
    page("/data/runs/{job}", follow),
    change("/data/runs/{job}/again", repeat, WORK),
    change("/data/run", start_run, WORK),
    change("/data/backfill", start_backfill, MANAGE),
    change("/data/demo", start_demo, WORK),
]
