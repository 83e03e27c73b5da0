"""`shelfcast app`: the routes of all screens behind the guard, and the server that answers them."""

import gc
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.responses import FileResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from shelfcast.app import accounts
from shelfcast.app.guard import Guard, is_local
from shelfcast.app.routes import page
from shelfcast.app.screens import accuracy, alerts, data, item, orders, plan, signing_in, status, today
from shelfcast.app.site import Site
from shelfcast.app.visit import NotFound, View, Visit
from shelfcast.config import read_config
from shelfcast.connections.listening import address_of, listening
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.report.template import CHART_LIBRARY
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

USUAL_PORT = 8700
_SCREENS = (
    accuracy,
    alerts,
    data,
    item,
    orders,
    plan,
    signing_in,
    status,
    today,
)


class _Static(StaticFiles):
    def file_response(self, *arguments: Any, **options: Any) -> Response:
        """The browser keeps the file, and asks each time whether an upgrade has changed it."""
        response = super().file_response(*arguments, **options)
        response.headers["cache-control"] = "no-cache"
        return response


def create_app(site: Site) -> Starlette:
    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        site.start()
        try:
            yield
        finally:
            site.close()

    routes: list[BaseRoute] = [
        *(route for screen in _SCREENS for route in screen.ROUTES),
        Route("/chart.js", lambda _: FileResponse(str(CHART_LIBRARY), headers={"cache-control": "max-age=86400"})),
        Mount("/static", _Static(directory=Path(__file__).parent / "static")),
        page("/{path:path}", _unknown),
    ]
    app = Starlette(routes=routes, middleware=[Middleware(Guard, site.needs_sign_in)], lifespan=lifespan)
    app.state.site = site
    return app


def serve(home: Home, host: str, port: int | None, listener: Listener, *, sign_in: bool, browser: bool) -> None:
    """Returns when interrupted."""
    needs_sign_in = sign_in or not is_local(host)
    if needs_sign_in and not accounts.users(home):
        raise ShelfcastError(
            f"{'With --sign-in' if sign_in else f'Others can reach {host}, so there'} the app needs accounts, and "
            f"{home.path} has none. Add one: shelfcast user add NAME --role admin"
        )
    read_config(home)
    home.create()
    gc.set_threshold(50_000)  # a command hardly collects at all, but this process lives long
    with listening(host, port, USUAL_PORT) as door, suppress(KeyboardInterrupt):
        app = create_app(Site(home, needs_sign_in))
        address = address_of({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), door.getsockname()[1])
        listener.say(f"Shelfcast is at {address}\nIts home is {home.path}. Press Ctrl-C to stop.")
        if not is_local(host):
            listener.warn("Passwords cross the network as plain text, unless a proxy in front adds HTTPS.")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(app, log_level="warning", server_header=False, timeout_graceful_shutdown=5)
        uvicorn.Server(config).run([door])
    listener.say("Stopped.")


def _unknown(_: Visit) -> View:
    raise NotFound("There is no such page. Choose a screen from the menu.")
