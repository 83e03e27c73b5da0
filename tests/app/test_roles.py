"""Who may use each route. A new route fails here until it has its line."""

import re

import pytest
from starlette.routing import Route, compile_path

from shelfcast.app.server import create_app
from tests.app.crawling import crawled
from tests.app.served import served

ROLES = ("viewer", "planner", "buyer", "admin")
ALLOWED = {
    "stranger viewer planner buyer admin": "GET /sign-in, POST /sign-in, POST /sign-out, GET /chart.js",
    "viewer planner buyer admin": """
        GET /, GET /report, GET /alerts, GET /alerts/dismissed, GET /item, GET /{path:path}, POST /status,
        GET /plan, GET /plan/changes, GET /plan/workbook, POST /plan, POST /plan/names,
        GET /orders, GET /orders/transfers, GET /orders/approved,
        GET /accuracy, GET /accuracy/adjustments, GET /accuracy/verdicts,
        GET /start, GET /data, GET /data/loads, GET /data/changes, GET /data/settings, GET /data/examples/{kind},
        GET /data/runs, GET /data/runs/{job}
    """,
    "planner buyer admin": """
        POST /alerts/dismiss, POST /alerts/restore, POST /data/run, POST /data/runs/{job}/again, POST /data/demo,
        GET /data/uploads/{upload}, POST /data/uploads/{upload}/files, POST /data/uploads/{upload}/load,
        POST /data/uploads/{upload}/answer, POST /data/uploads/{upload}/correct, POST /data/uploads/{upload}/kind,
        POST /data/uploads/{upload}/remove, POST /data/uploads/{upload}/discard, POST /data/uploads/{upload}/again,
        POST /data/uploads/{upload}/counted-on,
        POST /data/set-aside/open, POST /data/set-aside/clear
    """,
    "planner admin": """
        POST /plan/save, POST /plan/undo, POST /plan/drivers, POST /plan/found, POST /plan/orders,
        POST /alerts/plan/{remedy}, POST /alerts/undo
    """,
    "buyer admin": """
        POST /orders/review, POST /orders/as-proposed, POST /orders/top-up, POST /orders/top-up/prepare,
        POST /orders/save, POST /orders/approve, POST /orders/receive, POST /orders/cancel, GET /orders/download,
        POST /alerts/order, POST /alerts/receive, POST /alerts/cancel
    """,
    "admin": "POST /data/settings, POST /data/withdraw, POST /data/backfill",
}
WHO = {route.strip(): set(roles.split()) for roles, routes in ALLOWED.items() for route in routes.split(",")}


def is_let_in(client, method, path):
    cookies = client.session.cookies.copy()
    response = client.session.request(
        method, client.url + re.sub(r"\{.*?\}", "x", path), json={}, allow_redirects=False
    )
    client.session.cookies = cookies
    assert response.status_code < 500, path
    return response.status_code not in (401, 403) and "/sign-in" not in response.headers.get("location", "")


def test_each_route_lets_in_its_roles_and_no_other(tmp_path, cheap_passwords):
    with served(tmp_path, needs_sign_in=True) as app:
        routes = [route for route in create_app(app.site).routes if isinstance(route, Route)]
        routes.sort(key=lambda route: route.path == "/sign-out")
        clients = {"stranger": app} | {role: app.signed_in(role, role) for role in ROLES}
        found = {
            f"{method} {route.path}": {
                role for role, client in clients.items() if is_let_in(client, method, route.path)
            }
            for route in routes
            for method in route.methods - {"HEAD"}
        }
    assert found == WHO


@pytest.mark.slow
@pytest.mark.parametrize("role", ROLES[:-1])
def test_a_role_is_offered_no_link_or_form_that_it_may_not_use(shops_copy, cheap_passwords, role):
    allowed = [compile_path(name[5:])[0] for name, roles in WHO.items() if name.startswith("POST") and role in roles]
    with served(shops_copy, needs_sign_in=True, publishes=False) as app:
        pages = crawled(app.signed_in("Ann", role))
    actions = {action for page in pages.values() for action in page.actions}
    assert [action for action in actions if not any(each.match(action) for each in allowed)] == []
    assert len(pages) > 20 and ("/alerts/dismiss" in actions) == (role != "viewer")
