"""Keeps other web sites out. Any page that the user has open may send requests to 127.0.0.1."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'self'; object-src 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


def is_local(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class Guard:
    """Without sign-ins only local host names are served, since a foreign name can be pointed at 127.0.0.1.

    With sign-ins any name is, because the browser gives the cookie to no other.
    """

    def __init__(self, app: ASGIApp, needs_sign_in: bool) -> None:
        self._app, self._needs_sign_in = app, needs_sign_in

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "websocket":  # the app has none
            await send({"type": "websocket.close", "code": 1008})
        elif scope["type"] == "http" and (refusal := self._refusal(scope["method"], Headers(scope=scope))):
            await PlainTextResponse(refusal, 403)(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    def _refusal(self, method: str, headers: Headers) -> str | None:
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._needs_sign_in and not is_local(_name_in(host)):
            return "Shelfcast answers only to 127.0.0.1 and localhost. Under another name it needs accounts."
        is_foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"  # such as one in a mail
        if (origin is not None and origin.partition("://")[2] != host) or (is_foreign and not is_link):
            return "Shelfcast refuses requests from other sites. Open it by its own address."
        return None


def _name_in(host: str) -> str | None:
    try:
        return None if "@" in host else urlsplit(f"//{host}").hostname
    except ValueError:
        return None
