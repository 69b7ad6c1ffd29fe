import re
from pathlib import Path

import pytest
from statsforecast.models import SeasonalNaive

import rome
from benchmarks.retailer import COLUMNS, write_sales
from rome import pipeline
from rome.common import memory
from rome.runs.intake import Intake
from rome.runs.run import begin
from rome.runtime.estimates import memory_shortage
from rome.settings.schema import validate_settings


def machine(monkeypatch, files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(memory, "_ROOT", Path.cwd())


def container(monkeypatch, gigabytes):
    limit = str(int(gigabytes * 1e9))
    machine(monkeypatch, {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": limit})


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/a/b\n",
            "sys/fs/cgroup/a/b/memory.max": "max\n",
            "sys/fs/cgroup/a/memory.max": "5120\n",
        },
        {
            "proc/self/cgroup": "5:cpu:/x\n4:memory:/a\n",
            "sys/fs/cgroup/memory/a/memory.limit_in_bytes": "4096\n",
            "proc/meminfo": "SwapTotal:   1 kB\n",
        },
        {"proc/self/limits": "Max data size unlimited\nMax address space  5120  9999\n"},
    ],
    ids=["a parent group", "an old group with swap", "ulimit"],
)
def test_the_lowest_limit_counts(monkeypatch, files):
    machine(monkeypatch, files)
    assert memory.usable_memory() == 5120


def test_a_run_that_cannot_fit_is_refused_before_fitting_and_its_remedy_works(monkeypatch):
    write_sales("sales.parquet", 20, 20)
    container(monkeypatch, 1.0)
    settings = {**COLUMNS, "models": ["bank"], "backtest": 6, "paths": 1000}
    with monkeypatch.context() as patch:
        patch.delattr(pipeline, "fit")
        with pytest.raises(rome.InputError, match=r"about 1\.\d GB .* and 1\.0 GB") as refusal:
            rome.forecast("sales.parquet", **settings)
    remedy = dict(re.findall(r"(\w+)=(\d+)", str(refusal.value)))
    assert remedy == {"backtest": "0", "paths": "0"}
    assert len(rome.forecast("sales.parquet", **settings | remedy).forecasts)


def test_a_cluster_lifts_the_refusal_unless_a_model_has_to_stay_here(monkeypatch):
    write_sales("sales.parquet", 60, 60)
    container(monkeypatch, 1.0)
    settings = {**COLUMNS, "data": "sales.parquet", "models": ["bank"], "backtest": 6}
    cluster = {"dask": "tcp://127.0.0.1:1"}
    staying = cluster | {"models": ["bank", SeasonalNaive(12)]}
    refused = [
        bool(memory_shortage(Intake(validate_settings(settings | more)).problem))
        for more in ({}, cluster, staying)
    ]
    assert refused == [True, False, True]


def test_a_parquet_file_that_cannot_fit_is_refused_before_it_is_read(monkeypatch):
    write_sales("sales.parquet", 20, 20)
    container(monkeypatch, 1e-4)
    with pytest.raises(rome.InputError, match=r"Reading sales\.parquet needs at least"):
        rome.forecast("sales.parquet", **COLUMNS)


def test_nothing_is_stored_of_a_run_that_no_setting_can_mend(monkeypatch):
    write_sales("sales.parquet", 3, 3)
    container(monkeypatch, 0.5)
    intake = Intake(validate_settings({**COLUMNS, "data": "sales.parquet", "workspace": "out"}))
    with pytest.raises(rome.InputError, match="fewer series"):
        begin(intake, "forecast")
    assert not Path("out").exists()
