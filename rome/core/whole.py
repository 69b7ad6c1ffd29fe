"""The core's steps in their order, for callers that keep nothing between them."""

from collections.abc import Callable

from rome.core.ahead import look_ahead
from rome.core.backtest import evaluate, past_snapshots
from rome.core.effort import fitting_seconds
from rome.core.fitting import fit
from rome.core.preparation import prepare
from rome.core.problem import Problem
from rome.core.results import Ahead, Backtest
from rome.models.fitting import Resources


def solve(
    problem: Problem, resources: Resources, announce: Callable[[float], None]
) -> tuple[Backtest, Ahead]:
    """`announce` is told how many seconds the fitting should take, before it starts."""
    origins = prepare(problem, [*past_snapshots(problem), problem.snapshot])
    announce(fitting_seconds(origins, problem.settings, resources.cache))
    *past, now = fit(origins, problem.settings, resources)
    backtest = evaluate(problem, past)
    return backtest, look_ahead(problem, now, backtest.choice)
