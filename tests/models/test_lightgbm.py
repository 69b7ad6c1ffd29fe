import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rome
from rome.history.preparation import prepare
from rome.inputs.assembly import build_problem
from rome.models.boosting.features import Cases, Features
from rome.models.boosting.trees import LightGBM
from rome.models.fitting import history_for
from rome.models.workers import Workers
from rome.reading.series.history import read_observations
from rome.settings.schema import validate_settings
from tests.models import extras
from tests.running import COLUMNS, ROME, project_file, sales


@pytest.fixture(scope="module")
def history():
    given = extras.SHOPS | {"drivers": "promo", "holidays": "US", "horizon": 14}
    settings, frame = validate_settings(given), extras.promoted_days(100).drop(columns="expected")
    problem = build_problem(*read_observations(frame, settings), settings)
    origin = prepare(problem.snapshot, settings, problem.exogenous, problem.ignored)
    return history_for(LightGBM(), origin, settings)


@given(origin=st.integers(69, 98), steps=st.integers(1, 14))
def test_no_feature_sees_past_its_origin(history, origin, steps):
    changed = history.values.copy()
    changed[:, origin + 1 :] = 3 * changed[:, origin + 1 :] + 1
    cases = Cases(np.arange(5), np.full(5, origin), np.full(5, origin + steps))
    real, other = (
        Features(replace(history, values=values), 14, 70, use_lift=True)
        for values in (history.values, changed)
    )
    pd.testing.assert_frame_equal(real.table(cases), other.table(cases))
    np.testing.assert_array_equal(real.baseline(cases), other.baseline(cases))


def test_it_is_told_of_holidays(history):
    days = pd.date_range(history.periods[0], periods=114)
    special = days[history.known_ahead.special_days[0] > 0].strftime("%m-%d")
    assert special.tolist() == ["03-31", "05-27", "06-19", "07-04"]


def test_a_stored_fit_serves_the_same_history_and_seed_alone(history):
    workers = Workers()
    first = LightGBM().forecast(history, 14, workers)

    def fits(model, history):
        return model.workload([history], 14, workers.cache).fits

    plan = {"promo": np.c_[history.drivers["promo"][:, :-1], np.full(5, 0.5)]}
    assert fits(LightGBM(), history) == 0
    assert fits(LightGBM(seed=1), history) == fits(LightGBM(), replace(history, drivers=plan)) == 2
    np.testing.assert_array_equal(
        LightGBM().forecast(history, 14, workers).residuals, first.residuals
    )


@pytest.mark.slow
def test_it_learns_what_rome_has_no_term_for():
    """A promotion works only while a display is up, and hurts without one."""
    frame, rng = sales(60, regions=list("ABCDEFGH"), end="2025-06"), np.random.default_rng(0)
    frame[["promo", "display"]] = rng.integers(2, size=(len(frame), 2))
    expected = np.where(frame.promo == frame.display, 150, 100)
    ahead = (frame.month > "2025").to_numpy()
    frame["sales"] = np.where(ahead, np.nan, rng.poisson(expected))

    def error(model):
        options = {"drivers": "promo,display", "backtest": 0, "horizon": 6}
        rows = rome.forecast(frame, **COLUMNS, **options, models=[model]).forecasts
        return np.abs(
            rows.query("level == 'region/product'").base_forecast - expected[ahead]
        ).mean()

    assert error("lightgbm") < 0.5 * error("bank")


@pytest.mark.slow
@pytest.mark.parametrize("check", extras.CHECKS)
def test_as_any_global_model(check):
    check("lightgbm")


@pytest.mark.parametrize("periods", extras.AWKWARD_LENGTHS)
def test_awkward_histories(periods):
    extras.check_awkward_histories("lightgbm", periods)


@pytest.mark.parametrize("extra", ["lightgbm", "chronos"])
def test_a_missing_extra_is_named_before_any_fitting(monkeypatch, extra):
    class Witness:
        name = "witness"

        def forecast(self, history, horizon):
            raise AssertionError("fitting has begun")

    monkeypatch.setitem(sys.modules, extra, None)  # as if it were not installed
    with pytest.raises(rome.InputError, match=rf"needs the extra.*pip install '\.\[{extra}\]'"):
        rome.forecast(sales(), **COLUMNS, models=[Witness(), extra])


@pytest.mark.skipif(sys.platform != "linux", reason="the library and its search path are Linux's")
def test_a_missing_openmp_is_named_and_the_extra_is_not():
    Path("libgomp.so.1").touch()  # the loader finds this one first, and cannot load it
    sales().to_csv("sales.csv", index=False)
    done = subprocess.run(
        [*ROME, "check", "--config", project_file(models=["lightgbm"])],
        env=os.environ | {"LD_LIBRARY_PATH": str(Path.cwd())},
        capture_output=True,
        text=True,
    )
    message = " ".join(done.stderr.split())
    assert done.returncode == 2
    assert "apt-get install libgomp1" in message and "brew install libomp" in message
    assert "libgomp.so.1" in message and "pip install" not in message
