"""A model that misbehaves gets a message with its name and the cause."""

import os
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from statsforecast.models import AutoETS, Naive

import rome
from rome.common.errors import RunError
from tests.running import COLUMNS, sales


class Mine:
    name = "mine"

    def __init__(self, fault=lambda history, forecasts: forecasts, name="mine"):
        self.fault, self.name = fault, name

    def forecast(self, history, horizon):
        return self.fault(history, history.values[:, -1:].repeat(horizon, axis=1))


def forecast(*models, frame=None, **settings):
    frame = sales() if frame is None else frame
    return rome.forecast(frame, **COLUMNS, models=models, backtest=0, horizon=3, **settings)


def refusal(*models, **settings):
    with pytest.raises(rome.InputError) as caught:
        forecast(*models, **settings)
    return str(caught.value)


def changing(change):
    def fault(history, forecasts):
        change(history)
        return forecasts

    return fault


def with_cell(value):
    return lambda history, forecasts: np.where(np.arange(9)[:, None] == 8, value, forecasts)


FAULTS = {
    "raises": (lambda h, f: 1 / 0, "to 2024-12: ZeroDivisionError: division by zero (test_misbeh"),
    "exits": (lambda h, f: sys.exit(0), "SystemExit"),
    "raises at a past origin": (lambda h, f: {48: f}[h.values.shape[1]], "KeyError: 36"),
    "transposed": (lambda h, f: f.T, "shape (3, 9), and not (9, 3)"),
    "would broadcast": (lambda h, f: f[:, :1], "shape (9, 1)"),
    "nothing": (lambda h, f: None, "NoneType"),
    "text": (lambda h, f: f.astype(str), "not an array of numbers"),
    "a dictionary": (lambda h, f: {"mean": f}, "type dict"),
    "ragged": (lambda h, f: [[1], [1, 2]], "not an array of numbers"),
    "NaN": (
        with_cell(np.nan),
        "NaN or infinity in its forecasts from 2024-12, for 1 node (region=",
    ),
    "infinity": (with_cell(np.inf), "NaN or infinity in its forecasts"),
    "masked": (lambda h, f: np.ma.masked_greater(f, 0), "NaN or infinity in its forecasts"),
    "absurd": (with_cell(1e200), "too large"),
    "short residuals": (lambda h, f: rome.BaseForecasts(f, f), "residuals of the shape (9, 3)"),
    "infinite residuals": (
        lambda h, f: rome.BaseForecasts(f, h.values * np.inf),
        "infinity in its residuals",
    ),
    "descriptions": (lambda h, f: rome.BaseForecasts(f, descriptions=["one"]), "descriptions"),
    "changes values": (changing(lambda h: h.values.fill(0)), "changed its input, `history.values`"),
    "changes known": (changing(lambda h: h.known.fill(False)), "`history.known`"),
    "changes nodes": (changing(lambda h: h.nodes.pop("level")), "`history.nodes`"),
    "changes drivers": (changing(lambda h: h.drivers.update(x=1)), "`history.drivers`"),
    "replaces values": (changing(lambda h: setattr(h, "values", 0)), "cannot assign to field"),
}


@pytest.mark.parametrize(("fault", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_call(fault, cause):
    message = refusal("bank", Mine(fault))
    assert message.startswith("The model 'mine' ") and cause in message


@pytest.mark.parametrize("kind", ["raises", "changes values"])
def test_a_faulty_call_on_a_worker(kind):
    fault, cause = FAULTS[kind]
    message = refusal(Mine(fault), jobs=1)
    assert message.startswith("The model 'mine' ") and cause in message


def test_nan_from_a_late_start_is_explained():
    frame = sales()
    frame = frame[(frame["product"] == "Bikes") | (frame.month > "2022")]
    mean = Mine(lambda history, forecasts: forecasts * 0 + history.values.mean(axis=1)[:, None])
    assert "Those start late" in refusal(mean, frame=frame)


def test_a_statsforecast_model_that_fits_nothing():
    assert "'AutoETS' could fit no series" in refusal("bank", AutoETS(model="QQQ"))


def test_a_cost_that_is_none():
    model = Mine()
    model.cpu_seconds = lambda history, horizon: -1
    assert "'mine' gives -1.0 as its `cpu_seconds`" in refusal(model)


@pytest.mark.parametrize(
    "models",
    [
        [Mine(name="bank")],
        [Mine(name="lightgbm")],
        [Mine(name="chronos")],
        ["bank", Mine(name="ETS")],
        ["bank", Mine(name="mean")],
        [Mine(), Mine()],
        [Naive(), Naive()],
    ],
    ids=["rome's", "lightgbm", "chronos", "in capitals", "the mean's", "each other's", "one alias"],
)
def test_a_name_in_use(models):
    name = getattr(models[-1], "name", "Naive")
    assert f"The model {name!r} has a name that is in use" in refusal(*models)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (object(), "object, which is no model"),
        (Mine(name=None), "Mine, which is no model"),
        (Mine(name="a\nb"), "printable"),
        ("bnak", "Did you mean 'bank'?"),
        ("models/mine.py:Mine", 'not written as "module:name"'),
    ],
)
def test_what_is_no_model(model, cause):
    assert cause in refusal(model)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "there is no module 'broken'"),
        ("import absent_package", "No module named 'absent_package' (broken.py, line 1)"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("class Modle: ...", "broken has no 'Model'. Did you mean 'Modle'?"),
    ],
)
def test_a_failed_import(fresh_imports, text, cause):
    if text:
        Path("broken.py").write_text(text)
    message = refusal("broken:Model")
    assert message.startswith("Cannot import the model 'broken:Model'") and cause in message


def test_a_class_that_needs_arguments():
    assert "Cannot make the model SeasonalNaive" in refusal("statsforecast.models:SeasonalNaive")


def test_a_file_named_like_a_loaded_module(fresh_imports):
    Path("calendar.py").write_text("")
    assert "another module is called calendar" in refusal("calendar:Model")


def test_a_model_that_cannot_be_pickled_runs_only_in_this_process():
    model = Mine()
    model.lock = threading.Lock()
    assert len(forecast(model).forecasts) == 27
    assert "'mine' cannot be sent to a worker: TypeError" in refusal(model, jobs=1)


def test_a_model_that_cannot_be_loaded_on_a_worker():
    class Absent:
        def __reduce__(self):
            return __import__, ("absent_package",)

    model = Mine()
    model.part = Absent()
    assert "'mine' cannot be loaded on a worker: ModuleNotFoundError" in refusal(model, jobs=1)


def test_a_model_that_ends_its_worker():
    with pytest.raises(RunError, match="model 'mine': A fitting process died"):
        forecast(Mine(lambda history, forecasts: os._exit(1)), jobs=1)
