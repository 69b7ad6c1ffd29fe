"""A real PostgreSQL server on loopback, for the tests and the benchmarks."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg

from tests.running import background, free_port, wait_until

MARK = "sw0rdf1sh"  # the part of the password that no escaping changes
PASSWORD = f"p@ss/{MARK}#?"
INITDB = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb"))
_USER = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root


class Postgres:
    """A server whose superuser is `analyst`. It can be stopped, and started again."""

    def __init__(self, folder, settings):
        self._folder, self._running, self.port = folder, ExitStack(), free_port()
        self._settings = [f"--{name}={value}" for name, value in settings.items()]

    def url(self, login=f"analyst:{PASSWORD}", database="postgres"):
        return f"postgresql://{login}@127.0.0.1:{self.port}/{database}"

    def connect(self, user="analyst", database="postgres"):
        place = {"host": "127.0.0.1", "port": self.port, "dbname": database}
        return psycopg.connect(**place, user=user, password=PASSWORD, autocommit=True)

    def start(self):
        def connection():
            with suppress(psycopg.OperationalError):
                return self.connect()

        command = [Path(INITDB).with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-k", ""]
        command += ["-p", self.port, *self._settings]
        self._process = self._running.enter_context(
            background(command, self._folder / "log", cwd=self._folder, **_USER)
        )
        wait_until(connection).close()

    def stop(self):
        with self._running:
            self._process.send_signal(signal.SIGINT)  # it ends its sessions, and shuts down
            self._process.wait(60)


@contextmanager
def running_postgres(**settings):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if _USER:
            shutil.chown(folder, **_USER)
        options = ["-U", "analyst", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8"]
        subprocess.run(
            [INITDB, "-N", "-D", "data", *options],
            cwd=folder,
            check=True,
            capture_output=True,
            **_USER,
        )
        server = Postgres(folder, settings)
        server.start()
        try:
            yield server
        finally:
            server.stop()
