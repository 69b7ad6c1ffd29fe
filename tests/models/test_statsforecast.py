"""statsforecast's models: whose fitted values are residuals, and what follows for the others."""

import numpy as np
import pytest
from statsforecast import models as sf

from rome.models.custom import CustomModel
from rome.models.statsforecast_adapter import _RECURSIVE, StatsforecastModel
from rome.models.workers import MemoryCache, Workers
from tests.models.test_custom_models import BOTTOM, bottom, forecast, history_of, wide
from tests.running import sales

pytestmark = pytest.mark.filterwarnings("ignore")

RNG, TIME = np.random.default_rng(0), np.arange(60)
SEASONAL = 100 + 0.3 * TIME + 10 * np.sin(TIME * np.pi / 6) + RNG.normal(0, 3, 60)
INTERMITTENT = RNG.poisson(0.5, 60) * 3.0

WITHOUT_PARAMETERS = [
    sf.Naive(),
    sf.SeasonalNaive(12),
    sf.SimpleExponentialSmoothing(0.3),
    sf.SeasonalExponentialSmoothing(12, 0.3),
    sf.ADIDA(),
    sf.IMAPA(),
    sf.CrostonClassic(),
    sf.CrostonOptimized(),
    sf.CrostonSBA(),
    sf.TSB(0.2, 0.2),
]
WITH_PARAMETERS = {
    sf.RandomWalkWithDrift(): 1,
    sf.SimpleExponentialSmoothingOptimized(): 1,
    sf.SeasonalExponentialSmoothingOptimized(12): 12,
    sf.ARIMA((0, 1, 1), 12, (0, 1, 1)): 2,
    sf.AutoARIMA(d=1, max_p=0, max_q=0, allowdrift=False): 0,
    sf.AutoRegressive([1, 12]): 3,
    sf.AutoETS(model="ANN"): 2,
    sf.Holt(): 4,
    sf.HoltWinters(12): 16,  # 3 smoothing parameters, a level, a trend and 11 seasonal states
    sf.TBATS(12, use_boxcox=False): 8,
    sf.AutoTBATS(12, False, use_trend=False, use_damped_trend=False, use_arma_errors=False): 6,
}


class Smoother(sf.Naive):
    """A subclass of a recursive model, whose fitted values have seen their own period."""

    def predict_in_sample(self, level=None):
        return {"fitted": 0.9 * SEASONAL + 0.1 * SEASONAL.mean()}


NOT_RECURSIVE = [
    sf.MSTL(12),
    sf.MFLES(12),
    sf.Theta(12),
    sf.AutoTheta(12),
    sf.AutoCES(12),
    sf.HistoricAverage(),
    sf.WindowAverage(3),
    sf.GARCH(),
    Smoother(alias="Smoother"),
]


def base_of(model, values):
    return CustomModel(StatsforecastModel(model)).forecast(history_of(values[None]), 2)


def errors_of_refits(model, values, periods):
    return [values[t] - np.asarray(model.forecast(values[:t], 1)["mean"])[0] for t in periods]


def test_every_model_that_is_taken_for_recursive_is_tested():
    assert {type(m).__name__ for m in [*WITHOUT_PARAMETERS, *WITH_PARAMETERS]} == set(_RECURSIVE)


@pytest.mark.parametrize("values", [SEASONAL, INTERMITTENT], ids=["seasonal", "intermittent"])
@pytest.mark.parametrize("model", WITHOUT_PARAMETERS, ids=str)
def test_a_filters_fitted_values_are_its_forecasts(model, values):
    base = base_of(model, values)
    expected = errors_of_refits(model, values, range(20, 60))
    np.testing.assert_allclose(base.residuals[0, 20:], expected, atol=1e-4)
    np.testing.assert_allclose(base.forecasts[0], model.forecast(values, 2)["mean"], rtol=1e-6)


@pytest.mark.parametrize(("model", "parameters"), WITH_PARAMETERS.items(), ids=str)
def test_an_estimated_filters_residuals_come_with_the_count_of_its_parameters(model, parameters):
    base, theirs = base_of(model, SEASONAL), model.forecast(SEASONAL, 2, fitted=True)
    np.testing.assert_allclose(base.forecasts[0], theirs["mean"], rtol=1e-6)
    np.testing.assert_allclose(base.residuals[0, 13:], (SEASONAL - theirs["fitted"])[13:])
    assert base.parameters.tolist() == [parameters]


@pytest.mark.parametrize("model", NOT_RECURSIVE, ids=str)
def test_any_other_model_gets_residuals_from_past_origins(model):
    residuals = base_of(model, SEASONAL).residuals[0]
    assert np.isnan(residuals[:30]).all()
    np.testing.assert_allclose(residuals[50:], errors_of_refits(model, SEASONAL, range(50, 60)))


@pytest.mark.parametrize(("model", "calls"), [(sf.WindowAverage(3), 31), (sf.Naive(), 1)], ids=str)
def test_the_cost_and_the_progress_count_the_refits(model, calls):
    managed, history = CustomModel(StatsforecastModel(model)), history_of(np.tile(SEASONAL, (3, 1)))
    once = managed.point_workload([history], 2, MemoryCache())
    load, finished = managed.workload([history], 2, MemoryCache()), []
    managed.forecast(history, 2, Workers(advance=finished.append))
    assert load.cpu_seconds == pytest.approx(calls * once.cpu_seconds, abs=0)
    assert load.fits == sum(finished) == calls * once.fits == calls * 3


@pytest.mark.slow
@pytest.mark.parametrize("model", [sf.MFLES(12), sf.MSTL(12)], ids=str)
def test_beside_a_smoother_the_bank_stays_and_the_intervals_hold(model):
    """The share of 360 actuals varies by about 3 points. Fitted values give under 65%."""
    frame = sales(48, regions=list("ABCDEF"), products=list("abcde"))
    season = 20 * np.sin(np.arange(len(frame)) * np.pi / 6)
    frame["sales"] = 100 + season + np.random.default_rng(0).normal(0, 4, len(frame))
    result = forecast(frame, "bank", model, origin="2023-12", detect=False)
    actual = wide(frame, "sales")[:, -12:]
    inside = (bottom(result, "lo_80") <= actual) & (actual <= bottom(result, "hi_80"))
    assert inside.mean() == pytest.approx(0.8, abs=0.1)
    assert (result.models.query(f"{BOTTOM} and base_model == 'bank'").weight > 0).all()
