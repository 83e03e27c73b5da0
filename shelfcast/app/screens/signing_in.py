"""Signing in and out."""

import re

from starlette.responses import JSONResponse, RedirectResponse, Response

from shelfcast.app import accounts
from shelfcast.app.routes import cookie_name, page, question
from shelfcast.app.visit import View, Visit


def form(visit: Visit) -> View | Response:
    if not visit.site.needs_sign_in or visit.person.name:
        return RedirectResponse(_next(visit), 303)
    return View("sign_in.html", {"next": _next(visit)})


def sign_in(visit: Visit) -> Response:
    request, password = visit.request, str(visit.given.get("password", ""))
    token = accounts.sign_in(
        visit.home, visit.text("name") or "", password, request.client.host if request.client else ""
    )
    response = JSONResponse({"go": _next(visit)})
    is_secure = request.headers.get("origin", "").startswith("https:")  # the scheme that the browser sees
    response.set_cookie(
        cookie_name(request), token, accounts.SIGN_IN_SECONDS, httponly=True, samesite="lax", secure=is_secure
    )
    return response


def sign_out(visit: Visit) -> Response:
    accounts.sign_out(visit.home, visit.request.cookies.get(cookie_name(visit.request), ""))
    response = JSONResponse({"go": "/sign-in"})
    response.delete_cookie(cookie_name(visit.request))
    return response


def _next(visit: Visit) -> str:
    """Only an address in the app, so that no link can send someone elsewhere once they have signed in."""
    wanted = visit.text("next") or "/"
    return wanted if re.fullmatch(r"/(?![/\\])[!-~]*", wanted) else "/"


ROUTES = [page("/sign-in", form, None), question("/sign-in", sign_in, None), question("/sign-out", sign_out, None)]
