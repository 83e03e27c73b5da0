"""Start: what a home without results shows."""

from starlette.responses import RedirectResponse, Response

from shelfcast.app.routes import page
from shelfcast.app.screens.data.overview import intake
from shelfcast.app.screens.data.runs import remedies
from shelfcast.app.screens.data.state import has_older_format, held_sales
from shelfcast.app.visit import View, Visit
from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY


def start(visit: Visit) -> View | Response:
    if visit.latest:
        return RedirectResponse("/", 303)
    site, held = visit.site, held_sales(visit)
    job = next(iter(site.runs.open_jobs()), None) or next(reversed(site.runs.jobs), None)
    context = {"held": held, "job": job, "remedies": job and remedies(visit, job), "is_locked": site.is_locked()}
    context["is_outdated"] = site.publications.is_outdated or has_older_format(visit.home)
    return View("start.html", context | intake(visit) | {"SHORTEST": SHORTEST_HISTORY})


ROUTES = [page("/start", start)]
