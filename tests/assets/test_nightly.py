import dagster as dg

from shelfcast import definitions
from tests.homes import MONTHS, aged, sales, saved


def test_the_sensor_waits_for_a_file_to_settle(tmp_path):
    new_files = definitions(tmp_path).resolve_sensor_def("new_files")
    (tmp_path / "shelfcast.toml").write_text("[inbox]\nsettle_seconds = 600")
    context = dg.build_sensor_context(instance=dg.DagsterInstance.ephemeral())
    assert "empty" in new_files(context).skip_message
    file = saved(sales(last=MONTHS[3]), tmp_path / "inbox" / "new.csv")
    assert "being written" in new_files(context).skip_message
    aged(file, 601)
    assert isinstance(new_files(context), dg.RunRequest)


def test_the_schedule_follows_the_settings(tmp_path):
    (tmp_path / "shelfcast.toml").write_text('[schedule]\ntime = "23:45"\ntimezone = "Europe/Paris"')
    schedule = definitions(tmp_path).resolve_schedule_def("every_night")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("45 23 * * *", "Europe/Paris")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
