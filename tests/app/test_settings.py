import re
import tomllib

import pytest

from tests.app.served import served

SETTINGS = """# agreed with finance
horizon = 6

[stock]
lead_time = "10d"  # by sea

[sources.sales]
url = "postgresql://planner:hunter2@127.0.0.1/erp"
query = "SELECT 1"
"""


@pytest.fixture
def app(tmp_path):
    (tmp_path / "shelfcast.toml").write_text(SETTINGS)
    with served(tmp_path) as app:
        yield app


def form(app):
    return dict(re.findall(r'<input [^>]*?name="(\w+)"[^>]*? value="([^"]*)"', app.get("/data/settings").text))


def test_only_what_was_changed_is_written_and_comments_stay(app):
    typed = {"horizon": "", "service_level": "97.5%", "holding_rate": "20", "holidays": "de, us-ca", "time": "03:30"}
    reply = app.post("/data/settings", form(app) | typed | {"unmet": "waits", "budget": "5000", "groups": "brand"})
    text = (app.home / "shelfcast.toml").read_text()
    assert "# agreed with finance" in text and '"10d"  # by sea' in text
    assert tomllib.loads(text) == {
        "holidays": ["DE", "US-CA"],
        "groups": ["brand"],
        "stock": {"lead_time": "10d", "service_level": 0.975, "unmet": "waits", "budget": 5000},
        "costs": {"holding_rate": 0.2},
        "schedule": {"time": "03:30"},
        "sources": tomllib.loads(SETTINGS)["sources"],
    }
    assert "Horizon from 6 to the default" in reply["message"]
    assert app.post("/data/settings", form(app))["message"] == "No setting was changed."


@pytest.mark.parametrize(
    ("name", "text", "label"),
    [
        ("horizon", "0", "Horizon"),
        ("budget", "5,000", "Budget"),
        ("service_level", "100", "Service level"),
        ("holding_rate", "0.25", "Holding rate"),
        ("holidays", "Atlantis", "Holidays"),
        ("timezone", "Mars", "Time zone"),
    ],
)
def test_one_bad_value_is_named_and_nothing_is_written(app, name, text, label):
    error = app.post("/data/settings", form(app) | {"budget": "10", name: text}, 400)["error"]
    assert error.startswith(f"{label}: ") and (app.home / "shelfcast.toml").read_text() == SETTINGS


def test_the_second_of_two_people_is_told_of_the_first(app):
    shown = form(app)
    app.post("/data/settings", shown | {"horizon": "9"})
    assert "Horizon from 6 to 9" in app.post("/data/settings", shown | {"budget": "10"}, 409)["error"]
    assert form(app)["horizon"] == "9" and form(app)["budget"] == ""


def test_no_view_shows_a_secret(app):
    assert not any("hunter2" in app.get(path).text for path in ("/start", "/data", "/data/settings"))
