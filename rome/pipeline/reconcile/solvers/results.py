"""What reconciliation returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rome.common.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """Coherent forecasts, and how they were found.

    Attributes:
        forecasts: series x steps.
        flagged: series x steps; the base forecasts that the guard set aside.
        converged: whether the solver reached its tolerance at every step.
        iterations: the most that any step took.
        objective: the loss, summed over steps; NaN for methods that minimise none.
        shrinkage: the weight on the diagonal under `shrink`, else None.
        flagged_totals: by length, series x sums; the `totals` that the guard set aside.
    """

    forecasts: Floats
    flagged: Bools
    converged: bool
    iterations: int
    objective: float
    shrinkage: float | None
    flagged_totals: dict[int, Bools] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class StepSolution:
    """A solver's answer for one step."""

    forecast: Floats
    objective: float
    iterations: int = 1
    converged: bool = True
    flagged: Bools | None = None


def collect(steps: Sequence[StepSolution], shrinkage: float | None) -> Reconciliation:
    none = np.zeros(len(steps[0].forecast), dtype=bool)
    return Reconciliation(
        forecasts=np.column_stack([step.forecast for step in steps]),
        flagged=np.column_stack([none if s.flagged is None else s.flagged for s in steps]),
        converged=all(step.converged for step in steps),
        iterations=max(step.iterations for step in steps),
        objective=float(sum(step.objective for step in steps)),
        shrinkage=shrinkage,
    )
