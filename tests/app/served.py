"""The app on a free port of 127.0.0.1, and a client that behaves as the page's script does."""

import socket
import threading
import uuid
from contextlib import contextmanager

import requests
import uvicorn

from shelfcast.app import accounts
from shelfcast.app.roles import Role
from shelfcast.app.server import create_app
from shelfcast.app.site import Site
from shelfcast.warehouse import journal
from shelfcast.warehouse.home import Home
from tests.homes import until

PASSWORD = "a long enough one"


class Client:
    """One person's browser, without the scripts."""

    def __init__(self, url):
        self.url, self.session = url, requests.Session()
        self.session.trust_env = False

    def get(self, path, status=200, headers=None, **parameters):
        response = self.session.get(self.url + path, params=parameters, headers=headers, allow_redirects=False)
        assert response.status_code == status, response.text
        return response

    def post(self, path, body=None, status=200, key=None, headers=None):
        headers = {"idempotency-key": key or uuid.uuid4().hex} | (headers or {})
        response = self.session.post(self.url + path, json=body or {}, headers=headers)
        assert response.status_code == status, response.text
        return response.json()


class App(Client):
    def __init__(self, url, site):
        super().__init__(url)
        self.site, self.home = site, site.home.path

    def signed_in(self, name, role):
        """A new account's client. Use the fixture `cheap_passwords` with it."""
        accounts.add_user(self.site.home, name, Role(role), PASSWORD)
        client = Client(self.url)
        client.post("/sign-in", {"name": name, "password": PASSWORD})
        return client

    def published(self):
        """Waits until every decision is published and every job has ended, and expects none to have failed."""

        def is_settled():
            assert not self.site.runs.jobs or not self.site.runs.jobs[-1].failure, self.site.runs.jobs[-1].failure
            results = self.site.publications.latest
            return not self.site.runs.open_jobs() and results and not journal.waiting(self.site.home, results.store())

        until(is_settled)


@contextmanager
def served(home, needs_sign_in=False, publishes=True):
    """With `publishes` off, decisions stay in the journal, as they do during a long run."""
    site = Site(Home(home), needs_sign_in)
    if not publishes:
        site.publish = lambda author=None: None
    server = uvicorn.Server(uvicorn.Config(create_app(site), log_level="warning", timeout_graceful_shutdown=1))
    with socket.create_server(("127.0.0.1", 0)) as door:
        thread = threading.Thread(target=server.run, args=([door],), daemon=True)
        thread.start()
        try:
            yield App(f"http://127.0.0.1:{door.getsockname()[1]}", site)
        finally:
            server.should_exit = True
            thread.join()
