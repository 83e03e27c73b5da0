import re
import tomllib

import pytest

from shelfcast.config import Config, read_config
from shelfcast.config_file import keep_flags
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import Home
from tests.homes import NEXT, query, sales, saved, shelfcast, stored


def test_the_first_runs_flags_are_kept_and_later_ones_only_on_request(tmp_path):
    home, names = tmp_path / "home", {"item": "Thing", "quantity": "Gone"}
    mapped = ["--map", "item=Thing", "--map", "quantity=Gone"]
    shelfcast(
        home, "run", saved(sales().rename(names), tmp_path / "a.csv"), *mapped, "--horizon", 2, "--lead-time", "6w"
    )
    written = (home / "shelfcast.toml").read_text()
    assert tomllib.loads(written)["horizon"] == 2
    assert tomllib.loads(written)["stock"] == {"lead_time": "6w"}
    assert '# grain = "month"' in written

    shelfcast(home, "run", saved(sales(NEXT, NEXT).rename(names), tmp_path / "b.csv"), "--horizon", 1)
    assert query(home, "SELECT horizon FROM origins") == [(2,), (1,)]
    assert (home / "shelfcast.toml").read_text() == written
    assert "the settings changed: horizon from 1 to 2" in shelfcast(home, "status")

    assert "Nothing new" in shelfcast(home, "run", "--horizon", 1, "--save")
    assert (home / "shelfcast.toml").read_text() == written.replace("horizon = 2", "horizon = 1")


def test_a_first_run_keeps_what_the_user_wrote_and_no_risky_flag(tmp_path):
    home = Home(tmp_path)
    home.settings_file.write_text("# mine\nhorizon = 4\n[stock]\nlead_time = 2\n")
    keep_flags(home, {"horizon": 9, "grain": "week", "input": {"skip_bad_rows": True}}, "week", overwrite=False)
    assert home.settings_file.read_text().startswith("# mine\n")
    assert tomllib.loads(home.settings_file.read_text()) == {"horizon": 4, "grain": "week", "stock": {"lead_time": 2}}


def test_the_defaults_shown_in_a_new_file_are_the_real_ones(tmp_path):
    home = Home(tmp_path)
    keep_flags(home, {}, None, overwrite=False)
    listed = home.settings_file.read_text().split("# Settings for a single line")[0]
    home.settings_file.write_text(re.sub(r"(?m)^# (\w+ = .+)$", r"\1", listed))
    assert 'time = "02:00"' in home.settings_file.read_text().splitlines()
    assert read_config(home) == Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizen = 3", "Did you mean horizon"),
        ("lead_time = 3", r"under \[stock\]"),
        ("horizon = -1", "horizon"),
        ("grain = month", "double quotes"),
        ('models = "mean"', "square brackets"),
        ('[schedule]\ntimezone = "Mars"', "not a time zone"),
        ('[schedule]\ntime = "25:00"', "schedule.time"),
    ],
)
def test_a_slip_in_the_file_is_named(tmp_path, text, message):
    Home(tmp_path).settings_file.write_text(text)
    with pytest.raises(ShelfcastError, match=message):
        read_config(Home(tmp_path))


def test_item_terms_reach_the_stock_and_editing_them_makes_it_stale(home):
    terms = home / "terms.csv"
    terms.write_text("item,lead_time\nGreen,2\nSaucer,3\n")
    assert "Saucer" in shelfcast(home, "run", "--item-terms", terms, "--save")
    assert stored(home, "SELECT item FROM safety_stock WHERE lead_time = 2") == [("Green",)]
    assert "stale" not in shelfcast(home.rename(home.with_name("moved")), "status")
    (home.with_name("moved") / "terms.csv").write_text("item,lead_time\nGreen,3\n")
    assert "the item file" in shelfcast(home.with_name("moved"), "status")
