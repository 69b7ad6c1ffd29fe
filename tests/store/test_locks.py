"""A drive without file locks is named as the cause, whichever library finds it out."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace
from tests.running import rome

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD and a C compiler"
)
OPEN_EACH = """
import errno, os
from pathlib import Path
from rome.store.warehouse import open_warehouse
from rome.store.workspace import Workspace

for variable in ("FLOCK_ERRNO", "FCNTL_ERRNO"):
    for number in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
        os.environ[variable] = str(number)
        for folder in ("new", "out"):
            try:
                with open_warehouse(Workspace(Path(folder))):
                    print("opened")
            except Exception as error:
                print(repr(error))
    del os.environ[variable]
with open_warehouse(Workspace(Path("new"))):
    print("opened")
"""


@pytest.fixture(scope="module")
def preloaded(tmp_path_factory):
    """An environment in which the system's calls for locks can be made to fail."""
    library = tmp_path_factory.mktemp("locks") / "no_locks.so"
    source = Path(__file__).with_name("no_locks.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library)}


def test_the_warehouse(preloaded):
    with open_warehouse(Workspace(Path("out"))):
        pass

    command = [sys.executable, "-W", "error::UserWarning", "-c", OPEN_EACH]
    said = subprocess.check_output(command, env=os.environ | preloaded, text=True)

    *refusals, with_locks = said.splitlines()
    assert (len(refusals), with_locks) == (12, "opened")
    for refusal in refusals:
        assert refusal.startswith("RunError") and "does not support file locks" in refusal
        assert "on a local disk" in refusal


def test_the_published_file(preloaded):
    Path("out").mkdir()
    duckdb.connect("out/forecasts.duckdb").close()
    environment = os.environ | preloaded | {"FCNTL_ERRNO": str(errno.ENOLCK)}
    result = rome("query", "SELECT 1", "--workspace", "out", status=1, env=environment)
    assert "does not support file locks" in result.stderr
