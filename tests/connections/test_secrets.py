import pytest
import sqlalchemy as sa

from shelfcast.connections import secrets
from shelfcast.connections.secrets import expanded, expanded_url, scrubbed
from shelfcast.pipeline.core.errors import ShelfcastError

PASSWORD = "p@ss%41/wörd:#? ${X}\\"


@pytest.fixture(autouse=True)
def no_secrets_yet(monkeypatch):
    monkeypatch.setattr(secrets, "_stand_ins", {})


def test_a_password_may_hold_any_character(monkeypatch):
    monkeypatch.setenv("PW", PASSWORD)
    monkeypatch.setenv("SERVER", "db:5433")
    url = sa.make_url(expanded_url("postgresql://planner:${PW}@${SERVER}/erp?sslpassword=${PW}", "here"))
    assert (url.password, url.host, url.port, url.query["sslpassword"]) == (PASSWORD, "db", 5433, PASSWORD)
    assert expanded("${PW}", "here") == PASSWORD


def test_every_spelling_of_a_value_is_scrubbed(monkeypatch):
    monkeypatch.setenv("PW", PASSWORD)
    url = expanded_url("postgresql://planner:${PW}@db/erp", "here")
    assert scrubbed(f"{url} {PASSWORD} {PASSWORD!r}") == "postgresql://planner:${PW}@db/erp ${PW} '${PW}'"


def test_a_variable_may_hold_the_whole_url(monkeypatch):
    monkeypatch.setenv("ERP", "mysql://planner:top%40secret@db/erp")
    assert expanded_url("${ERP}", "here") == "mysql://planner:top%40secret@db/erp"
    assert scrubbed("refused top@secret") == "refused ***"


def test_a_password_that_was_never_read_is_scrubbed_from_a_url():
    assert scrubbed("at mysql://u:a@b@db/erp or x://db?password=abc&a=1") == (
        "at mysql://u:***@db/erp or x://db?password=***&a=1"
    )


def test_a_short_value_leaves_other_words_whole(monkeypatch):
    monkeypatch.setenv("PW", "on")
    expanded("${PW}", "here")
    assert scrubbed("connection 'on'") == "connection '${PW}'"


@pytest.mark.parametrize(("text", "message"), [("${UNSET_NAME}", "variable UNSET_NAME"), ("${A-B}", "names no var")])
def test_a_missing_variable_is_named(text, message):
    with pytest.raises(ShelfcastError, match=f"sources.sales.url .*{message}"):
        expanded_url(f"postgresql://u:{text}@db/erp", "sources.sales.url")
