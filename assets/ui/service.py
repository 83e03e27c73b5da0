"""`shelfcast ui`: Dagster's web server and daemon, in one process group that ends with this process."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException

from filelock import FileLock, Timeout

from shelfcast.config import read_config
from shelfcast.connections.listening import address_of, listening
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.home import HOME_VARIABLE, Home
from shelfcast.warehouse.listener import Listener

USUAL_PORT = 3000
STOP_SECONDS = 10  # for runs to record that they were stopped
LOG_BYTES = 10 << 20


def serve(home: Home, host: str, port: int | None, listener: Listener) -> None:
    """Returns when interrupted."""
    if os.name != "posix":
        raise ShelfcastError(
            "`shelfcast ui` does not run on Windows, where it could not stop Dagster's processes. "
            "Run it under WSL, or have the Task Scheduler start `shelfcast run` every night."
        )
    schedule = read_config(home).schedule
    home.create()
    with _sole_service(home), listening(host, port, USUAL_PORT) as door, suppress(KeyboardInterrupt):
        listener.working("Starting Dagster")
        _prepare(home, listener)
        with _server(home, door) as server:
            address, port = door.getsockname()[:2]
            while server.poll() is None and not _answers(address, port):
                time.sleep(0.2)
            if server.poll() is None:
                listener.say(f"Dagster's UI is at {address_of(host, port)}")
                listener.say(f"Files put in {home.inbox} are loaded and forecast as they arrive.")
                listener.say(f"The nightly run is at {schedule.time:%H:%M} {schedule.timezone}. Press Ctrl-C to stop.")
            server.wait()
            raise ShelfcastError(f"Dagster stopped unexpectedly. Its log is {home.service_log}.")
    listener.say("Stopped.")


@contextmanager
def _sole_service(home: Home) -> Iterator[None]:
    """Two daemons would start every run twice."""
    lock = FileLock(home.service_lock)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ShelfcastError(f"`shelfcast ui` is already running on {home.path}. Use that one, or stop it.") from None
    try:
        yield
    finally:
        lock.release()


def _prepare(home: Home, listener: Listener) -> None:
    from shelfcast.assets.ui.instance import prepare_for_daemon

    prepare_for_daemon(home, listener)


@contextmanager
def _server(home: Home, door: socket.socket) -> Iterator["subprocess.Popen[bytes]"]:
    """The server reads its standard input, and takes its end to mean that this process is gone."""
    places = {HOME_VARIABLE: str(home.path.absolute()), "DAGSTER_HOME": str(home.dagster.absolute())}
    if home.service_log.exists() and home.service_log.stat().st_size > LOG_BYTES:
        home.service_log.replace(home.service_log.with_suffix(".old.log"))
    with home.service_log.open("ab") as log:
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "shelfcast.assets.ui.server", str(door.fileno())],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=os.environ | places | {"PYTHONWARNINGS": "ignore"},
            cwd=home.dagster,  # Dagster imports from its working folder, which must hold none of the user's modules
            pass_fds=[door.fileno()],
            start_new_session=True,
        )
    try:
        yield server
    finally:
        assert server.stdin
        server.stdin.close()
        try:
            with suppress(subprocess.TimeoutExpired):
                server.wait(STOP_SECONDS + 2)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(server.pid, signal.SIGKILL)


def _answers(address: str, port: int) -> bool:
    own = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    with suppress(OSError, HTTPException), closing(HTTPConnection(own, port, timeout=1)) as connection:
        connection.request("GET", "/server_info")
        return connection.getresponse().status == 200
    return False
