import socket
from urllib.parse import urlsplit

import pytest

from shelfcast.app.guard import is_local
from tests.app.served import served


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    with served(tmp_path_factory.mktemp("home")) as app:
        yield app


@pytest.mark.parametrize("host", ["shop.example", "127.0.0.1.shop.example", "shop.example@127.0.0.1", "[", "0.0.0.0"])
def test_a_foreign_host_name_is_refused(empty, host):
    assert "127.0.0.1 and localhost" in empty.get("/static/app.js", 403, {"host": host}).text


@pytest.mark.parametrize("host", ["localhost:8700", "127.0.0.1", "[::1]:8700"])
def test_a_local_host_name_is_served(empty, host):
    assert (
        "frame-ancestors 'none'" in empty.get("/static/app.js", 200, {"host": host}).headers["content-security-policy"]
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "https://shop.example"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:1"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "document"},
    ],
)
def test_a_request_from_another_site_is_refused(empty, headers):
    assert empty.session.post(f"{empty.url}/status", json={}, headers=headers).status_code == 403


def test_the_apps_own_page_may_ask(empty):
    assert empty.post("/status", headers={"origin": empty.url, "sec-fetch-site": "same-origin"})["state"] == "idle"


def test_another_site_may_link_to_a_screen_but_not_embed_it(empty):
    empty.get("/", 303, {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"})
    empty.get("/", 403, {"sec-fetch-site": "cross-site", "sec-fetch-dest": "iframe"})


def test_what_a_plain_form_sends_is_refused(empty):
    response = empty.session.post(f"{empty.url}/status", data="{}", headers={"content-type": "text/plain"})
    assert response.status_code == 400


def test_a_web_socket_is_refused(empty):
    address = urlsplit(empty.url)
    with socket.create_connection((address.hostname, address.port)) as connection:
        connection.sendall(
            f"GET /status HTTP/1.1\r\nHost: {address.netloc}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            "Sec-WebSocket-Key: c2hlbGZjYXN0IHNvY2tldA==\r\nSec-WebSocket-Version: 13\r\n\r\n".encode()
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 403")


def test_only_loopback_addresses_are_local():
    assert [host for host in ("127.0.0.1", "::1", "localhost", "0.0.0.0", "::", "", "10.0.0.5") if is_local(host)] == [
        "127.0.0.1",
        "::1",
        "localhost",
    ]
