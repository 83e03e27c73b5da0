"""Which runs send a notice, and what it says."""

import socket
import subprocess
import sys

import dagster as dg
import pytest

from shelfcast import definitions
from shelfcast.actions.forecasting import Run
from shelfcast.notices import digest
from tests.homes import add_settings, query, sales, saved, shelfcast


@pytest.fixture
def mails(home, mailbox):
    add_settings(home, f'[notify]\nurls = ["{mailbox.url}"]')
    return mailbox.messages


def test_a_digest_has_the_orders_and_tells_of_each_alert_once(home, mails):
    (home / "inbox/stock/stock.csv").write_text("item,on_hand\nGreen,0\nBlack,9000\nMug,150\n007,150\n")
    (home / "inbox/items/items.csv").write_text("item,supplier,unit_cost\nGreen,Thé & <Co>,2.5\nBlack,Other,1\n")
    shelfcast(home, "run")
    [(units, day)] = query(home, "SELECT quantity, order_date FROM orders WHERE item = 'Green'")
    [(orders,)], alerts = query(home, "SELECT count(*) FROM orders"), query(home, "SELECT id, message FROM alerts")
    text = mails[0].get_content()
    assert f"- From Thé & <Co> on {day}, {units:g} units, {units * 2.5:.2f} at cost: {units:g} of Green" in text
    assert alerts and all(f"{message} [{id}]" in text for id, message in alerts)
    assert f"home: {orders} order" in mails[0]["Subject"]

    shelfcast(home, "run")
    assert len(mails) == 2 and mails[1]["Subject"].endswith("0 new alerts")
    assert "Nothing new" in (text := mails[1].get_content()) and "of Green" in text and alerts[0][0] not in text


def test_a_run_with_a_file_tells_only_of_a_failure_and_a_preview_of_nothing(home, mails, tmp_path):
    shelfcast(home, "run", saved(sales(), tmp_path / "same.csv"))
    shelfcast(home, "run", tmp_path / "absent.csv", "--dry-run", fails=True)
    assert mails == []
    shelfcast(home, "run", tmp_path / "absent.csv", fails=True)
    assert ["absent.csv" in mail.get_content() for mail in mails] == [True]


def test_one_notice_has_every_failure_and_the_digest(home, mails, sqlite):
    sqlite.execute("CREATE TABLE shelfcast_orders (a INTEGER)")
    add_settings(home, f'[destinations.orders]\nurl = "{sqlite.url}"')
    (home / "inbox/bad.csv").write_text("nothing,useful\n1,2\n")
    shelfcast(home, "run", fails=True)
    [mail] = mails
    assert mail["Subject"] == "Shelfcast, home: the run failed"
    assert all(part in mail.get_content() for part in ("bad.csv", "did not create", "Nothing new up to"))


def test_a_source_that_fails_is_told(home, mails, sqlite):
    add_settings(home, f'[sources.stock]\nurl = "{sqlite.url}"\nquery = "SELECT * FROM absent"')
    shelfcast(home, "run", fails=True)
    assert ["sources.stock" in mail.get_content() for mail in mails] == [True]


@pytest.mark.parametrize(("slip", "told"), [("fresh = 1", "fresh is not a setting"), ("fresh = x", "cannot be read")])
def test_a_slip_in_the_settings_is_told_by_the_command_and_by_the_job(home, mails, slip, told):
    add_settings(home, f'[schedule]\ntime = "03:15"\n[checks]\n{slip}')
    assert told in shelfcast(home, "run", fails=True)
    defs = definitions(home)
    assert defs.resolve_schedule_def("every_night").cron_schedule == "15 3 * * *"
    assert not defs.resolve_job_def("nightly").execute_in_process(raise_on_error=False).success
    assert [told in mail.get_content() for mail in mails] == [True, True]


def test_a_crash_is_told_without_the_password_and_stays_a_crash(home, mails, password, monkeypatch):
    def crash(*_):
        raise ZeroDivisionError(f"near {password}")

    monkeypatch.setattr(Run, "apply", crash)
    with pytest.raises(ZeroDivisionError):
        shelfcast(home, "run")
    assert "ZeroDivisionError: near ${ERP_PASSWORD}" in mails[0].get_content()


def test_a_notice_that_fails_hides_no_result_and_no_failure(home, mails, mailbox, monkeypatch):
    monkeypatch.setattr(digest, "digest_of", lambda *_: 1 / 0)
    assert "The digest could not be made" in shelfcast(home, "run")
    assert "could not be made" in mails[0].get_content()
    mailbox.kill()
    printed = shelfcast(home, "run")
    assert "Nothing new" in printed and "Warning: A notice could not be sent" in printed
    (home / "inbox/bad.csv").write_text("nothing,useful\n1,2\n")
    printed = shelfcast(home, "run", fails=True)
    assert "could not be sent" in printed and "bad.csv" in printed.partition("Error: ")[2]


def test_the_job_sends_a_digest_and_the_sensor_tells_of_a_run_that_could_not(home, mails):
    defs = definitions(home)
    job, sensor = defs.resolve_job_def("nightly"), defs.resolve_sensor_def("untold_failures")
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        told = job.execute_in_process(instance=instance).run_id
        for run in (instance.get_run_by_id(told), instance.create_run_for_job(job)):
            event = instance.report_run_failed(run, "Its process was killed.")
            sensor(dg.build_run_status_sensor_context("untold_failures", event, instance, run).for_run_failure())
    assert ["Nothing new" in mail.get_content() for mail in mails] == [True, False]
    assert "Its process was killed." in mails[1].get_content()


def test_without_these_settings_nobody_is_contacted(home, monkeypatch):
    calls = []
    for owner, name in ((socket.socket, "connect"), (socket.socket, "sendto"), (socket, "getaddrinfo")):
        monkeypatch.setattr(owner, name, lambda *arguments, **_: calls.append(arguments))
    (home / "inbox/stock/stock.csv").write_text("item,on_hand\nGreen,0\n")
    (home / "inbox/bad.csv").write_text("nothing,useful\n1,2\n")
    shelfcast(home, "run", fails=True)
    assert query(home, "SELECT item FROM orders") == [("Green",)]
    assert calls == []


@pytest.mark.slow
def test_without_these_settings_an_idle_run_loads_none_of_their_libraries(home):
    command = [sys.executable, "-X", "importtime", "-m", "shelfcast.cli", "run", "--home", home]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    names = ("apprise", "sqlalchemy", "psycopg", "pymysql", "shelfcast.notices", "shelfcast.destinations")
    assert "duckdb" in imported and [name for name in names if name in imported] == []
