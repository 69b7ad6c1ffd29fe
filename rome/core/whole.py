"""The core's steps in their order, for callers that keep nothing between them."""

from rome.core.ahead import look_ahead
from rome.core.backtest import evaluate, past_snapshots
from rome.core.fitting import fit
from rome.core.problem import Problem
from rome.core.results import Ahead, Backtest
from rome.models.fitting import Resources


def solve(problem: Problem, resources: Resources) -> tuple[Backtest, Ahead]:
    *past, now = fit([*past_snapshots(problem), problem.snapshot], problem.settings, resources)
    backtest = evaluate(problem, past)
    return backtest, look_ahead(problem, now, backtest.choice)
