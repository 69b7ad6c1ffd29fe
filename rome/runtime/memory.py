"""Refusing a run that needs more memory than it may use."""

from rome.common.errors import InputError, counted
from rome.common.usable_memory import GB, usable_memory
from rome.common.wording import either
from rome.pipeline.fit.models import QUICKEST
from rome.pipeline.problem import Problem
from rome.runtime.memory_estimate import ProblemSize, bytes_needed


def refuse_too_large(problem: Problem) -> None:
    """Raise InputError if the run is estimated to need more memory than can be used."""
    if shortage := memory_shortage(problem):
        raise InputError(shortage)


def memory_shortage(problem: Problem) -> str | None:
    """Describe a run's lack of memory and the changes that would mend it; None if it fits."""
    size, settings, usable = ProblemSize.of(problem), problem.settings, usable_memory()
    if (needed := bytes_needed(size, settings, problem.models)) <= usable:
        return None
    return (
        f"A run on {counted(size.nodes, 'node')} and {counted(size.periods, 'period')} needs about "
        f"{needed / GB:.1f} GB of memory, and {usable / GB:.1f} GB can be used here. "
        f"{_remedy(size, problem, usable)}"
    )


def _remedy(size: ProblemSize, problem: Problem, usable: float) -> str:
    """Suggest lighter settings, taken one after another until the run would fit."""
    settings, models, quickest = problem.settings, problem.models, QUICKEST.name
    lighter = {"backtest": 0, "paths": 0, "models": quickest, "horizon": min(settings.horizon, 12)}
    changes = []
    for name, value in lighter.items():
        changed, fewer, keyword = settings.model_copy(update={name: value}), models, value
        if name == "models":
            changed, fewer, keyword = settings, [QUICKEST], f'["{quickest}"]'
        if (needed := bytes_needed(size, changed, fewer)) < bytes_needed(size, settings, models):
            changes.append(either(command=f"--{name} {value}", python=f"{name}={keyword}"))
            settings, models = changed, fewer
        if needed <= usable:
            together = either(command=" ", python=", ").join(changes)
            return f"With `{together}` it would need about {needed / GB:.1f} GB."
    return "Forecast fewer series or a shorter history, or use a machine with more memory."
