"""Dagster's own state, which lives in the home and records no path."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import dagster as dg
from dagster._core.instance import InstanceRef, InstanceType
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.sqlite import create_db_conn_string

from shelfcast.assets.names import Names
from shelfcast.assets.origins import is_own, sync_origins
from shelfcast.assets.ui.event_log import QuickEventLog
from shelfcast.warehouse.home import DEFAULT_HOME, HOME_VARIABLE, Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_sales

HELD_LOCK = "shelfcast/held_lock"
"""The tag of a run that has had its turn. It names the process, until the run lets go of the lock."""
_HOME = "shelfcast/home"
THIS_PROCESS, RELEASED = uuid.uuid4().hex[:8], "released"
UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]

_SETTINGS = """\
telemetry: {enabled: false}
nux: {enabled: false}
# Runs log events and print nothing. Capturing their output would take over the terminal.
compute_logs: {module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager}
# The home's lock lets one run work at a time. A second may start up meanwhile; more would only use memory.
concurrency:
  runs:
    max_concurrent_runs: -1
    tag_concurrency_limits: [{key: dagster/backfill, limit: 2}]
# A run that was killed or stopped is taken up again. One that failed by itself would only fail again.
run_retries: {enabled: true, max_retries: 2, retry_on_asset_or_op_failure: false}
retention:
  sensor: {purge_after_days: {skipped: 2}}
"""


def home_of_process() -> Home:
    """For processes that Dagster starts. Under `dagster dev`, DAGSTER_HOME is enough to name the home."""
    if os.environ.get(HOME_VARIABLE):
        return Home(Path(os.environ[HOME_VARIABLE]))
    around = Home(Path(os.environ.get("DAGSTER_HOME", "")).parent)
    return around if around.settings_file.exists() and around.dagster.exists() else Home(DEFAULT_HOME)


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """For running jobs in this process, so without the scheduler's storage. The caller holds the home's lock."""
    if not _is_set_up(home):
        _set_up(home)
    folder = home.dagster.absolute()
    ref = InstanceRef.from_dir(str(folder))
    with dg.DagsterInstance(
        InstanceType.PERSISTENT,
        ref.local_artifact_storage,
        run_storage=SqliteRunStorage(create_db_conn_string(str(folder / "history"), "runs")),
        event_storage=QuickEventLog(folder / "history" / "runs"),
        run_coordinator=None,
        compute_log_manager=None,
        run_launcher=None,
        settings=ref.settings,
        ref=ref,
    ) as instance:
        yield instance


def prepare_for_daemon(home: Home, listener: Listener) -> None:
    """Waits for the home only to set it up. While a command has it, the next run does the tidying."""
    with holding(home.lock, listener, write=True, wait=not _is_set_up(home)) as held:
        if not held:
            return
        with open_instance(home) as instance, closing(Store(home.warehouse)) as store:
            fail_abandoned(instance, home, daemon_was_down=True)
            sales = None if store.needs_migration else current_sales(store)
            if sales:
                sync_origins(instance, home, Names(), sales.calendar)


def _is_set_up(home: Home) -> bool:
    return all((home.dagster / name).exists() for name in ("dagster.yaml", "history/runs.db"))


def lock_tags(home: Home) -> dict[str, str]:
    """For a run that has the home's lock. Several homes may record their runs in one instance."""
    return {HELD_LOCK: THIS_PROCESS, _HOME: hashlib.sha256(bytes(home.path.resolve())).hexdigest()[:8]}


def fail_abandoned(instance: dg.DagsterInstance, home: Home, daemon_was_down: bool = False) -> None:
    """For whoever holds the lock: any other process that claims it is dead. A killed run would look busy for ever."""
    tags = {} if is_own(instance, home) else {_HOME: lock_tags(home)[_HOME]}
    for run in instance.get_runs(dg.RunsFilter(statuses=UNDER_WAY, tags=tags)):
        if daemon_was_down or run.tags.get(HELD_LOCK) not in (None, RELEASED, THIS_PROCESS):
            instance.report_run_failed(run, "Its process ended without finishing. The next run takes up its work.")


def _set_up(home: Home) -> None:
    """Built aside, since Dagster cannot recover from being killed while it creates its databases."""
    draft = home.path / ".dagster.draft"
    shutil.rmtree(draft, ignore_errors=True)
    folder = home.dagster if home.dagster.exists() else draft
    folder.mkdir(exist_ok=True)
    if not (folder / "dagster.yaml").exists():
        (folder / "dagster.yaml").write_text(_SETTINGS, encoding="utf-8")
    SqliteRunStorage.from_local(str(folder / "history"))
    SqliteEventLogStorage(str(folder / "history" / "runs"))
    folder.rename(home.dagster)
