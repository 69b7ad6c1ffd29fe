"""Chronos-2 with its real weights. `make test-chronos` runs these, and `make test` does not."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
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


def daily_forecasts(units, horizon=14, **settings):
    """The base forecasts of items x days, as items x horizon."""
    frame = pd.DataFrame(units.T, pd.date_range(end="2024-06-20", periods=units.shape[1]))
    frame = frame.rename(columns="s{}".format).rename_axis("date")
    frame = frame.melt(var_name="shop", value_name="units", ignore_index=False).reset_index()
    rows = rome.forecast(frame, **extras.SHOPS, models=["chronos"], horizon=horizon, **settings)
    return rows.forecasts.query("level == 'shop'").base_forecast.to_numpy().reshape(-1, horizon)


@pytest.mark.parametrize("settings", [{}, {"holidays": "US"}], ids=["plain", "with effects"])
@pytest.mark.parametrize("share", [0.01, 0.02, 0.05])
def test_an_item_that_seldom_sells_is_forecast_at_its_mean(share, settings):
    """Each item has the same number of sales, on days of its own, beside one that sells daily."""
    rng = np.random.default_rng(0)
    units = rng.permuted(np.tile(3.0 * (np.arange(500) < 500 * share), (5, 1)), axis=1)
    units[0] = rng.poisson(20, 500)
    forecasts = daily_forecasts(units, **settings)
    np.testing.assert_allclose(forecasts.mean(axis=1), units.mean(axis=1), rtol=0.25)


def test_rare_sales_with_a_pattern_keep_it():
    frame = sales(120, regions=["North"], end="2024-12")
    is_december = frame.month.str.endswith("-12-01")
    frame["sales"] = frame.sales.where(is_december | (frame["product"] == "Bikes"), 0)
    for horizon in (6, 12):
        rows = rome.forecast(frame, **COLUMNS, models=["chronos"], backtest=0, horizon=horizon)
        skis = rows.forecasts.query("product == 'Skis' and region == 'North'").base_forecast
        assert skis.iloc[:6].mean() < 0.02 * frame.sales.iloc[-1]  # the mean would be 1/12
    assert skis.iloc[-1] > 0.5 * frame.sales.iloc[-1]


def test_a_hub_cache_without_its_config_is_repaired(weights):
    """As an interrupted download leaves it. The real hub is asked for the missing file."""
    snapshot = Path("hub", weights.parents[1].name, "snapshots", weights.name)
    snapshot.mkdir(parents=True)
    shutil.copytree(weights.parents[1] / "refs", snapshot.parents[1] / "refs")
    (snapshot / "model.safetensors").symlink_to((weights / "model.safetensors").resolve())
    script = "from rome.models.chronos import Chronos; Chronos('amazon/chronos-2').check()"
    env = os.environ | {"HF_HUB_CACHE": str(Path("hub").absolute())}
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
    assert (snapshot / "config.json").read_bytes() == (weights / "config.json").read_bytes()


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
from rome.models.loading import load_models
from rome.settings.schema import Settings
load_models(Settings(models=["bank", "lightgbm"]))
assert not {{"torch", "huggingface_hub"}} & set(sys.modules)
load_models(Settings(models=["chronos"], chronos={str(weights)!r}))
assert sys.modules["huggingface_hub"].constants.HF_HUB_DISABLE_TELEMETRY
"""
    unset = {k: v for k, v in os.environ.items() if "TELEMETRY" not in k and k != "DO_NOT_TRACK"}
    subprocess.run([sys.executable, "-c", script], env=unset, check=True)
