"""The script that a user would write without rome. It prints backtest RMSE by level, as JSON.

Arguments: the file, its value column, the formula and the model.
"""

import json
import sys

import numpy as np
import pandas as pd
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import MinTrace
from hierarchicalforecast.utils import aggregate
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA, AutoETS

from rome.hierarchy.formula import parse_formula


def main() -> None:
    path, value, text, model = sys.argv[1:]
    formula = parse_formula(text)
    frame = pd.read_csv(path, parse_dates=["month"]).rename(columns={"month": "ds", value: "y"})
    spec = [["total", *(formula.keys[k] for k in level)] for level in formula.levels]
    history, summing, tags = aggregate(frame.assign(total="total"), spec)
    automatic = {"ets": AutoETS, "arima": AutoARIMA}[model](season_length=12, alias="model")
    engine = StatsForecast([automatic], freq="MS", n_jobs=-1)
    reconciler = HierarchicalReconciliation([MinTrace("mint_shrink")])

    base = engine.forecast(df=history, h=12, fitted=True)
    reconciler.reconcile(
        Y_hat_df=base, Y_df=engine.forecast_fitted_values(), S_df=summing, tags=tags
    )

    windows = engine.cross_validation(df=history, h=12, n_windows=6, step_size=1, fitted=True)
    fitted, scored = engine.cross_validation_fitted_values(), []
    for cutoff, window in windows.groupby("cutoff"):
        past = fitted[fitted.cutoff == cutoff].drop(columns="cutoff")
        base = window[["unique_id", "ds", "model"]]
        result = reconciler.reconcile(Y_hat_df=base, Y_df=past, S_df=summing, tags=tags)
        result["forecast"] = result.iloc[:, -1]
        scored.append(result.merge(window[["unique_id", "ds", "y"]]))
    errors = pd.concat(scored).set_index("unique_id").eval("forecast - y")
    rmse = {
        tag.removeprefix("total/"): float(np.sqrt(np.mean(errors.loc[ids] ** 2)))
        for tag, ids in tags.items()
    }
    print(json.dumps(rmse))


if __name__ == "__main__":
    main()
