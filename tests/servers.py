"""Real servers for the tests. Each listens on a free port of 127.0.0.1, and keeps its files in a temporary folder."""

import email
import email.policy
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

HOST = "127.0.0.1"
USER = "planner"
PASSWORD = "s3cr@t:/w#rd%41"  # with the characters that mean something in a URL
PASSWORD_VARIABLE = "ERP_PASSWORD"
START_SECONDS = 60


def missing(what):
    """Skip the test, or fail it where every server is expected, as under .ci/run."""
    if os.environ.get("SHELFCAST_TESTS_NEED_SERVERS"):
        pytest.fail(f"{what} is not installed", pytrace=False)
    pytest.skip(f"{what} is not installed")


def need_modules(*names):
    for name in names:
        if find_spec(name) is None:
            missing(f"The Python package {name}")


def program(name, package):
    """Debian keeps the servers' programs off a user's path."""
    folders = [os.environ.get("PATH", ""), "/usr/sbin", *sorted(Path("/usr/lib/postgresql").glob("*/bin"))]
    return shutil.which(name, path=os.pathsep.join(map(str, folders))) or missing(f"{name} (Debian's {package})")


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


class Server:
    """A server's process. After `kill`, `start` brings it back on the same port, with the same files."""

    # PostgreSQL and MariaDB refuse to run as root.
    runs_as = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None

    def __init__(self):
        self.port = free_port()
        self.process = None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="shelfcast-server-"))  # pytest's own are closed to other users
        try:
            if self.runs_as:
                shutil.chown(self.folder, self.runs_as)
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def prepare(self):
        """Make the files that the server starts from."""

    def command(self):
        raise NotImplementedError

    def greet(self):
        """Raise unless the server answers."""
        socket.create_connection((HOST, self.port), timeout=1).close()

    def spawn(self, command):
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                command, cwd=self.folder, user=self.runs_as, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def run(self, *command):
        assert self.spawn(command).wait() == 0, self.log()

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def start(self):
        """Start it unless it runs, and wait until it answers."""
        if self.process is not None:
            return
        self.process = self.spawn(self.command())
        deadline = time.monotonic() + START_SECONDS
        while True:
            try:
                self.greet()
                return
            except Exception:
                assert self.process.poll() is None and time.monotonic() < deadline, self.log()
                time.sleep(0.05)

    def kill(self):
        """End it and its children at once, as a power cut would."""
        process, self.process = self.process, None
        if process is None or process.poll() is not None:
            return
        parent = psutil.Process(process.pid)
        parent.suspend()  # so that it starts no more children
        children = parent.children(recursive=True)
        for each in [*children, parent]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                while child.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(0.01)


@dataclass
class Database:
    """An empty database. `url` is as an operator writes it, with the password in ${ERP_PASSWORD}."""

    url: str
    engine: object  # SQLAlchemy's, for the test's own statements
    server: Server | None = None

    def execute(self, statement, values=None):
        """Run and commit a statement with :named values, or with a list of them, and give back any rows."""
        from sqlalchemy import text

        with self.engine.begin() as connection:
            result = connection.execute(text(statement), values)
            return [tuple(row) for row in result] if result.returns_rows else None


def engine_of(url, **options):
    from sqlalchemy import NullPool, create_engine

    return create_engine(url, poolclass=NullPool, **options)


def sqlite_database(path):
    path.touch()
    return Database(f"sqlite:///{path}", engine_of(f"sqlite:///{path}"))


class DatabaseServer(Server):
    scheme: str
    driver: str
    first_database: str

    def engine(self, database, **options):
        from sqlalchemy import URL

        url = URL.create(f"{self.scheme}+{self.driver}", USER, PASSWORD, HOST, self.port, database)
        return engine_of(url, **options)

    def greet(self):
        self.engine(self.first_database).connect().close()

    def new_database(self):
        self.start()  # an earlier test may have killed it
        name = f"erp_{uuid.uuid4().hex[:12]}"
        with self.engine(self.first_database, isolation_level="AUTOCOMMIT").connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        url = f"{self.scheme}://{USER}:${{{PASSWORD_VARIABLE}}}@{HOST}:{self.port}/{name}"
        return Database(url, self.engine(name), self)


class PostgreSQL(DatabaseServer):
    scheme, driver, first_database = "postgresql", "psycopg", "postgres"

    def prepare(self):
        need_modules("psycopg")
        initdb = Path(program("initdb", "postgresql"))
        self.postgres = initdb.resolve().with_name("postgres")
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        self.run(
            initdb,
            *("--pgdata=data", f"--username={USER}", "--pwfile=password", "--auth=scram-sha-256"),
            *("--encoding=UTF8", "--locale=C", "--no-sync"),
        )

    def command(self):
        (self.folder / "data" / "postmaster.pid").unlink(missing_ok=True)
        settings = {
            "listen_addresses": HOST,
            "port": self.port,
            "unix_socket_directories": "",
            "fsync": "off",
            "shared_buffers": "32MB",
            "dynamic_shared_memory_type": "mmap",  # in its folder, so a kill leaves none behind
            "timezone": "UTC",
        }
        return [self.postgres, "-D", "data", *(f"--{name}={value}" for name, value in settings.items())]


class MariaDB(DatabaseServer):
    """With its built-in character set, which is Latin-1 before 11.6, as many a company's server has."""

    scheme, driver, first_database = "mariadb", "pymysql", "mysql"

    def options(self):
        return [
            "--no-defaults",
            f"--datadir={self.folder / 'data'}",
            f"--tmpdir={self.folder}",
            "--innodb-log-file-size=8M",
            "--innodb-buffer-pool-size=32M",
            "--innodb-flush-log-at-trx-commit=2",
            "--debug-no-sync",
        ]

    def prepare(self):
        need_modules("pymysql")
        self.mariadbd = program("mariadbd", "mariadb-server-core")
        self.run(program("mariadb-install-db", "mariadb-server-core"), *self.options(), "--skip-test-db", "--force")
        (self.folder / "user.sql").write_text(
            f"GRANT ALL ON *.* TO '{USER}'@'{HOST}' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
        )
        (self.folder / "user.sql").chmod(0o644)

    def command(self):
        return [
            self.mariadbd,
            *self.options(),
            f"--bind-address={HOST}",
            f"--port={self.port}",
            f"--socket={self.folder / 'socket'}",
            f"--init-file={self.folder / 'user.sql'}",
            "--skip-name-resolve",
        ]


class S3(Server):
    """moto's server, which takes any credentials. A kill empties it."""

    runs_as = None
    access_key, secret_key, region = "made-up-key", "made-up-s3cret", "us-east-1"

    def prepare(self):
        need_modules("moto", "flask", "flask_cors")
        self.endpoint = f"http://{HOST}:{self.port}"

    def command(self):
        return [sys.executable, "-m", "moto.server", "--host", HOST, "--port", str(self.port)]

    def environment(self):
        """With these, no library looks elsewhere for an endpoint, a region or credentials."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ACCESS_KEY_ID": self.access_key,
            "AWS_SECRET_ACCESS_KEY": self.secret_key,
            "AWS_REGION": self.region,
            "AWS_DEFAULT_REGION": self.region,
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def filesystem(self):
        from pyarrow.fs import S3FileSystem

        return S3FileSystem(
            access_key=self.access_key,
            secret_key=self.secret_key,
            region=self.region,
            endpoint_override=self.endpoint,
            allow_bucket_creation=True,
        )


class Mailbox:
    """An SMTP server in a thread, which asks for the password and keeps its `messages`."""

    def __init__(self):
        self.port = free_port()
        self.messages = []
        self.controller = None
        self.url = (
            f"mailto://{USER}:${{{PASSWORD_VARIABLE}}}@{HOST}:{self.port}"
            "?from=shelfcast@example.com&to=buyer@example.com"
        )

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def start(self):
        from aiosmtpd.controller import Controller
        from aiosmtpd.smtp import AuthResult

        def authenticator(server, session, envelope, mechanism, given):
            return AuthResult(success=given == (USER.encode(), PASSWORD.encode()), handled=False)

        self.controller = Controller(
            self, HOST, self.port, server_hostname="localhost", authenticator=authenticator, auth_require_tls=False
        )
        self.controller.start()

    def kill(self):
        controller, self.controller = self.controller, None
        if controller is not None:
            controller.stop()


@contextmanager
def open_mailbox():
    need_modules("aiosmtpd", "apprise")
    mailbox = Mailbox()
    mailbox.start()
    try:
        yield mailbox
    finally:
        mailbox.kill()
