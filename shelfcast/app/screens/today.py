"""Today: the report's four answers."""

from shelfcast.app.routes import page
from shelfcast.app.visit import View, Visit


def today(visit: Visit) -> View:
    return View("today.html", {"results": visit.results})


ROUTES = [page("/", today)]
