"""Forecasts from past origins, by release 0.1. `benchmarks.released` runs this on that code."""

import argparse
import json
from pathlib import Path

import numpy as np


def main() -> None:
    from rome.evaluate.metrics import CRPS_QUANTILES
    from rome.forecast.intervals import spread_of
    from rome.pipeline.fitting import fit_origin
    from rome.pipeline.outlook import Outlook
    from rome.pipeline.run import begin
    from rome.settings import validate_settings

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", type=json.loads)
    parser.add_argument("outputs", type=Path, nargs="+", help="each named after its origin")
    args = parser.parse_args()
    for output in args.outputs:
        settings = validate_settings(args.settings | {"origin": output.stem})
        fitted = fit_origin(begin(settings, "backtest"), lambda done, total: None)
        outlook = Outlook(fitted, settings.base_models[-1], settings)
        result = outlook.reconcile(settings.method)
        paths = outlook.paths(settings.method, result)
        quantiles = spread_of(paths, result.forecasts, [80], CRPS_QUANTILES).quantiles
        nodes = fitted.snapshot.nodes
        np.savez(
            output,
            ids=nodes.ids,
            forecast=result.forecasts[nodes.row],
            quantiles=quantiles[:, nodes.row],
        )


if __name__ == "__main__":
    main()
