"""`shelfcast ui` with its real daemon, and a real browser."""

import re
import shutil
import signal
import socket
from contextlib import contextmanager, suppress

import dagster as dg
import psutil
import pytest

from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.homes import MONTHS, NEXT, ORIGIN, finished, query, results, sales, saved, shelfcast, start, until

pytestmark = pytest.mark.slow


@contextmanager
def serving(home, stop):
    """Gives the address. Checks that the service listens on 127.0.0.1 alone, and leaves no process behind."""
    service = start(home, "ui", "--port", 0)
    try:
        addresses = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in service.stdout)
        yield next(filter(None, addresses))[0]
        family = psutil.Process(service.pid).children(recursive=True)
        assert {address for process in family for address in listening(process)} == {"127.0.0.1"}
    finally:
        service.send_signal(stop)
    finished(service, -stop if stop == signal.SIGKILL else 0)
    until(lambda: not any(map(is_alive, family)), 60)


def listening(process):
    with suppress(psutil.NoSuchProcess):
        return [each.laddr.ip for each in process.net_connections() if each.status == psutil.CONN_LISTEN]
    return []


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def messages(instance):
    return [entry.user_message for run in instance.get_runs() for entry in instance.all_logs(run.run_id)]


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    browsers = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    path = next(browsers, None) or pytest.skip("no Chromium or Chrome is on the PATH")
    outside = []
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=path) as browser:
        page = browser.new_page(viewport={"width": 1500, "height": 1000})
        page.set_default_timeout(120_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda to: (outside.append(to.request.url), to.abort()))
        yield page
    assert outside == []


def test_files_dropped_in_an_empty_home_become_published_forecasts(empty_home, first_run, undisturbed):
    home = empty_home.rename(empty_home.with_name("boîte à thé"))
    with serving(home, signal.SIGKILL), dg.DagsterInstance.from_config(str(home / "dagster")) as instance:

        def nights():
            return instance.get_runs_count(dg.RunsFilter(job_name="nightly", statuses=[dg.DagsterRunStatus.SUCCESS]))

        assert "already running" in shelfcast(home, "ui", "--port", 0, fails=True)
        saved(sales(), home / "first.csv").rename(home / "inbox" / "first.csv")
        until(lambda: nights() == 1)
        assert results(home, ORIGIN) == results(first_run[0], ORIGIN)
        saved(sales(NEXT, NEXT), home / "next.csv").rename(home / "inbox" / "next.csv")
        until(lambda: nights() == 2)
        assert results(home, NEXT) == undisturbed
        assert instance.get_dynamic_partitions("origin")[-1] == str(NEXT)


def test_a_backfill_launched_in_the_browser_queues_beside_a_command_and_finishes(home, page, next_month, undisturbed):
    with serving(home, signal.SIGTERM) as address, dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        page.goto(f"{address}/assets/forecast")
        page.get_by_text("Row count").wait_for()
        page.get_by_text("The expected sales").wait_for()
        page.goto(f"{address}/assets/report")
        link = page.get_by_role("link", name=f"/reports/{ORIGIN}.html").first.get_attribute("href")
        assert page.request.get(address + link).body() == (home / "reports" / f"{ORIGIN}.html").read_bytes()

        page.goto(f"{address}/locations/shelfcast/jobs/forecast_origin")
        page.get_by_text("Materialize all").click()
        page.get_by_text("Select a partition").click()
        for month in MONTHS[1:3]:
            page.get_by_text(str(month), exact=True).first.click()
        page.get_by_text("Launch runs to materialize").click()
        with holding(home / ".lock", Listener(), write=True):
            page.get_by_role("button", name=re.compile("Launch.*backfill")).click()
            command = start(home, "run", next_month)
            until(lambda: any("Waiting" in message for message in messages(instance)))
        assert "Waiting" in finished(command)

        [backfill] = instance.get_backfills()
        until(lambda: instance.get_backfill(backfill.backfill_id).status.name.startswith("COMPLETED"))
        page.goto(f"{address}/runs/b/{backfill.backfill_id}")
        page.get_by_text("100% completed").wait_for()
        assert instance.get_backfill(backfill.backfill_id).status.name == "COMPLETED_SUCCESS"
    assert query(home, "SELECT origin FROM origins") == [(month,) for month in (*MONTHS[1:3], ORIGIN, NEXT)]
    assert results(home, NEXT) == undisturbed


def test_a_port_in_use_gets_a_message(empty_home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in shelfcast(empty_home, "ui", "--port", taken.getsockname()[1], fails=True)
