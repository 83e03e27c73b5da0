"""Start and Data, from a file to its results."""

import re
import sqlite3
import tarfile
import tomllib

import duckdb
import polars as pl
import pytest

from shelfcast.actions.forecasting import Backfill
from shelfcast.app.screens.data.work import Update
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.app.served import served
from tests.app.uploading import ended, send, tried
from tests.homes import MONTHS, NEXT, ORIGIN, new_home, query, sales, saved, shelfcast, stored, until
from tests.warehouse.format_fixture import FOLDER

expect = pytest.importorskip("playwright.sync_api").expect


def test_real_sales_replace_the_demo_and_record_who_loaded_them(demo_copy, cheap_passwords):
    shelfcast(demo_copy, "orders", "approve", "--all", "--later")  # it must neither hinder real sales nor reach them
    with served(demo_copy, needs_sign_in=True, publishes=False) as app:
        ann, bob = app.signed_in("Ann", "planner"), app.signed_in("Bob", "buyer")
        assert "This is the demo" in ann.get("/data").text
        address = send(ann, "ours.csv", sales().write_csv())
        stale, _ = tried(app, address, ann)
        send(bob, "stock.csv", "item,on_hand\nGreen,5\n", address.split("/")[-1])
        assert "changed since you looked" in ann.post(f"{address}/load", {"trial": stale.id}, 409)["error"]

        trial, page = tried(app, address, ann)
        assert "These sales replace the demo" in page and query(demo_copy, "SELECT generated FROM sales_calendar")[0][0]
        first, again = (ann.post(f"{address}/load", {"trial": trial.id}, key="same") for _ in range(2))
        assert first == again and len(app.site.runs.jobs) == 1
        assert "Ann is already loading" in bob.post(f"{address}/discard", {}, 409)["error"]
        assert ended(app).failure is None
        assert ann.get(first["go"], 303).headers["location"] == "/"
        assert "This is the demo" not in ann.get("/data").text
        assert app.site.publications.latest.source.calendar.last == ORIGIN
    who = "SELECT file, author FROM loads UNION ALL SELECT file, author FROM planner_loads ORDER BY 1"
    assert query(demo_copy, who) == [("ours.csv", "Ann"), ("stock.csv", "Ann")]
    assert query(demo_copy, "FROM purchase_orders") == []


@pytest.mark.slow
def test_start_says_what_to_do_with_sales_that_have_no_forecast(tmp_path):
    home = new_home(tmp_path / "home")
    one_month = sales(last=MONTHS[0]).with_columns(date=pl.lit("2022-01"))
    with served(home) as app:
        assert app.get("/", 303).headers["location"] == "/start" and "Try the demo" in app.get("/start").text
        app.post("/data/run")
        failed = ended(app)
        assert (
            "No sales are loaded" in app.get("/start").text and "Try again" in app.get(f"/data/runs/{failed.id}").text
        )
        app.post(f"/data/runs/{failed.id}/again")
        assert ended(app).id != failed.id
        app.site.runs.jobs.clear()

        shelfcast(home, "ingest", saved(one_month, tmp_path / "short.csv"))
        assert "too short to forecast" in app.get("/start").text
        shelfcast(home, "ingest", saved(sales(), tmp_path / "long.csv"))
        page = app.get("/start").text
        assert "not forecast yet" in page and "Try the demo" not in page

        with holding(app.site.home.lock, Listener(), write=True):  # nothing is published that could be read instead
            assert "started elsewhere" in app.get("/start").text and "started elsewhere" in app.get("/data").text
            assert app.get("/data/loads") and app.get("/data/changes") and app.get("/data/settings")


@pytest.mark.slow
def test_the_rows_that_a_load_skipped_are_listed(tmp_path):
    (path := tmp_path / "a.csv").write_text(sales().write_csv() + "2023-02-01,Tea,<b>White,many\n")
    shelfcast(home := new_home(tmp_path / "home"), "ingest", path, "--skip-bad-rows")
    with served(home) as app:
        page = app.get("/data/loads", q="a.csv").text
        assert "Row 58 was skipped" in page and "&lt;b&gt;White" in page
        assert "No load matches" in app.get("/data/loads", kind="stock").text


def test_what_is_stale_is_told_in_a_planners_words(still_app):
    app = still_app
    seen = app.get("/data/settings").text.split('name="seen" value="')[1].split('"')[0]
    app.post("/data/settings", {"seen": seen, "service_level": "99"})
    assert tomllib.loads((app.home / "shelfcast.toml").read_text())["stock"] == {"service_level": 0.99}
    app.get("/data")
    until(lambda: not app.site.trials.open_jobs())
    page = app.get("/data").text
    assert "The settings changed: service level from the default to 0.99." in page and "Bring up to date" in page


def test_a_grouping_that_no_file_has_is_not_saved(still_app):
    seen = still_app.get("/data/settings").text.split('name="seen" value="')[1].split('"')[0]
    assert "column 'suplier'" in still_app.post("/data/settings", {"seen": seen, "groups": "suplier"}, 400)["error"]
    assert "to supplier" in still_app.post("/data/settings", {"seen": seen, "groups": "supplier"})["message"]


def test_files_and_decisions_are_listed_apart(demo_copy):
    shelfcast(demo_copy, "orders", "set", "--item", "Brush set", "--quantity", 24)
    with served(demo_copy, publishes=False) as app:
        files, decisions = (app.get("/data/loads", show=show).text for show in (None, "decisions"))
    assert "stock.csv" in files and "Brush set" not in files
    assert "The quantity of &#39;Brush set" in decisions and "stock.csv" not in decisions


@pytest.mark.slow
def test_after_an_implausible_pull_a_person_runs_on_what_is_loaded_or_accepts_it(tmp_path):
    home, erp = new_home(tmp_path / "home"), sqlite3.connect(tmp_path / "erp.db", isolation_level=None)
    erp.execute("CREATE TABLE sold (date TEXT, line TEXT, item TEXT, quantity REAL)")
    erp.executemany("INSERT INTO sold VALUES (?, ?, ?, ?)", sales().cast({"date": pl.String}).rows())
    with (home / "shelfcast.toml").open("a") as settings:
        settings.write(f'\n[sources.sales]\nurl = "sqlite:///{tmp_path}/erp.db"\nquery = "SELECT * FROM sold"\n')
    shelfcast(home, "run")
    erp.execute("INSERT INTO sold SELECT * FROM sold")
    erp.close()
    with served(home) as app:
        app.post("/data/run")
        page = app.get(f"/data/runs/{ended(app).id}").text
        assert "administrator" not in page
        for label, times in (("Run on what is loaded", 1), ("Accept the sales as fetched", 2)):
            name, value = re.search(rf'name="(\w+)" value="(\w+)"><button[^>]*>{label}', page).groups()
            app.post("/data/run", {name: value})
            assert ended(app).failure is None
            assert query(home, "SELECT sum(quantity) FROM item_sales") == [(times * sales()["quantity"].sum(),)]


def test_each_role_may_do_only_its_own(demo_copy, cheap_passwords, monkeypatch):
    with served(demo_copy, needs_sign_in=True, publishes=False) as app:
        monkeypatch.setattr(app.site.runs, "add", lambda job: app.site.runs.jobs.append(job) or job)
        viewer, planner, admin = (app.signed_in(role, role) for role in ("viewer", "planner", "admin"))
        send(viewer, "stock.csv", "item,on_hand\n", status=403)
        address = send(planner, "a.csv", "item,quantity,approve\nBrush set,5,yes\n", kind="purchase_orders")
        viewer.get(address, 403)
        planner.post(f"{address}/load", {}, 403)
        for path in ("/data/run", "/data/demo", "/data/set-aside/clear", f"{address}/discard"):
            viewer.post(path, {}, 403)
        for path in ("/data/backfill", "/data/withdraw", "/data/settings"):
            planner.post(path, {}, 403)
        assert "Withdraw" not in planner.get("/data/loads", kind="stock").text and app.site.runs.jobs == []

        admin.post("/data/backfill", {"first_day": str(NEXT), "last_day": str(ORIGIN)}, 400)
        for _ in range(2):
            admin.post("/data/backfill", {"first_day": str(ORIGIN), "last_day": str(NEXT)})
        [job] = app.site.runs.jobs
        assert job.work == Update(Backfill(first=ORIGIN, last=NEXT)) and job.author == "admin"
        job.state, job.failure = "failed", "No."
        planner.post(f"/data/runs/{job.id}/again", {}, 403)

        [(number,)] = stored(demo_copy, "SELECT load FROM planner_loads WHERE kind = 'stock'")
        admin.post("/data/withdraw", {"load": number, "file": "another.csv"}, 404)
        admin.post("/data/withdraw", {"load": number, "file": "stock.csv"})
        admin.post("/data/withdraw", {"load": number, "file": "stock.csv"}, 409)


@pytest.mark.slow
def test_start_offers_a_run_on_a_restored_backup_of_an_earlier_release(tmp_path):
    with tarfile.open(FOLDER / "format-3.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (tmp_path / "published.duckdb").unlink(missing_ok=True)
    with served(tmp_path, publishes=False) as app:
        page = app.get("/start").text
    assert "from an earlier release" in page and "Start a run" in page and "Try the demo" not in page


def test_the_log_shows_a_decision_that_was_refused(still_app):
    with duckdb.connect(still_app.home / "warehouse.duckdb") as connection:
        connection.execute(
            "INSERT INTO stored.decisions VALUES ('1', '2026-01-05', '<i>Bo', 'adjustments', '{}', 'refused', 'Gone.')"
        )
    page = still_app.get("/data/changes", page=99).text
    assert "A change to the adjustments did not take effect: Gone." in page and "&lt;i&gt;Bo" in page


def as_exported(rows):
    """Its dates fit either order, and nothing says what `Zone` is."""
    day = pl.col("date").dt.strftime("%d/%m/%Y")
    return rows.select(day.alias("Date"), Zone="line", Item="item", Quantity="quantity")


def click(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def test_two_cycles_and_a_withdrawal_without_a_terminal(tmp_path, visit):
    home, first = new_home(tmp_path / "home"), sales(last=MONTHS[11])
    with served(home) as app:
        page = visit(app)
        page.set_input_files("#files", saved(as_exported(first), tmp_path / "export <b>.csv"))
        expect(page.get_by_role("button", name="Load and run")).to_be_disabled()
        expect(page.locator(".question")).to_contain_text("the day or the month first")
        assert "--" not in page.inner_text("main")
        click(page, "Date order: Day first")
        expect(page.locator(".figures")).to_contain_text(f"{first['quantity'].sum():,.0f}")

        page.reload()
        page.get_by_text("Change how it is read").click()
        page.get_by_label("Column for line").select_option(label="Zone")
        click(page, "Load and run")
        expect(page.locator(".refusal")).to_contain_text("First choose")
        click(page, "Read it this way")
        expect(page.locator(".mapping")).to_contain_text("Zone → Line")
        assert not (home / "warehouse.duckdb").exists()
        click(page, "Load and run")
        page.wait_for_url(f"{app.url}/", timeout=300_000)
        assert query(home, "SELECT line, sum(quantity) FROM item_sales GROUP BY 1 ORDER BY 1") == (
            first.group_by("line").agg(pl.sum("quantity")).sort("line").rows()
        )

        page.goto("/data")
        expect(page.locator("#state")).to_contain_text("Up to date")
        count = pl.DataFrame({"item": ["Green", "Mug"], "on_hand": [5, 7]})
        later = saved(as_exported(sales(MONTHS[12], ORIGIN)), tmp_path / "later.csv")
        page.set_input_files("#files", [later, saved(count, tmp_path / "count.csv")])
        expect(page.locator("#part-stock")).to_contain_text("on_hand → On hand")
        page.get_by_label("Counted on").fill("2023-03-09")
        click(page, "Use this day")
        expect(page.locator("#part-stock")).to_contain_text("9 Mar 2023")
        expect(page.locator(".effect")).to_contain_text("14 months")  # the earlier answers still hold
        expect(page.locator("#part-sales")).to_contain_text("As for earlier files Date order: Day first")
        click(page, "Load and run")
        page.wait_for_url(f"{app.url}/")
        assert query(home, "SELECT max(origin) FROM origins") == [(ORIGIN,)]
        assert query(home, "SELECT file FROM loads ORDER BY load") == [("export <b>.csv",), ("later.csv",)]
        assert query(home, "SELECT sum(on_hand), max(date)::TEXT FROM raw_stock") == [(12, "2023-03-09")]
        assert list((home / "uploads").iterdir()) == []

        page.goto("/data/loads")
        click(page, "Withdraw load 2")
        click(page, "Withdraw")
        expect(page.get_by_role("link", name="Open Today")).to_be_visible()
        assert query(home, "SELECT max(period) FROM item_sales") == [(MONTHS[11],)]
        assert app.site.publications.latest.source.calendar.last == MONTHS[11]
        page.goto("/data/changes")
        expect(page.locator("tbody tr").first).to_contain_text("withdrawing load 2, later.csv")
