"""Base forecasts for the accuracy benchmarks, cached between them."""

from pathlib import Path

from benchmarks.datasets import Dataset
from rome.core.backtest import past_snapshots
from rome.core.fitting import Fitted
from rome.core.problem import Problem
from rome.runs import steps
from rome.runs.intake import Intake
from rome.runs.run import begin

RESULTS = Path("benchmarks/results")


def fitted_origins(
    dataset: Dataset, origins: int, until: str | None = None
) -> tuple[Problem, list[Fitted]]:
    """ETS at the backtest origins of a run with 12 steps, by the pipeline's own steps."""
    name = "".join(filter(str.isalnum, dataset.path.name + dataset.hierarchy))
    changes = {
        "models": ("ets",),
        "backtest": origins,
        "origin": until,
        "workspace": RESULTS.absolute() / name,
    }
    run = begin(Intake(dataset.settings.model_copy(update=changes)), "backtest")
    return run.problem, steps.fit(run, past_snapshots(run.problem), lambda done, total: None)
