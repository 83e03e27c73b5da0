import re
import time

import pytest
from typer.testing import CliRunner

from shelfcast.app import accounts
from shelfcast.app.roles import Role
from shelfcast.cli import app as command_line
from shelfcast.warehouse.home import Home
from tests.app.served import PASSWORD, Client, served
from tests.homes import shelfcast


@pytest.fixture
def guarded(tmp_path, cheap_passwords):
    with served(tmp_path, needs_sign_in=True) as app:
        yield app


def user(home, *arguments, password=PASSWORD):
    return CliRunner().invoke(command_line, ["user", *arguments, "--home", str(home)], input=f"{password}\n")


def test_an_account_is_added_changed_listed_and_removed(tmp_path):
    assert user(tmp_path, "add", "Zoë", "--role", "buyer").exit_code == 0
    assert "has an account already" in user(tmp_path, "add", "zoë", "--role", "admin").output
    assert user(tmp_path, "change", "zoë", "--role", "planner").exit_code == 0
    assert re.search(r"Zoë +planner", user(tmp_path, "list").output)
    assert PASSWORD.encode() not in (tmp_path / "app.sqlite").read_bytes()
    assert (tmp_path / "app.sqlite").stat().st_mode & 0o077 == 0
    assert user(tmp_path, "remove", "Zoë").exit_code == 0
    assert "There is no account 'Zoë'" in user(tmp_path, "remove", "Zoë").output


def test_a_short_password_is_refused(tmp_path):
    assert "at least 10 characters" in user(tmp_path, "add", "Ann", "--role", "admin", password="short").output
    assert accounts.users(Home(tmp_path)) == []


def test_the_app_does_not_start_on_another_address_without_accounts(tmp_path, monkeypatch):
    monkeypatch.setattr("shelfcast.app.server.listening", lambda *_: pytest.fail("It would have listened."))
    assert "shelfcast user add" in shelfcast(tmp_path, "app", "--host", "0.0.0.0", fails=True)


def test_two_apps_on_one_machine_keep_their_sign_ins_apart(guarded, tmp_path):
    ann = guarded.signed_in("Ann", "viewer")
    with served(tmp_path / "other", needs_sign_in=True) as other:
        ann.session.cookies.update(other.signed_in("Ann", "viewer").session.cookies)
    ann.post("/status")


def test_a_sign_in_leads_back_to_the_address_that_was_asked_for(guarded):
    accounts.add_user(guarded.site.home, "Ann", Role.VIEWER, PASSWORD)
    assert guarded.get("/plan", 303, line="Tea").headers["location"] == "/sign-in?next=%2Fplan%3Fline%3DTea"
    given = {"name": "ann", "password": PASSWORD}
    assert guarded.post("/sign-in", given | {"next": "/plan?line=Tea"})["go"] == "/plan?line=Tea"
    for elsewhere in ("//shop.example", "https://shop.example", "/\\shop.example", "/\t/shop.example"):
        assert guarded.post("/sign-in", given | {"next": elsewhere})["go"] == "/"


@pytest.mark.parametrize("ending", ["sign-out", "time", "removal", "new password"])
def test_a_sign_in_ends(guarded, monkeypatch, ending):
    ann, later = guarded.signed_in("Ann", "buyer"), time.time() + accounts.SIGN_IN_SECONDS + 1
    ann.post("/status")
    cookies = ann.session.cookies.copy()
    if ending == "sign-out":
        ann.post("/sign-out")
    elif ending == "time":
        monkeypatch.setattr(accounts, "time", type("Clock", (), {"time": staticmethod(lambda: later)}))
    elif ending == "removal":
        accounts.remove_user(guarded.site.home, "Ann")
    else:
        accounts.change_user(guarded.site.home, "Ann", None, "another long one")
    ann.session.cookies = cookies
    assert "sign-in has ended" in ann.post("/status", status=401)["error"]


def test_attempts_are_limited_for_a_name_and_for_an_address(guarded):
    for name in ("Ann", "Bo"):
        accounts.add_user(guarded.site.home, name, Role.ADMIN, PASSWORD)
    client = Client(guarded.url)
    errors = {client.post("/sign-in", {"name": "Ann", "password": "wrong"}, 400)["error"] for _ in range(5)}
    client.post("/sign-in", {"name": "Ann", "password": PASSWORD}, 429)
    client.post("/sign-in", {"name": "Bo", "password": PASSWORD})
    errors |= {client.post("/sign-in", {"name": f"No {n}", "password": ""}, 400)["error"] for n in range(25)}
    client.post("/sign-in", {"name": "Bo", "password": PASSWORD}, 429)
    assert len(errors) == 1  # it does not tell which names exist
