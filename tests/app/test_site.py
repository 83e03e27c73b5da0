"""The app over several publications, its own and others'."""

import gc
import shutil
import tarfile
import weakref

import pytest

from shelfcast.app.jobs import Job
from shelfcast.app.site import PUBLISHING
from tests.app.plan_shops import MARCH, planned
from tests.app.served import served
from tests.homes import shelfcast, until
from tests.warehouse.format_fixture import FOLDER

pytestmark = pytest.mark.slow


def set_mugs(app, quantity):
    edits = [{"kind": "adjustment", "line": "Cups", "item": "Mug", "period": MARCH, "set": quantity}]
    app.post("/plan/save", {"edits": edits, "reason": "Fair", "seen": app.post("/plan", {"edits": edits})["seen"]})


def test_a_commands_publication_frees_the_one_before_and_makes_good_a_failed_one(shops_copy):
    with served(shops_copy, publishes=False) as app:
        app.get("/orders")
        set_mugs(app, 500)
        before = weakref.ref(app.site.publications.latest)
        app.site.runs.jobs.append(Job(PUBLISHING, print, state="failed", failure="The work was cut off."))
        assert app.post("/status")["state"] == "failed"
        gc.collect()  # which makes it old, and so safe from the collections that Python starts often
        shelfcast(shops_copy, "run")
        until(lambda: before() is None, 30)
        assert app.post("/status")["state"] == "idle"
    assert planned(shops_copy, "item = 'Mug'")[0] == pytest.approx(500)
    assert list(shops_copy.glob(".reading_*")) == []


def test_the_results_of_an_earlier_release_are_brought_up_to_date(tmp_path):
    with tarfile.open(FOLDER / "format-3.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    shutil.copy(tmp_path / "warehouse.duckdb", tmp_path / "published.duckdb")
    with served(tmp_path) as app:
        for path in ("/start", "/data", "/data/loads", "/data/settings"):
            app.get(path)
        app.published()
        assert "Green" in app.get("/plan", by="item").text
