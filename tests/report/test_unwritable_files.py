"""A file that cannot be written gives its cause and the remedy, and costs no earlier file."""

import errno
import resource
import zipfile
from pathlib import Path

import openpyxl
import pytest

from rome.common.errors import InputError, RunError
from rome.report.workbook import write_workbook
from rome.runs.delivery import publish
from rome.runs.run import Run, recording_failure
from rome.runs.status import status_of
from tests.running import run_steps, sales


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("exported"))
        return run_steps(sales(24, regions=["North"], products=["Bikes"]), horizon=1)


def test_a_disk_that_fills_while_the_workbook_is_packed(run):
    Path("plan.xlsx").write_text("last month's")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with run.workspace.read_published() as published, pytest.raises(InputError) as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))  # its theme is larger
        try:
            write_workbook(published, Path("plan.xlsx"))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert type(caught.value.__cause__).__name__ == "FileCreateError"
    assert str(caught.value).startswith("Cannot write plan.xlsx: File too large. Free some space")
    assert [path.read_text() for path in Path().iterdir()] == ["last month's"]


def test_a_sheet_past_the_size_that_a_plain_zip_file_holds(run, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 1000)
    with run.workspace.read_published() as published:
        write_workbook(published, Path("plan.xlsx"))
    assert openpyxl.load_workbook("plan.xlsx")["total"].max_row == 2


def test_a_published_file_that_windows_will_not_replace(run):
    """The failure cannot be written to that file either, and the status must still have it."""
    published, before = run.workspace.published, run.workspace.published.read_bytes()
    refusal = PermissionError(errno.EACCES, "Access is denied", "scratch", None, str(published))
    said = r"forecasts\.duckdb: Access is denied\. Close any program that has it open"
    with pytest.raises(RunError, match=said), recording_failure(run.settings, "a flow run"):
        raise refusal
    published.write_bytes(before)
    assert "Close any program" in status_of(run.workspace).failure.reason


def test_a_failure_does_not_pass_for_a_published_file_that_was_lost(run):
    run.workspace.published.unlink()
    with pytest.raises(KeyboardInterrupt), recording_failure(run.settings):
        raise KeyboardInterrupt
    publish(Run(run.run_id, run.problem, is_new=False), "forecast")
    assert status_of(run.workspace).published.run_id == run.run_id
