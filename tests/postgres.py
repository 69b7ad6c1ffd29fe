"""A real PostgreSQL server on loopback, for the tests and the benchmarks."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psycopg
from psycopg.pq import PGconn, Ping

from tests.running import background, free_port, wait_until, without

MARK = "sw0rdf1sh"  # the part of the password that no escaping changes
PASSWORD = f"p@ss/{MARK}#?"
INITDB = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb"))
_USER = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root


class Postgres:
    """A server whose superuser is `analyst`. It can be stopped, and started again."""

    def __init__(self, folder, settings, env):
        self._env = env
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
            background(command, self._folder / "log", cwd=self._folder, env=self._env, **_USER)
        )
        wait_until(connection).close()

    def log(self):
        return (self._folder / "log").read_text(errors="replace")

    @contextmanager
    def shutting_down(self):
        """Have the server wait for a session's end, and refuse others as one that starts does."""
        with self.connect():
            self._process.terminate()
            wait_until(lambda: PGconn.ping(self.url("analyst").encode()) == Ping.REJECT)
            yield
        with self._running:
            self._process.wait(60)
        self.start()

    def stop(self):
        with self._running:
            self._process.send_signal(signal.SIGINT)  # it ends its sessions, and shuts down
            self._process.wait(60)


@contextmanager
def running_postgres(language=None, **settings):
    """`language` is that of the server's messages, such as de_DE. Its locale is compiled here."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if _USER:
            shutil.chown(folder, **_USER)
        options = ["-U", "analyst", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8"]
        options += ["--locale", "C"]
        subprocess.run(
            [INITDB, "-N", "-D", "data", *options],
            cwd=folder,
            check=True,
            capture_output=True,
            **_USER,
        )
        env = without("LANGUAGE", "LC_ALL")
        if language:
            settings["lc_messages"] = locale = f"{language}.UTF-8"
            subprocess.run(
                ["localedef", "-i", language, "-f", "UTF-8", folder / locale], check=True
            )
            env["LOCPATH"] = f"{folder}:/usr/lib/locale"
        server = Postgres(folder, settings, env)
        server.start()
        try:
            yield server
        finally:
            server.stop()
