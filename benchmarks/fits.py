"""Base forecasts for the accuracy benchmarks, cached between them."""

from pathlib import Path

from benchmarks.datasets import Dataset
from rome.pipeline.fitting import Fitted, fit_backtest
from rome.pipeline.run import Run, begin

RESULTS = Path("benchmarks/results")


def fitted_origins(
    dataset: Dataset, origins: int, until: str | None = None
) -> tuple[Run, list[Fitted]]:
    """ETS at the backtest origins of a run with 12 steps, by the pipeline's own steps."""
    name = "".join(filter(str.isalnum, dataset.path.name + dataset.hierarchy))
    changes = {
        "models": ("ets",),
        "backtest": origins,
        "origin": until,
        "workspace": RESULTS.absolute() / name,
    }
    run = begin(dataset.settings.model_copy(update=changes), "backtest")
    return run, fit_backtest(run, lambda done, total: None)
