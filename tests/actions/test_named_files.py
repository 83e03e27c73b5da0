"""Files that lie under another name than their user's, as uploads do."""

from shelfcast.actions.action import perform
from shelfcast.actions.forecasting import Ingest
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import reading
from tests.homes import NEXT, new_home, sales, saved, shelfcast


def seen_after(tmp_path, kind, *versions):
    """What the plan is given, once each version of one file has been loaded from a path of its own."""
    home = Home(new_home(tmp_path / "home"))
    shelfcast(home.path, "ingest", saved(sales(), tmp_path / "sales.csv"))
    for number, text in enumerate(versions):
        (path := tmp_path / f"upload{number}").write_text(text)
        perform(home, Ingest(planner_files={kind: [path]}, file_names={path: "ours.csv"}, author="Ann"), Listener())
    with reading(home, Listener()) as store:
        assert set(store.rows("SELECT file, author FROM planner_loads")) == {("ours.csv", "Ann")}
        inputs = Session(home, store, Listener()).inputs
        return inputs.given.source(kind, inputs.calendar)


def test_a_mended_adjustment_takes_the_place_of_the_first(tmp_path):
    versions = (f"item,period,add,reason\nGreen,{NEXT:%Y-%m},{units},fair\n" for units in (500, 50))
    seen = seen_after(tmp_path, "adjustments", *versions)
    assert seen.filter(seen["ended"].is_null())["add"].to_list() == [50]


def test_a_promotion_that_was_deleted_from_the_file_goes(tmp_path):
    versions = (f"item,period,promotion\n{item},{NEXT:%Y-%m},leaflet\n" for item in ("Green", "Mug"))
    assert seen_after(tmp_path, "drivers", *versions)["item"].to_list() == ["Mug"]
