"""`rome.forecast`."""

import pickle
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import polars as pl
import pytest
from nbclient import NotebookClient

import rome
from tests.running import COLUMNS, query, run_flow, sales

QUICK = {**COLUMNS, "models": ["bank"], "horizon": 3, "backtest": 0}
SHORT = sales(6)


def forecast(data, **changes):
    return rome.forecast(data, **QUICK | changes)


def numbers(result):
    return result.forecasts.drop(columns="run_id")


def test_it_gives_what_a_run_publishes(prefect_server):
    frame = sales()
    frame.loc[5, "sales"] = np.nan
    plan = pd.DataFrame({"period": ["2025-02"], "region": ["North"], "forecast": [600]})
    plan.to_csv("plan.csv", index=False)
    options = {
        "backtest": 3,
        "method": "auto",
        "models": ["ets", "bank"],
        "intervals": [50],
        "paths": 4,
    }
    run_flow(frame, overrides="plan.csv", **options)

    result = forecast(frame, overrides=plan, **options)

    for name in ("forecasts", "accuracy", "flags", "actuals", "paths", "models"):
        ours, published = getattr(result, name), query(f"FROM {name}")
        assert len(ours)
        assert ours.columns.tolist() == published.columns.tolist()
        shared = published.columns.drop("run_id", errors="ignore")
        pd.testing.assert_frame_equal(ours[shared], published[shared], check_exact=True)
    record = query("FROM runs").iloc[0]
    assert result.notes == list(record.notes)
    assert result.runs.choice[0] == record.choice
    assert record.choice in repr(result)


SCRIPT = """
import sys
import pandas as pd, psutil, rome

print("started")
result = rome.forecast(
    pd.read_csv("sales.csv"), time="month", value="sales", hierarchy="region * product",
    models=["ets", "bank"], backtest=1, jobs=2,
)
result.plot(), result.actuals
# The pool's resource trackers last as long as the script, and no longer.
workers = [p for p in psutil.Process().children() if "resource_tracker" not in p.cmdline()[-1]]
print(len(result.forecasts), workers, {"prefect", "mlflow"} & set(sys.modules))
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_runs_once_and_leaves_nothing(tmp_path, monkeypatch):
    sales().to_csv("sales.csv", index=False)
    Path("script.py").write_text(SCRIPT)
    for name in ("HOME", "TMPDIR", "PREFECT_HOME"):
        monkeypatch.setenv(name, str(tmp_path))

    result = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)

    assert result.stdout == "started\n108 [] set()\n", result.stderr
    assert result.stderr == ""
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sales.csv", "script.py"]


@pytest.mark.slow
def test_in_a_notebook(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    sales().to_csv("sales.csv", index=False)
    cells = [
        f"import rome\nresult = rome.forecast('sales.csv', **{QUICK})\nresult",
        "result.plot()",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])

    NotebookClient(notebook, timeout=120).execute()

    (summary,), drawn = (cell.outputs for cell in notebook.cells)
    assert summary.data["text/plain"].startswith("Forecast of 9 nodes in 4 levels, 48 months")
    assert "application/vnd.plotly.v1+json" in drawn[-1].data


DATED = SHORT.assign(month=pd.to_datetime(SHORT.month))
MONTHS = DATED.assign(month=DATED.month.dt.to_period("M"))


@pytest.mark.parametrize(
    "frame",
    [
        DATED.sample(frac=1, random_state=0),
        DATED.astype({"region": "category", "sales": "Float64"}),
        DATED.convert_dtypes(dtype_backend="pyarrow"),
        DATED.assign(month=DATED.month.dt.date),
        DATED.set_index("month", drop=False),
        MONTHS,
        MONTHS.set_index(["region", "product", "month"]).sales,
        MONTHS.pivot(index=["region", "product"], columns="month", values="sales"),
        DATED.pivot(index=["region", "product"], columns="month", values="sales"),
        pl.from_pandas(DATED).cast({"month": pl.Date, "region": pl.Categorical}),
        pl.from_pandas(SHORT).lazy(),
    ],
)
@pytest.mark.slow
def test_each_kind_of_frame_gives_the_files_result(frame):
    SHORT.to_csv("sales.csv", index=False)
    pd.testing.assert_frame_equal(numbers(forecast(frame)), numbers(forecast(Path("sales.csv"))))


@pytest.mark.parametrize(("freq", "first"), [("W", "2024-12-30"), ("Q", "2024-10-01")])
def test_pandas_periods(freq, first):
    frame = sales(6, end="2024-12-31", freq=freq)
    frame["month"] = pd.to_datetime(frame.month).dt.to_period(freq)
    result = forecast(frame, origin=frame.month[4])
    assert str(result.forecasts.period.min().date()) == first


def test_plot():
    frame = SHORT.assign(region=SHORT.region.replace({"North": "<b>N"}))
    frame["store"] = frame.groupby(["region", "product"]).ngroup()
    result = pickle.loads(pickle.dumps(forecast(frame, hierarchy="region/store")))

    figure = result.plot(store=1)

    drawn = {trace.name: list(trace.y) for trace in figure.data}
    own = result.forecasts[result.forecasts.store == "1"]
    assert drawn["Forecast"] == own.forecast.tolist()
    assert drawn["80% interval"] == [*own.hi_80, *own.lo_80[::-1]]
    assert drawn["History"] == frame.sales[frame.store == 1].tolist()
    assert figure.layout.title.text == "&lt;b&gt;N / 1"
    assert result.plot().layout.title.text == "Total"
    with pytest.raises(rome.InputError, match="Did you mean 'region=South'"):
        result.plot(region="Suoth")
    with pytest.raises(rome.InputError, match="Did you mean 'region'"):
        result.plot(regoin="South")


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (
            pd.concat([SHORT, SHORT[2:3].assign(sales=5)]),
            {},
            '(?s)rows 2 and 24: .*duplicates="sum"',
        ),
        (SHORT, {"hierarchy": None}, 'hierarchy="region . product"'),
        (SHORT, {"time": None}, "with `time`"),
        (SHORT, {"origin": "2030-01"}, "`origin` is 2030-01"),
        (SHORT, {"freq": "week"}, "Leave out `freq`"),
        (SHORT, {"method": "auto"}, 'method="auto" chooses'),
        (SHORT, {"horizn": 3}, "Did you mean 'horizon'"),
        (SHORT, {"append": True}, "Give the whole history"),
        (SHORT.drop([5, 11]), {}, 'origin="2024-11"'),
        (sales(1), {}, r"only 2024-12. Give the whole history\.$"),
        (SHORT[:0], {}, "the frame"),
        (SHORT.assign(sales=np.inf), {}, "row 0"),
        ([1, 2], {}, "Cannot read a list"),
        ("absent.csv", {}, "There is no file"),
    ],
)
def test_errors_are_in_the_callers_terms(data, changes, message):
    with pytest.raises(rome.InputError, match=message) as caught:
        forecast(data, **changes)
    assert "--" not in str(caught.value)
    assert "rome.toml" not in str(caught.value)


def test_it_reads_no_settings_file_and_says_what_it_does_not_use():
    Path("rome.toml").write_text("seed = 'bad'")
    assert "`workspace`" in forecast(SHORT, workspace="out").notes[-1]
    assert not Path("out").exists()
