"""The kinds of route. Each checks the sign-in and the role, runs its screen in a thread, and explains a failure."""

import hashlib
import json
import logging
import threading
from collections.abc import Awaitable, Callable
from typing import Any
from weakref import WeakValueDictionary

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from shelfcast.app import accounts, records
from shelfcast.app.rendering import render
from shelfcast.app.roles import SEE, Person, Right, Role
from shelfcast.app.site import Site
from shelfcast.app.visit import Done, NoResults, NotAllowed, NotFound, View, Visit, address
from shelfcast.app.wording import for_planners
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.running.failures import reason_of
from shelfcast.warehouse.journal import user_name

KEY_HEADER = "idempotency-key"
BODY_BYTES = 4 << 20
_FAULT = "Shelfcast met a fault of its own. What was saved before is safe. Try again; the server's log has more."
_log = logging.getLogger(__name__)


class NotSignedIn(ShelfcastError):
    pass


_STATUSES = {NotSignedIn: 401, NotAllowed: 403, NotFound: 404, Conflict: 409, accounts.TooManyAttempts: 429}


def page(path: str, screen: Callable[[Visit], View | Response], right: Right | None = SEE) -> Route:
    """A screen, or a download. It must change nothing, since a link on another site may open it."""

    async def respond(visit: Visit) -> Response:
        visit.given |= _parameters(visit.request.query_params) | visit.request.path_params
        return await run_in_threadpool(lambda: _rendered(visit, screen(visit)))

    return endpoint("GET", path, respond, right)


def question(path: str, answer: Callable[[Visit], dict[str, Any] | Response], right: Right | None = SEE) -> Route:
    """JSON in and out, for a request that changes no plan, order or file, such as a preview."""

    async def respond(visit: Visit) -> Response:
        visit.given |= await _body(visit.request) | visit.request.path_params
        reply = await run_in_threadpool(answer, visit)
        return reply if isinstance(reply, Response) else JSONResponse(reply)

    return endpoint("POST", path, respond, right)


def change(path: str, make: Callable[[Visit], Done], right: Right) -> Route:
    """A change, which is logged with its author. A request that repeats its key gets the first one's reply."""
    locks = WeakValueDictionary[str, threading.Lock]()
    finding_lock = threading.Lock()

    def make_once(visit: Visit) -> dict[str, Any]:
        if not (sent := visit.request.headers.get(KEY_HEADER)):
            raise ShelfcastError("The request has no key, so nothing was changed. Reload the page, and try again.")
        key = visit.key = hashlib.sha256(json.dumps([visit.person.name, path, sent]).encode()).hexdigest()[:32]
        with finding_lock:
            lock = locks.setdefault(key, threading.Lock())
        with lock:
            if reply := records.earlier_reply(visit.home, key):
                return reply
            done = make(visit)
            undo = done.undo and done.undo._asdict()
            reply = done.more | {"message": for_planners(done.message), "go": done.go, "undo": undo}
            records.log_change(visit.home, key, visit.person.name, reply)
            return reply

    return question(path, make_once, right)


def endpoint(method: str, path: str, respond: Callable[[Visit], Awaitable[Response]], right: Right | None) -> Route:
    """With no right, it needs no sign-in."""

    async def guarded(request: Request) -> Response:
        visit = None
        try:
            visit = await run_in_threadpool(_visit_of, request, right is not None)
            if right is not None:
                visit.require(right)
            return await respond(visit)
        except Exception as error:
            return await run_in_threadpool(_failure, request, visit, error)

    return Route(path, guarded, methods=[method])


def cookie_name(request: Request) -> str:
    """A browser shares cookies among a host's ports, so two apps there would otherwise sign each other's users out."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"shelfcast-{port}" if port.isascii() and port.isdigit() else "shelfcast"


def _visit_of(request: Request, must_be_known: bool) -> Visit:
    site: Site = request.app.state.site
    if not site.needs_sign_in:
        return Visit(request, site, Person(user_name(), Role.ADMIN), {})
    person = accounts.signed_in(site.home, request.cookies.get(cookie_name(request), ""))
    if person is None and must_be_known:
        raise NotSignedIn("Your sign-in has ended, so this was not done. Sign in again from the top bar.")
    return Visit(request, site, person or Person(None, Role.VIEWER), {})


def _rendered(visit: Visit, view: View | Response) -> Response:
    return view if isinstance(view, Response) else HTMLResponse(render(visit, view))


def _failure(request: Request, visit: Visit | None, error: Exception) -> Response:
    if (reason := reason_of(error)) is None:
        _log.error("%s failed.", request.url.path, exc_info=error)
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 400 if reason else 500)
    message = for_planners(reason or _FAULT)
    if request.method == "POST":
        return JSONResponse({"error": message}, status)
    if isinstance(error, NotSignedIn):
        here = request.url.path + f"?{request.url.query}" * bool(request.url.query)
        return RedirectResponse(address("/sign-in", next=here), 303)
    if isinstance(error, NoResults):
        return RedirectResponse("/start", 303)
    if visit is None:
        return Response(message, status, media_type="text/plain")
    return HTMLResponse(render(visit, View("failure.html", {"message": message, "status": status})), status)


def _parameters(query: QueryParams) -> dict[str, Any]:
    return {name: values if len(values := query.getlist(name)) > 1 else values[0] for name in query}


async def _body(request: Request) -> dict[str, Any]:
    """Only JSON is taken, which a form on another site cannot send."""
    content = bytearray()
    async for chunk in request.stream():
        if len(content := content + chunk) > BODY_BYTES:
            raise ShelfcastError("That is too much for one change. Save it in parts, or load it as a file.")
    try:
        is_json = request.headers.get("content-type", "").startswith("application/json")
        if is_json and isinstance(body := json.loads(content), dict):
            return body
    except (ValueError, RecursionError):
        pass
    raise ShelfcastError("The request cannot be read, so nothing was changed. Reload the page, and try again.")
