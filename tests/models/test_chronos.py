"""Chronos-2 with its real weights. `make test-chronos` runs these, and `make test` does not."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rome
from rome.models.chronos import weights_folder
from tests.models import extras
from tests.running import COLUMNS, ROME, project_file, query, sales

pytestmark = pytest.mark.chronos


@pytest.fixture(scope="module")
def weights():
    return weights_folder("amazon/chronos-2", [])


def test_its_forecasts_are_the_means_of_the_librarys_quantiles(weights):
    from chronos import Chronos2Pipeline

    frame = sales(60, regions=["North"])
    options = {"hierarchy": "product", "models": ["chronos"], "backtest": 0, "detect": False}
    rows = rome.forecast(frame, **COLUMNS | options).forecasts
    values = frame.sales.to_numpy().reshape(2, -1)
    task, levels = np.float32([values.sum(axis=0), *values]), np.arange(0.025, 1, 0.05).tolist()
    pipeline = Chronos2Pipeline.from_pretrained(weights)
    (quantiles,), _ = pipeline.predict_quantiles([task], 12, quantile_levels=levels)
    np.testing.assert_allclose(rows.base_forecast, quantiles.mean(dim=2).ravel(), rtol=2e-3)


@pytest.mark.parametrize("check", extras.CHECKS)
def test_as_any_global_model(check):
    check("chronos")


@pytest.mark.parametrize("periods", extras.AWKWARD_LENGTHS)
def test_awkward_histories(periods):
    extras.check_awkward_histories("chronos", periods)


def test_a_whole_run_from_a_folder_beside_the_settings_needs_no_hub(weights):
    Path("weights").symlink_to(weights)
    Path("elsewhere").mkdir()
    sales().to_csv("sales.csv", index=False)
    config = project_file(models=["bank", "lightgbm", "chronos"], chronos="weights", backtest=1)
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(Path("empty").absolute())}
    subprocess.run([*ROME, "run", "--config", config], cwd="elsewhere", env=offline, check=True)
    shares = query("FROM models WHERE level = 'total'").set_index("base_model").weight.dropna()
    assert shares.index.tolist() == ["bank", "lightgbm", "chronos"]
    assert shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (None, "is no folder, and cannot be downloaded"),
        ([], "there is no config.json"),
        (["config.json"], "cannot be loaded from .*model.safetensors"),
    ],
)
def test_missing_weights_are_named(weights, files, message):
    if files is not None:
        Path("my weights").mkdir()
        for name in files:
            shutil.copy(weights / name, "my weights")
    with pytest.raises(rome.InputError, match=f"{message}.*Set `chronos` to"):
        rome.forecast(sales(), **COLUMNS, models=["chronos"], chronos=Path("my weights"))


def test_the_hub_is_loaded_only_for_this_model_and_without_telemetry(weights):
    script = f"""
import sys, rome
from rome.pipeline.fit.loading import load_models
from rome.settings.schema import Settings
load_models(Settings(models=["bank", "lightgbm"]))
assert not {{"torch", "huggingface_hub"}} & set(sys.modules)
load_models(Settings(models=["chronos"], chronos={str(weights)!r}))
assert sys.modules["huggingface_hub"].constants.HF_HUB_DISABLE_TELEMETRY
"""
    unset = {k: v for k, v in os.environ.items() if "TELEMETRY" not in k and k != "DO_NOT_TRACK"}
    subprocess.run([sys.executable, "-c", script], env=unset, check=True)
